"""The flags with which `replay` sets what a `[[stream]]` table would."""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..api.detector import Detector
from ..api.errors import UserError
from ..api.options import declarations, refuse_untyped
from ..common.error_words import suggest
from ..config.load import load_config
from ..config.streams import keys_of, under
from ..config.tables import DetectorTable, StreamTable
from ..registry import installed
from .flags import (
    add_flags,
    add_plugin_flag,
    given_flags,
    keys_as_flags,
    parse_value,
    use_plugin_files,
)

FLAGGED_KEYS = (
    "sensitivity",
    "min_change",
    "above",
    "below",
    "limit_for",
    "period",
    "warmup",
    "outliers",
    "max_alerts_per_hour",
    "unit",
    "angles",
    "split_by",
)


def add(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, help="take the stream's settings from this config")
    parser.add_argument(
        "--stream", metavar="NAME", help="which of its streams (default: the first)"
    )
    parser.add_argument(
        "--detector",
        action="append",
        metavar="NAME",
        help="use this detector instead of the usual ones; may be repeated",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="DETECTOR.KEY=VALUE",
        help="an option of a detector, such as nunc.window=200; may be repeated",
    )
    add_plugin_flag(parser)
    parser.add_argument("--no-review", action="store_true", help="leave the reviews out")
    add_flags(parser, StreamTable, "as in a [[stream]] table", only=FLAGGED_KEYS)


def settings(arguments: argparse.Namespace) -> tuple[str, dict[str, Any]]:
    """The agent's name, and a `[[stream]]` table with no source."""
    agent, given = _from_config(arguments) if arguments.config else ("replay", {})
    if arguments.stream and not arguments.config:
        raise UserError("--stream goes with --config")
    return agent, with_flags(arguments, given)


def with_flags(arguments: argparse.Namespace, given: Mapping[str, Any]) -> dict[str, Any]:
    """That `[[stream]]` table, as the flags change it."""
    use_plugin_files(arguments)
    flagged = given_flags(arguments, StreamTable)
    with keys_as_flags():
        StreamTable(name="file", **flagged)
    listed = given.get("detector", StreamTable.detector)
    listed = [listed] if isinstance(listed, str | Mapping) else listed
    detectors = [{"use": one} if isinstance(one, str) else dict(one) for one in listed]
    if arguments.detector:
        configured = {table["use"]: table for table in detectors}
        detectors = [configured.get(name, {"use": name}) for name in arguments.detector]
    for table in detectors:
        with under("--detector"):
            installed().get(Detector, table["use"])
    for assignment in arguments.set:
        _assign(assignment, detectors)
    review = {"review": False} if arguments.no_review else {}
    return dict(given) | flagged | review | {"detector": detectors}


def _from_config(arguments: argparse.Namespace) -> tuple[str, dict[str, Any]]:
    config = load_config(arguments.config)
    streams = {stream.table.name: stream.given for stream in config.streams}
    stem = Path(arguments.files[0]).stem if arguments.files else ""
    name = arguments.stream or (stem if stem in streams else next(iter(streams)))
    if name not in streams:
        raise UserError(f"--stream: the config has no stream {name!r}; {suggest(name, streams)}")
    return config.name, {k: v for k, v in streams[name].items() if k in keys_of(StreamTable)}


def _assign(assignment: str, detectors: list[dict[str, Any]]) -> None:
    target, equals, text = assignment.partition("=")
    name, _, key = target.rpartition(".")
    names = [table["use"] for table in detectors]
    if not equals or (not name and len(names) > 1):
        raise UserError(f"--set: write {names[0]}.KEY=VALUE, not {assignment!r}")
    if name and name not in names:
        raise UserError(f"--set: no detector {name!r} is in use; {suggest(name, names)}")
    table = detectors[names.index(name) if name else 0]
    options = installed().get(Detector, table["use"]).Options
    declared = declarations(DetectorTable) + declarations(options)
    kinds = {one.name: one.type for one in declared}
    if key not in kinds:
        with under(f"--set {table['use']}"):
            refuse_untyped(options, key)
        raise UserError(f"--set: {table['use']} has no option {key!r}; {suggest(key, kinds)}")
    table[key] = parse_value(text, kinds[key])
