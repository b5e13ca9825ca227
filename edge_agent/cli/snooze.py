"""Publish nothing of a stream for a while. What is still open then is told."""

import argparse
from collections.abc import Sequence

from . import answers


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    answers.add_arguments(parser)
    help = "such as 30m or 2d; 0 ends a snooze (default: %(default)s)"
    parser.add_argument("--for", dest="span", default="1h", metavar="DURATION", help=help)


def execute(arguments: argparse.Namespace) -> None:
    answers.command(arguments, do="snooze", **{"for": arguments.span})
