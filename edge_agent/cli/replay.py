"""Run the live pipeline over recordings, and print the alerts that the daemon would raise."""

import argparse
import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..api.alert import Alert, encode
from ..api.errors import UserError
from ..api.text import printable
from ..config.streams import resolve_stream
from ..recordings.options import ReadOptions
from ..recordings.reader import read_blocks, recording_name
from ..registry import installed
from ..replay.outline import Outline
from ..replay.player import Player
from . import methods, plots, stream_flags
from .flags import options_from_flags
from .progress import ProgressBar

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="recordings, or - for standard input"
    )
    stream_flags.add(parser)
    methods.add_output_flags(parser, "print one alert a line, as JSON")


def execute(arguments: argparse.Namespace) -> int:
    plots.check_target(arguments.plot)
    if arguments.plot and len(arguments.files) > 1:
        raise UserError("--plot takes one recording at a time")
    options = options_from_flags(arguments, ReadOptions)
    agent, given = stream_flags.settings(arguments)
    return max(
        _replay(file, agent, given, options, arguments.json, arguments.plot)
        for file in arguments.files
    )


def _replay(
    file: str,
    agent: str,
    given: dict[str, Any],
    options: ReadOptions,
    as_json: bool,
    plot: Path | None,
) -> int:
    config = resolve_stream({"name": recording_name(file), **given}, installed(), live=False)
    player, outline, alerts = Player(config, agent, file), Outline(), []
    with ProgressBar(config.table.name) as progress:
        for alert in player.play(
            read_blocks(file, options, config, progress), outline.add if plot else None
        ):
            progress.clear()
            print(encode(alert) if as_json else _in_words(alert))
            alerts += [alert] if plot else []
    if plot:
        plots.plot_replay(plot, file, outline.channels, alerts)
    return int(bool(player.failed_detectors))


def _in_words(alert: Alert) -> str:
    return printable(f"{alert['sample']:>8}  {alert['event_type']:<10} {alert['message']}")
