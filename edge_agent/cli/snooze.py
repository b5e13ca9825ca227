"""Publish nothing of a stream for a while. What is still open then is told."""

import argparse
from collections.abc import Sequence

from . import agent_client


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    agent_client.add_arguments(parser)
    help = "such as 30m or 2d; 0 ends a snooze (default: %(default)s)"
    parser.add_argument("--for", dest="span", default="1h", metavar="DURATION", help=help)


def execute(arguments: argparse.Namespace) -> None:
    agent_client.command(arguments, do="snooze", **{"for": arguments.span})
