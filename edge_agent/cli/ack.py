"""Say that you know of a stream's open incidents. Their reminders stop, and nothing is learned."""

import argparse
from collections.abc import Sequence

from . import answers


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    answers.add_arguments(parser)
    parser.add_argument("--id", help="which alert's incident (default: all that are open)")


def execute(arguments: argparse.Namespace) -> None:
    answers.command(arguments, do="ack", id=arguments.id)
