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
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ...api.errors import UserError
from ...common.error_words import describe
from . import trusted_users

LONGEST_REQUEST = 4096
PATIENCE = 60.0

log = logging.getLogger(__name__)


def _address(config: Path) -> str:
    return f"\0edge-agent-{hashlib.sha256(bytes(config.resolve())).hexdigest()[:32]}"


def _peer(connection: socket.socket) -> tuple[int, int]:
    """The user and the process at the other end."""
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
    process, user, _ = struct.unpack("3I", credentials)
    return user, process


def _check_owner(connection: socket.socket, config: Path) -> None:
    user, process = _peer(connection)
    if not trusted_users.may_run(config, user, process):
        raise UserError(
            f"the control socket of {config} is held by process {process} of the user "
            f"{trusted_users.name_of(user)}, who is not root, you or the service, and owns neither "
            "the config nor its state_dir; nothing was sent. Stop that process, or ask as that user"
        )


def ask(config: Path, request: dict[str, Any]) -> dict[str, Any] | None:
    """The answer of the agent that runs this config, or None if none does."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(PATIENCE)
        try:
            connection.connect(_address(config))
            _check_owner(connection, config)
            connection.sendall(json.dumps(request).encode() + b"\n")
            with connection.makefile("rb") as lines:
                answer: dict[str, Any] = json.loads(lines.readline())
        except ConnectionError:  # Nothing listens, or it has stopped without reading the request.
            return None
        except (OSError, json.JSONDecodeError, UnicodeError) as error:
            raise UserError(f"the agent does not answer: {error}") from None
    if "error" in answer:
        raise UserError(answer["error"])
    return answer


class Control:
    def __init__(self, config: Path) -> None:
        """From now on commands leave the store alone, and wait for `start`."""
        self._socket = socket.socket(socket.AF_UNIX)
        with self._or_do_without():
            self._socket.bind(_address(config))
            self._socket.listen()

    def start(self, answer: Callable[[dict[str, Any]], dict[str, Any]]) -> None:
        self._answer = answer
        with self._or_do_without():
            threading.Thread(target=self._serve, name="control", daemon=True).start()

    def stop(self) -> None:
        with contextlib.suppress(OSError), self._socket:
            self._socket.shutdown(socket.SHUT_RDWR)

    @contextlib.contextmanager
    def _or_do_without(self) -> Iterator[None]:
        try:
            yield
        except (OSError, RuntimeError) as error:
            log.error("`edge-agent status` and the commands cannot reach this agent: %s", error)
            self._socket.close()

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
        user, _ = _peer(connection)
        with connection.makefile("rb") as lines:
            request = lines.readline(LONGEST_REQUEST)
        if user not in (0, os.geteuid()):
            return {"error": "the agent runs as another user; try again with sudo"}
        try:
            return self._answer(json.loads(request))
        except Exception as error:
            log.debug("a request failed", exc_info=True)
            return {"error": f"the agent could not do it: {describe(error)}"}
