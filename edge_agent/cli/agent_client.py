"""What `status` and the commands such as `snooze` share: reaching the agent of a config."""

import argparse
import json
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ..api.errors import UserError
from ..common.installation import SERVICE_STATE, is_service_config
from ..daemon.commands.control_socket import ask
from . import service_config
from .service_user import as_the_service

LONGEST_WAIT, SECONDS_BETWEEN_TRIES = 20.0, 0.1


def add_arguments(parser: argparse.ArgumentParser, *, with_stream: bool = True) -> None:
    service_config.add_argument(parser)
    if with_stream:
        parser.add_argument("stream", metavar="STREAM", help="as `edge-agent status` names it")


def reach(config: Path, request: dict[str, Any]) -> dict[str, Any]:
    """The running agent's answer, or else that of a stopped one, from its store."""
    if (answer := ask(config, request)) is not None:
        return answer
    with as_the_service(config):
        return _answer_from_store(config, request)


def _answer_from_store(config: Path, request: dict[str, Any]) -> dict[str, Any]:
    from ..config.load import load_config
    from ..daemon.agent import Agent
    from ..delivery.durable import stored_problems
    from ..store.store import FILE_NAME, Store

    loaded, give_up_at = load_config(config), time.monotonic() + LONGEST_WAIT
    # An agent may have started meanwhile, and then the store is left to it.
    while (answer := ask(config, request)) is None:
        _need_store(config, loaded.state_dir / FILE_NAME)
        with _no_suspending():
            try:
                store = Store(loaded.state_dir, loaded.agent.outbox_limit)
            except UserError:  # Another command has it, or an agent that is stopping.
                if time.monotonic() > give_up_at:
                    raise
                time.sleep(SECONDS_BETWEEN_TRIES)
                continue
            with closing(store), closing(Agent(loaded, store)) as agent:
                agent.resume_only()
                answer = agent.answer(request) | {"is_running": False}
                if "error" in answer:
                    raise UserError(answer["error"])
                if "sink_problems" in answer:
                    answer["sink_problems"] = stored_problems(loaded.sinks, store)
                return answer
    return answer


def _need_store(config: Path, file: Path) -> None:
    try:
        if file.exists():
            return
    except PermissionError:
        raise UserError(f"{file.parent} belongs to another user; try again with sudo") from None
    advice = (
        "start it with `sudo systemctl start edge-agent`"
        if is_service_config(config)
        else f"for a stopped service, set STATE_DIRECTORY={SERVICE_STATE}"
    )
    raise UserError(
        f"no agent is running with {config}, and none is stored in {file.parent}; {advice}"
    )


@contextmanager
def _no_suspending() -> Iterator[None]:
    """After a Ctrl-Z the store would stay locked, and a starting agent would wait for it."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTSTP, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGTSTP, before)


def command(arguments: argparse.Namespace, **fields: Any) -> None:
    payload = json.dumps({key: value for key, value in fields.items() if value is not None})
    reply = reach(arguments.config, {"stream": arguments.stream, "command": payload})
    if not reply["ok"]:
        raise UserError(reply["message"])
    print(reply["message"])
