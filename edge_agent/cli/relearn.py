"""Forget a stream's past, since its sensor was moved or replaced."""

import argparse
from collections.abc import Sequence

from . import agent_client


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    agent_client.add_arguments(parser)


def execute(arguments: argparse.Namespace) -> None:
    agent_client.command(arguments, do="relearn")
