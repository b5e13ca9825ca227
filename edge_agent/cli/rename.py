"""Carry all that a stream has learned, and its open incidents, to its new name."""

import argparse
from collections.abc import Sequence

from . import agent_client


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    agent_client.add_arguments(parser)
    parser.add_argument("new", metavar="NEW", help="its whole new name, such as zigbee.freezer")


def execute(arguments: argparse.Namespace) -> None:
    agent_client.command(arguments, do="rename", to=arguments.new)
