"""Expect less use and cooler rooms for a while. Limits, silences and leaks are still told."""

import argparse
from collections.abc import Sequence

from ..common.wire import OWN_STREAM
from . import agent_client


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    agent_client.add_arguments(parser, with_stream=False)
    parser.add_argument("streams", nargs="*", metavar="STREAM", help="default: the whole site")
    end = parser.add_mutually_exclusive_group(required=True)
    end.add_argument("--until", metavar="DATE", help="the day of your return, such as 2027-01-05")
    end.add_argument("--for", dest="span", metavar="DURATION", help="such as 10d; 0 ends it")


def execute(arguments: argparse.Namespace) -> None:
    for stream in arguments.streams or [OWN_STREAM]:
        arguments.stream = stream
        agent_client.command(arguments, do="away", until=arguments.until, **{"for": arguments.span})
