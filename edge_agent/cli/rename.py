"""Carry all that a stream has learned, and its open incidents, to its new name."""

import argparse
from collections.abc import Sequence

from . import answers


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    answers.add_arguments(parser)
    parser.add_argument("new", metavar="NEW", help="its whole new name, such as zigbee.freezer")


def execute(arguments: argparse.Namespace) -> None:
    answers.command(arguments, do="rename", to=arguments.new)
