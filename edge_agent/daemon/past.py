"""Lets a new stream learn from an export of its past."""

import logging
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ..api.errors import UserError, suggest
from ..config.streams import StreamConfig, resolve_stream
from ..formats.names import names_any_value
from ..formats.units import MEASURES, are_alike, convert
from ..incidents.wording import duration
from ..recordings.options import Block, ReadOptions
from ..recordings.reader import read_blocks
from ..registry import installed
from ..stream import Stream
from . import systemd

log = logging.getLogger(__name__)


def learn(stream: Stream, file: Path, until: float) -> None:
    """The stream has its channels and no sample. Only what came before `until` is its past."""
    times: list[float] = []
    columns: dict[int, int] = {}
    plain = resolve_stream({"name": "export"}, installed(), live=False)
    try:
        for block in read_blocks(str(file), ReadOptions(), plain):
            if not block.dated:
                raise UserError("it has no dates, so it cannot tell a day's habits")
            columns = columns or _matched(
                stream.config, stream.name, stream.channel_names, block.channels
            )
            is_past = block.times < until
            if is_past.any():
                stream.feed(block.times[is_past], _values(stream, block, columns)[is_past])
                times = [*times[:1], *block.times[is_past][[0, -1]].tolist()]
            systemd.notify("WATCHDOG=1")
        if not times:
            raise UserError("none of it is from before the stream's first reading")
    except UserError as error:
        log.error("%s cannot learn all of its past from %s: %s", stream.name, file, error)
    if times:
        names = ", ".join(stream.channel_names[column] for column in columns)
        span = duration(times[-1] - times[0])
        log.info("%s has learned %s of %s from %s", stream.name, span, names, file)
    stream.leave_the_past()


def _values(stream: Stream, block: Block, columns: Mapping[int, int]) -> np.ndarray:
    values = np.full((len(block.times), len(stream.channels)), np.nan)
    for column, theirs in columns.items():
        ours, unit = stream.channels[column].unit, "".join(block.units[theirs : theirs + 1])
        values[:, column] = block.values[:, theirs]
        if {ours, unit} <= MEASURES.keys() and are_alike(ours, unit):
            values[:, column] = [convert(value, unit, ours) for value in values[:, column].tolist()]
    return values


def _matched(
    config: StreamConfig, stream: str, ours: Sequence[str], theirs: list[str]
) -> dict[int, int]:
    """By the stream's column, the export's: as configured, by name, or as the only one."""
    is_shared = isinstance(config.table.learn_from, str) and stream != config.table.name
    device = _words(stream.removeprefix(config.table.name)) if is_shared else set()
    fitting = [name for name in theirs if device <= _words(name)]
    columns = {}
    for column, name in enumerate(ours):
        if wanted := config.table.learn_columns.get(name):
            if wanted not in theirs:
                raise UserError(f"learn_columns: it has no {wanted!r}; {suggest(wanted, theirs)}")
            found = [wanted]
        else:
            leaf = name.removesuffix(".value").rpartition(".")[2]
            found = [one for one in fitting if one == name]
            found = found or [one for one in fitting if _words(leaf) <= _words(one)]
            is_only = len(ours) == 1 and (names_any_value(name) or len(theirs) == 1)
            found = found or (fitting if is_only else [])
        if len(found) == 1:
            columns[column] = theirs.index(found[0])
    if missing := [name for column, name in enumerate(ours) if column not in columns]:
        words = (
            f"none of {', '.join(theirs[:12])} is clearly {', '.join(missing)}; see learn_columns"
        )
        if not columns:
            raise UserError(words)
        log.warning("%s: in its export, %s", stream, words)
    return columns


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", name.casefold()))
