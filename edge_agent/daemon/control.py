"""The socket on which the command line reaches a running agent: one line of JSON each way.

It is in Linux's abstract namespace and named after the config, so it needs no writable disk.
"""

import contextlib
import hashlib
import json
import logging
import os
import socket
import struct
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..api.errors import UserError
from ..common.explain import describe

LONGEST_REQUEST = 4096
PATIENCE = 60.0

log = logging.getLogger(__name__)


def _address(config: Path) -> str:
    return f"\0edge-agent-{hashlib.sha256(bytes(config.resolve())).hexdigest()[:32]}"


def ask(config: Path, request: dict[str, Any]) -> dict[str, Any] | None:
    """The answer of the agent that runs this config, or None if none does."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(PATIENCE)
        try:
            connection.connect(_address(config))
            connection.sendall(json.dumps(request).encode() + b"\n")
            with connection.makefile("rb") as lines:
                answer: dict[str, Any] = json.loads(lines.readline())
        except ConnectionRefusedError:
            return None
        except (OSError, ValueError) as error:
            raise UserError(f"the agent does not answer: {error}") from None
    if "error" in answer:
        raise UserError(answer["error"])
    return answer


class Control:
    def __init__(self, config: Path, answer: Callable[[dict[str, Any]], dict[str, Any]]) -> None:
        self._answer, self._socket = answer, socket.socket(socket.AF_UNIX)
        try:
            self._socket.bind(_address(config))
            self._socket.listen()
            threading.Thread(target=self._serve, name="control", daemon=True).start()
        except (OSError, RuntimeError) as error:
            log.error("`edge-agent status` and the commands cannot reach this agent: %s", error)

    def stop(self) -> None:
        with contextlib.suppress(OSError), self._socket:
            self._socket.shutdown(socket.SHUT_RDWR)

    def _serve(self) -> None:
        while True:
            try:
                connection = self._socket.accept()[0]
            except OSError:
                return
            with contextlib.suppress(OSError, MemoryError), connection:
                connection.settimeout(2.0)
                connection.sendall(json.dumps(self._respond(connection)).encode() + b"\n")

    def _respond(self, connection: socket.socket) -> dict[str, Any]:
        _, user, _ = struct.unpack(
            "3I", connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
        )
        with connection.makefile("rb") as lines:
            request = lines.readline(LONGEST_REQUEST)
        if user not in (0, os.geteuid()):
            return {"error": "the agent runs as another user; try again with sudo"}
        try:
            return self._answer(json.loads(request))
        except Exception as error:
            log.debug("a request failed", exc_info=True)
            return {"error": f"the agent could not do it: {describe(error)}"}
