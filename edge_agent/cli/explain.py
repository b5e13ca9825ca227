"""Say why a stream raised an alert at some time, or why it raised none."""

import argparse
import json
from collections.abc import Sequence

from ..config.values import seconds
from ..explaining.explanation import as_text
from ..explaining.window import FORMS
from . import agent_client
from .flags import keys_as_flags


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    agent_client.add_arguments(parser)
    parser.add_argument("when", nargs="*", metavar="WHEN", help=f"{FORMS} (default: the last day)")
    add_window_flags(parser)
    parser.add_argument("--json", action="store_true", help="print it as JSON")


def add_window_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--span", help="how much time to explain, such as 30m (default: 6h)")
    parser.add_argument("--channel", default="", metavar="NAME", help="explain only this channel")


def span_of(arguments: argparse.Namespace) -> float:
    with keys_as_flags():
        return seconds(arguments.span, "span")


def execute(arguments: argparse.Namespace) -> None:
    asked = {"when": " ".join(arguments.when), "span": span_of(arguments)}
    request = {"explain": arguments.stream, "channel": arguments.channel, **asked}
    explanation = agent_client.reach(arguments.config, request)
    if not explanation.get("is_running", True):
        explanation["verdict"] += " The agent is not running now."
    print(json.dumps(explanation) if arguments.json else "\n".join(as_text(explanation)))
