"""Say that an alert was no fault, so that its like stays quiet."""

import argparse
from collections.abc import Sequence

from . import agent_client


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    agent_client.add_arguments(parser)
    parser.add_argument("--id", help="which alert (default: the last of that stream)")


def execute(arguments: argparse.Namespace) -> None:
    agent_client.command(arguments, do="normal", id=arguments.id)
