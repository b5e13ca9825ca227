"""Serves the page, its data, /metrics and /healthz. Nothing here can change the agent."""

import contextlib
import ipaddress
import json
import logging
import socket
import threading
import time
from collections import Counter, deque
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from ..api.alert import Alert
from ..config.tables import StatusPageTable
from . import metrics
from .data import PageData

STATIC = {
    "/": ("index.html", "text/html"),
    "/page.js": ("page.js", "text/javascript"),
    "/chart.js": ("chart.js", "text/javascript"),
    "/elements.js": ("elements.js", "text/javascript"),
    "/page.css": ("page.css", "text/css"),
}
MOST_CONNECTIONS = 16
#: If the agent's upkeep has not run for this long, it is not healthy.
STALLED_SECONDS = 30.0

log = logging.getLogger(__name__)


class StatusPage:
    def __init__(self, table: StatusPageTable, data: PageData) -> None:
        self._table, self._data, self._health = table, data, data.health
        self._counts: Counter[tuple[str, str]] = Counter()
        self._last_tick = time.monotonic()
        self._server: _Server | None = None
        self._problem = ""
        self.tick(self._last_tick)

    def see(self, alert: Alert) -> None:
        self._counts[alert["stream"], alert["event_type"]] += 1

    def tick(self, now: float) -> None:
        """An address that is taken, or not yet there, must not stop the agent; try until it is."""
        self._last_tick = now
        if self._server:
            return
        host, port = self._table.host, self._table.port
        try:
            self._server = _Server((host, port), self)
        except (OSError, UnicodeError) as error:
            if str(error) != self._problem:
                log.error("the status page cannot listen on %s:%d: %s", host, port, error)
            self._problem = str(error)
            return
        threading.Thread(target=self._server.serve_forever, name="status page", daemon=True).start()
        log.info("the status page is at http://%s:%d/", f"[{host}]" if ":" in host else host, port)

    def stop(self) -> None:
        if self._server:
            self._server.shutdown()
            self._server.server_close()

    def answer(self, target: str, host: str) -> tuple[HTTPStatus, str, str]:
        """The status, content type and body."""
        url = urlsplit(target)
        # Otherwise a web site could point a name of its own at loopback and read the page.
        if _is_local(self._table.host) and not _is_local(
            urlsplit(f"//{host}").hostname or "localhost"
        ):
            return HTTPStatus.FORBIDDEN, "text/plain", "open this page as localhost\n"
        if url.path in STATIC:
            name, kind = STATIC[url.path]
            return HTTPStatus.OK, kind, (files(__package__) / "static" / name).read_text("utf-8")
        query = dict(parse_qsl(url.query))
        if url.path == "/state.json":
            return (
                HTTPStatus.OK,
                "application/json",
                json.dumps(self._data.state(query.get("stream", ""))),
            )
        if url.path == "/view.json":
            view = self._data.view(query.get("stream", ""), query.get("span", "day"))
            return HTTPStatus.OK, "application/json", json.dumps(view)
        if url.path == "/metrics":
            text = metrics.render(self._health(), self._counts.copy())
            return HTTPStatus.OK, "text/plain; version=0.0.4", text
        if url.path == "/healthz":
            problem = self._trouble()
            status = HTTPStatus.SERVICE_UNAVAILABLE if problem else HTTPStatus.OK
            return status, "text/plain", f"{problem or 'ok'}\n"
        return HTTPStatus.NOT_FOUND, "text/plain", "not found\n"

    def _trouble(self) -> str:
        if time.monotonic() - self._last_tick > STALLED_SECONDS:
            return "the agent has stalled"
        health = self._health()
        troubles = {
            "the broker is out of reach": not health["broker"]["connected"],
            "the store cannot be written": not health["outbox"]["durable"],
            "the broker refuses alerts": health["outbox"]["refused"],
            "stored streams have no room": any(s["postponed"] for s in health["sources"].values()),
        }
        return "; ".join(trouble for trouble, holds in troubles.items() if holds)


def _is_local(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class _Server(ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True
    request_queue_size = 128

    def __init__(self, address: tuple[str, int], page: StatusPage) -> None:
        self.page = page
        self.address_family = socket.AF_INET6 if ":" in address[0] else socket.AF_INET
        self._open: deque[socket.socket] = deque()
        super().__init__(address, _Handler)

    def verify_request(self, request: Any, client_address: Any) -> bool:
        """The oldest connection makes room, so slow clients cannot keep a quick one out."""
        self._open.append(request)
        with contextlib.suppress(OSError, IndexError):
            if len(self._open) > MOST_CONNECTIONS:
                self._open.popleft().shutdown(socket.SHUT_RDWR)
        return True

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            with contextlib.suppress(OSError):
                super().finish_request(request, client_address)
        finally:
            with contextlib.suppress(ValueError, IndexError):
                self._open.remove(request)


class _Handler(BaseHTTPRequestHandler):
    timeout = 5
    server: _Server

    def do_GET(self) -> None:
        try:
            status, kind, text = self.server.page.answer(self.path, self.headers.get("Host", ""))
        except ValueError:
            status, kind, text = HTTPStatus.BAD_REQUEST, "text/plain", "bad request\n"
        body = text.encode(errors="replace")
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Content-Security-Policy", "default-src 'self'; img-src data:")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)

    do_HEAD = do_GET

    def log_message(self, format: str, *args: Any) -> None:
        log.debug(format, *args)
