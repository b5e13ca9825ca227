"""Serves the page, its data, /metrics and /healthz."""

import json
import logging
import threading
import time
from collections import Counter
from collections.abc import Callable
from http import HTTPStatus

from ..api.alert import Alert
from ..config.tables import StatusPageTable
from . import metrics
from .buttons import Buttons
from .data import PageData
from .lock import Lock
from .messages import Request, Response, refusal
from .origins import Origins
from .screens import Screens
from .transport import Server
from .views import Views

#: If the agent's upkeep has not run for this long, it is not healthy.
STALLED_SECONDS = 30.0

log = logging.getLogger(__name__)


class StatusPage:
    def __init__(
        self,
        table: StatusPageTable,
        data: PageData,
        views: Views,
        password: Callable[[], str | None],
    ) -> None:
        self._table, self._data, self._health, self._views = table, data, data.health, views
        self._origins, self._lock = Origins(table), Lock(password)
        self._buttons = Buttons(views, self._lock, self._origins)
        self._screens = Screens(views, self._common)
        self._counts: Counter[tuple[str, str]] = Counter()
        self._last_tick = time.monotonic()
        self._server: Server | None = None
        self._problem = ""
        self.tick(self._last_tick)

    def see(self, alert: Alert) -> None:
        self._counts[alert["stream"], alert["event_type"]] += 1

    def tick(self, now: float) -> None:
        """An address that is taken, or not yet there, must not stop the agent; try until it is."""
        self._last_tick = now
        self._views.tick()
        if self._server:
            return
        host, port = self._table.host, self._table.port
        try:
            self._server = Server(
                (host, port), self._get, self._buttons.answer, self._has_no_buttons
            )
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

    @property
    def _has_stalled(self) -> bool:
        return time.monotonic() - self._last_tick > STALLED_SECONDS

    def _has_no_buttons(self) -> bool:
        """Only then may a dashboard show it in a frame, where no click can be stolen."""
        return not self._lock.has_password

    def _common(self, request: Request) -> dict[str, object]:
        return {"buttons": self._buttons.state(request), "has_stalled": self._has_stalled}

    def _get(self, request: Request) -> Response:
        if not self._origins.may_read(request.headers):
            return refusal(HTTPStatus.FORBIDDEN, "open this page as localhost")
        wanted = request.query.get("stream", "")
        if request.path == "/state.json":
            return Response(json.dumps(self._data.state(wanted)), "application/json")
        if request.path == "/view.json":
            view = self._data.view(wanted, request.query.get("span", "day"))
            return Response(json.dumps(view), "application/json")
        if request.path == "/metrics":
            text = metrics.render(self._health(), self._counts.copy())
            return Response(text, "text/plain; version=0.0.4")
        if request.path == "/healthz":
            problem = self._problem_now()
            return refusal(HTTPStatus.SERVICE_UNAVAILABLE, problem) if problem else Response("ok\n")
        return self._screens.answer(request)

    def _problem_now(self) -> str:
        if self._has_stalled:
            return "the agent has stalled"
        health = self._health()
        troubles = {
            "the broker is out of reach": not health["broker"]["connected"],
            "the store cannot be written": not health["outbox"]["durable"],
            "the broker refuses alerts": health["outbox"]["refused"],
            "stored streams have no room": any(s["postponed"] for s in health["sources"].values()),
        }
        return "; ".join(trouble for trouble, holds in troubles.items() if holds)
