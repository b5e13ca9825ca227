"""Run the daemon until SIGTERM or Ctrl-C. SIGHUP reloads the config."""

import argparse
from collections.abc import Sequence
from pathlib import Path

from ..daemon.service import serve


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    parser.add_argument("config", type=Path, metavar="CONFIG", help="a TOML file")


def execute(arguments: argparse.Namespace) -> None:
    serve(arguments.config)
