"""What `status` and the commands such as `snooze` share: reaching the agent of a config."""

import argparse
import json
from contextlib import closing
from pathlib import Path
from typing import Any

from ..api.errors import UserError
from ..daemon.control import ask


def add_arguments(parser: argparse.ArgumentParser, *, with_stream: bool = True) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG", help="the agent's TOML file")
    if with_stream:
        parser.add_argument("stream", metavar="STREAM", help="as `edge-agent status` names it")


def reach(config: Path, request: dict[str, Any]) -> dict[str, Any]:
    """The running agent's answer, or else that of a stopped one, from its store."""
    if (answer := ask(config, request)) is not None:
        return answer
    from ..config.load import load_config
    from ..daemon.agent import Agent
    from ..store.store import FILE_NAME, Store

    loaded = load_config(config)
    if not (loaded.state_dir / FILE_NAME).exists():
        raise UserError(
            f"no agent is running with {config}, and none is stored in {loaded.state_dir}; "
            "for a stopped service, set STATE_DIRECTORY=/var/lib/edge-agent"
        )
    with (
        closing(Store(loaded.state_dir, loaded.agent.outbox_limit)) as store,
        closing(Agent(loaded, store)) as agent,
    ):
        agent.resume_only()
        return agent.answer(request) | {"is_running": False}


def command(arguments: argparse.Namespace, **fields: Any) -> None:
    payload = json.dumps({key: value for key, value in fields.items() if value is not None})
    reply = reach(arguments.config, {"stream": arguments.stream, "command": payload})
    if not reply["ok"]:
        raise UserError(reply["message"])
    print(reply["message"])
