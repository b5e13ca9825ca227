"""Forget a stream's past, since its sensor was moved or replaced."""

import argparse
from collections.abc import Sequence

from . import answers


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    answers.add_arguments(parser)


def execute(arguments: argparse.Namespace) -> None:
    answers.command(arguments, do="relearn")
