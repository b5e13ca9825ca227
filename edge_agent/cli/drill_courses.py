"""What `drill` runs on: recordings, a stream of an agent, or simulated devices."""

import argparse
import base64
import logging
import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import codec
from ..api.errors import UserError
from ..common import installation
from ..common.wire import FIRST_ALERTS
from ..config.load import load_config
from ..config.streams import resolve_stream
from ..drill.course import Course, joined
from ..drill.recollection import course_from
from ..drill.survey import Survey, side_by_side
from ..drill.untouched import starts_of
from ..recordings.options import ReadOptions
from ..recordings.reader import read_blocks, recording_name
from ..registry import installed
from . import agent_client, stream_flags
from .flags import options_from_flags
from .progress import ProgressBar
from .service_user import as_the_service
from .site_replay import stream_of

#: Times its warm-up. With fewer rows, a fault would begin before the channel is watched.
FEWEST_WARM_UPS = 4
#: Such a name is a mistyped file's. Other dots are usual in a stream's, as in zigbee.freezer.
FILE_ENDINGS = (".toml", ".csv", ".tsv", ".txt", ".log", ".json", ".jsonl", ".xlsx", ".gz")

log = logging.getLogger(__name__)


def surveys(
    arguments: argparse.Namespace, progress: ProgressBar
) -> Iterator[tuple[str, list[Survey]]]:
    """Each after the names of the detectors that it scores, if it does."""
    if _names_a_stream_of_the_service(arguments):
        arguments.files.insert(0, str(installation.SERVICE_CONFIG))
    if arguments.benchmark == bool(arguments.files):
        raise UserError("give a recording, or a config and a stream, or else --benchmark")
    if arguments.quick and not arguments.benchmark:
        raise UserError("--quick goes with --benchmark")
    copy = _copy(arguments) if arguments.files and arguments.files[0].endswith(".toml") else None
    if copy:
        settings = stream_flags.with_flags(arguments, copy["settings"])
        courses = [course_from({**copy, "settings": settings})]
    elif arguments.benchmark:
        from .drill_benchmark import simulated

        courses = simulated(arguments, is_quick=arguments.quick)
    else:
        courses = _recorded(arguments, progress)
    for names, own in _contestants(courses, arguments):
        surveyed = list(map(Survey.of, own))
        if copy:
            opened = [one for one in copy["alerts"] if one["event_type"] in FIRST_ALERTS]
            facts = len(opened), sum(one.get("notify", True) for one in opened), copy["seconds"]
            surveyed[0].alerts, surveyed[0].notified, surveyed[0].seconds = facts
        yield names, surveyed


def _names_a_stream_of_the_service(arguments: argparse.Namespace) -> bool:
    if arguments.benchmark or arguments.config or arguments.site:
        return False
    names = arguments.files or [arguments.stream] * bool(arguments.stream)
    if len(names) != 1 or not os.path.lexists(installation.SERVICE_CONFIG):
        return False
    [name] = names
    is_file = os.path.lexists(name) and not Path(name).is_dir()
    return not (is_file or name == "-" or "/" in name or name.lower().endswith(FILE_ENDINGS))


def _copy(arguments: argparse.Namespace) -> Mapping[str, Any]:
    config, *names = arguments.files
    names += [arguments.stream] * bool(arguments.stream)
    if len(names) != 1 or arguments.config or arguments.site:
        raise UserError(f"name one stream, as `edge-agent status` does: drill {config} STREAM")
    with as_the_service(Path(config)):
        load_config(Path(config))  # For its plugins.
    return codec.decode(
        base64.b64decode(agent_client.reach(Path(config), {"copy": names[0]})["copy"])
    )


def _recorded(arguments: argparse.Namespace, progress: ProgressBar) -> list[Course]:
    options, courses = options_from_flags(arguments, ReadOptions), []
    for file in arguments.files:
        name = recording_name(file)
        if arguments.site:
            config = stream_of(arguments, name, file)
        else:
            given = {"name": name, **stream_flags.settings(arguments)[1]}
            config = resolve_stream(given, installed(), live=False)
            name = config.table.name
        left_out: dict[str, str] = {}
        devices = joined(read_blocks(file, options, config, progress, left_out=left_out))
        own = [
            Course(name + device, config.given, rows, left_out=left_out)
            for device, rows in devices.items()
        ]
        fewest = FEWEST_WARM_UPS * config.table.warmup
        usable = [one for one in own if len(one.rows.times) >= fewest and starts_of(one)]
        if not usable:
            raise UserError(f"{file}: a drill needs at least {fewest} rows, and weeks are best")
        for short in (one for one in own if all(one is not other for other in usable)):
            log.warning("%s: %s has too few rows, and is left out", file, short.name)
        if arguments.site and not all(one.rows.dated for one in usable):
            raise UserError(f"{file}: it has no dates, so it cannot be set beside the others")
        courses += usable
    return side_by_side(courses) if arguments.site else courses


def _contestants(
    courses: list[Course], arguments: argparse.Namespace
) -> Iterator[tuple[str, list[Course]]]:
    """A detector is scored without `stuck`, which would otherwise find faults for it."""
    if not (arguments.compare or arguments.detector):
        yield "", courses
        return
    detectors = list(courses[0].settings["detector"])
    for group in [[one] for one in detectors] if arguments.compare else [detectors]:
        names = [one["use"] for one in group]
        alone = {"detector": group, "stuck": "stuck" in names}
        yield (
            " + ".join(names),
            [replace(one, settings={**one.settings, **alone}) for one in courses],
        )
