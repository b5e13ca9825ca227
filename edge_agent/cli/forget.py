"""Remove a device that is gone for good, with its incidents and all that it has learned."""

import argparse
from collections.abc import Sequence

from . import answers


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    answers.add_arguments(parser)


def execute(arguments: argparse.Namespace) -> None:
    answers.command(arguments, do="forget")
