"""Take back a `normal`. What it has kept quiet and still goes on is told at once."""

import argparse
from collections.abc import Sequence

from . import agent_client


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    agent_client.add_arguments(parser)
    parser.add_argument("--id", help="which alert (default: the last that was called normal)")


def execute(arguments: argparse.Namespace) -> None:
    agent_client.command(arguments, do="undo", id=arguments.id)
