"""Remove a device that is gone for good, with its incidents and all that it has learned."""

import argparse
from collections.abc import Sequence

from . import agent_client


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    agent_client.add_arguments(parser)


def execute(arguments: argparse.Namespace) -> None:
    agent_client.command(arguments, do="forget")
