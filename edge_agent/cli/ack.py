"""Say that you know of a stream's open incidents. Their reminders stop, and nothing is learned."""

import argparse
from collections.abc import Sequence

from . import agent_client


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    agent_client.add_arguments(parser)
    parser.add_argument("--id", help="which alert's incident (default: all that are open)")


def execute(arguments: argparse.Namespace) -> None:
    agent_client.command(arguments, do="ack", id=arguments.id)
