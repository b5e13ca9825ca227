"""Picks the subcommand, and turns errors into messages and exit codes."""

import argparse
import importlib
import logging
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version

from ..api.errors import PluginError, UserError
from ..common.error_words import suggest
from ..common.text import printable
from ..registry import DISTRIBUTION
from .logs import set_up_logging
from .service_config import with_config

COMMANDS = {
    "run": "run the daemon",
    "check": "validate a config; with --listen, show what its sources deliver",
    "init": "find your devices, set up a phone, and write a config",
    "status": "say what each stream watches, has learned, and has open",
    "explain": "say why a stream raised an alert, or why it raised none",
    "snooze": "publish nothing of a stream for a while",
    "ack": "stop the reminders of a stream's open incidents",
    "normal": "say that an alert was no fault",
    "undo": "take back a `normal`",
    "relearn": "forget a stream's past",
    "forget": "remove a device that is gone",
    "rename": "carry a device's past to its new name",
    "away": "expect an empty house until a date",
    "notify": "send a test notification",
    "demo": "show a simulated fridge's fault arriving at a subscriber",
    "replay": "run the live detection over recordings",
    "drill": "say which faults would be told, and how soon",
    "analyze": "find the changes in a whole recording",
    "cluster": "group series by the changes that they share",
    "plugins": "list what is installed, or one plugin's options",
    "new-plugin": "write a detector package to start from",
}
DONE, FAILED, BAD_USAGE, INTERRUPTED = 0, 1, 2, 130

log = logging.getLogger("edge_agent")


def build_parser(command: str, arguments: Sequence[str]) -> argparse.ArgumentParser:
    """Only the chosen command's module is imported, which keeps the daemon small."""
    module = importlib.import_module(f".{command.replace('-', '_')}", __package__)
    parser = argparse.ArgumentParser(
        prog=f"edge-agent {command}", description=module.__doc__, allow_abbrev=False
    )
    parser.add_argument("-v", "--verbose", action="store_true", help="log details and tracebacks")
    module.configure(parser, arguments)
    parser.set_defaults(execute=module.execute)
    return parser


def usage() -> str:
    lines = [f"  {name:<12}{summary}" for name, summary in COMMANDS.items()]
    ending = "\n`edge-agent COMMAND --help` has each command's options."
    return "\n".join(["usage: edge-agent COMMAND ...\n", *lines, ending])


def main(argv: Sequence[str] | None = None) -> int:
    command, *arguments = (sys.argv[1:] if argv is None else argv) or [""]
    if command in ("-h", "--help", "--version"):
        print(f"edge-agent {version(DISTRIBUTION)}" if command == "--version" else usage())
        return DONE
    if command not in COMMANDS:
        hint = (
            f"edge-agent: no command {command!r}; {suggest(command, COMMANDS)}\n" if command else ""
        )
        print(hint + usage(), file=sys.stderr)
        return BAD_USAGE
    set_up_logging(verbose=bool({"-v", "--verbose"} & set(arguments)), is_daemon=command == "run")
    try:
        return _execute(command, arguments)
    except (UserError, PluginError) as error:
        log.debug("the cause", exc_info=True)
        print(f"edge-agent: {printable(str(error))}", file=sys.stderr)
        return BAD_USAGE if isinstance(error, UserError) else FAILED
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has had enough, as `head` does. Python would complain again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return DONE


def _execute(command: str, arguments: list[str]) -> int:
    parser = build_parser(command, arguments)
    parsed, unknown = parser.parse_known_args(with_config(parser, arguments))
    if unknown:
        flags = [flag for action in parser._actions for flag in action.option_strings]
        hint = f"; {suggest(unknown[0].partition('=')[0], flags)}" if unknown[0][:1] == "-" else ""
        raise UserError(f"{command} does not take {unknown[0]}{hint}")
    code: int | None = parsed.execute(parsed)
    sys.stdout.flush()
    return code or DONE
