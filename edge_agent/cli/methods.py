"""What `analyze` and `cluster` share: choosing a method, its flags, and printing its results."""

import argparse
import json
import logging
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ..api.analysis import Change, Recording
from ..api.errors import UserError
from ..api.options import declarations
from ..api.plugin import Plugin
from ..common.dates import iso_time
from ..common.error_words import suggest
from ..common.text import counted
from ..config.streams import under
from ..recordings.options import ReadOptions
from ..registry import installed
from .flags import add_flags, flag, given_flags, keys_as_flags

DEFAULT_METHOD = "bayeschange"

log = logging.getLogger(__name__)
P = TypeVar("P", bound=Plugin)


def add_output_flags(parser: argparse.ArgumentParser, json_help: str) -> None:
    parser.add_argument("--json", action="store_true", help=json_help)
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw it into a .png, .svg or .pdf"
    )
    add_flags(parser, ReadOptions, "reading files")


def add_method_flags(
    parser: argparse.ArgumentParser, arguments: Sequence[str], kind: type[Plugin]
) -> None:
    early = argparse.ArgumentParser(add_help=False, allow_abbrev=False, prog=parser.prog)
    for one in (early, parser):
        names = "|".join(installed().all(kind))
        help = f"the method, whose options --help then lists (default: {DEFAULT_METHOD})"
        one.add_argument("--use", default=DEFAULT_METHOD, metavar=names, help=help)
    add_output_flags(parser, "print the result as JSON")
    with under("--use"):
        method = installed().get(kind, early.parse_known_args(arguments)[0].use)
    add_flags(parser, method.Options, f"options of {method.name}")


def create_method(arguments: argparse.Namespace, kind: type[P], channels: Sequence[str]) -> P:
    method = installed().get(kind, arguments.use)
    given = given_flags(arguments, method.Options)
    for declared in declarations(method.Options):
        if declared.names_channels and declared.name in given:
            given[declared.name] = [
                _column(declared.name, n, channels) for n in given[declared.name]
            ]
    with keys_as_flags():
        return method(method.Options.from_mapping(given))


def _column(option: str, name: object, channels: Sequence[str]) -> int:
    if str(name) not in channels:
        raise UserError(f"{flag(option)}: no channel {name!r}; {suggest(str(name), channels)}")
    return channels.index(str(name))


def change_as_json(change: Change, recording: Recording) -> dict[str, Any]:
    fields = {key: value for key, value in vars(change).items() if value is not None}
    when = (
        {"change_time": iso_time(recording.times[change.change_sample])} if recording.dated else {}
    )
    return fields | when


def change_in_words(change: Change, recording: Recording) -> str:
    parts = [f"sample {change.change_sample}"]
    if recording.dated:
        parts[0] += f" ({iso_time(recording.times[change.change_sample])})"
    if change.probability is not None:
        parts.append(f"probability {change.probability:.2f}")
    if change.interval is not None:
        parts.append("interval {} to {}".format(*change.interval))
    if change.score is not None:
        parts.append(f"score {change.score:.1f}")
    if change.sample is not None:
        parts.append(f"declared at {change.sample}")
    return ", ".join(parts)


def warn(warnings: Sequence[str]) -> None:
    for warning in warnings:
        log.warning("%s", warning)


def print_json(result: Mapping[str, Any]) -> None:
    print(json.dumps(_plain(result)))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def count(number: int, noun: str) -> str:
    return counted(number, noun) if number else f"no {noun}s"
