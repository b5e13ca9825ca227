"""Lets a new stream learn from an export of its past."""

import logging
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ...api.arrays import Floats
from ...api.errors import UserError
from ...common.error_words import suggest
from ...config.streams import StreamConfig, resolve_stream
from ...formats.names import names_any_value
from ...formats.units import MEASURES, are_alike, convert
from ...incidents.wording import duration
from ...recordings.options import Block, ReadOptions
from ...recordings.reader import read_blocks
from ...registry import installed
from ...stream import Output, Stream
from ..process import systemd
from .relearning import leave_the_past

#: An export is on trial if its rows are this many seconds apart; for so long, and so many readings;
#: and against readings that come this many times as often.
COARSE, TRIAL_SECONDS, TRIAL_ROWS, FINER = 270.0, 6 * 3600.0, 25_000, 4

log = logging.getLogger(__name__)


class ExportCheck:
    """The first hours after an export whose rows are far apart, as hourly means are.

    Beside them, a fridge's ordinary start is a change. So if a change comes at once, and the stream
    is read much more often than the export was, the export is given up.
    """

    def __init__(self, export_gap: float, first_row: int) -> None:
        self.export_gap, self._first_row = export_gap, first_row
        self.blocks: list[tuple[Floats, Floats]] = []
        self._rows = 0

    @property
    def is_over(self) -> bool:
        return self._rows > TRIAL_ROWS or self._span > TRIAL_SECONDS

    def add(self, times: Floats, values: Floats) -> None:
        self.blocks.append((times, values))
        self._rows += len(times)

    def is_failed_by(self, output: Output, config: StreamConfig) -> bool:
        changes = [one for one in output if isinstance(one, dict) and one["event_type"] == "change"]
        misled = {choice.plugin.name for choice in config.detectors if choice.wiring.learns}
        if not changes or changes[0]["detector"] not in misled:
            return False
        times = np.concatenate([times for times, _ in self.blocks])
        at = changes[0]["sample"] - self._first_row
        is_early = times[at] - times[0] <= TRIAL_SECONDS
        return bool(is_early and FINER * (times[at] - times[0]) <= self.export_gap * at)

    @property
    def _span(self) -> float:
        return float(self.blocks[-1][0][-1] - self.blocks[0][0][0])


def learn(stream: Stream, file: Path, until: float) -> ExportCheck | None:
    """The stream has its channels and no sample. Only what came before `until` is its past."""
    times: list[float] = []
    columns: dict[int, int] = {}
    plain = resolve_stream({"name": "export", "states": False}, installed(), live=False)
    try:
        for block in read_blocks(str(file), ReadOptions(), plain):
            if not block.dated:
                raise UserError("it has no dates, so it cannot tell a day's habits")
            columns = columns or matched_columns(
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
    leave_the_past(stream)
    gap = (times[-1] - times[0]) / stream.rows if times else 0.0
    return ExportCheck(gap, stream.rows) if gap >= COARSE else None


def _values(stream: Stream, block: Block, columns: Mapping[int, int]) -> np.ndarray:
    values = np.full((len(block.times), len(stream.channels)), np.nan)
    for column, theirs in columns.items():
        if column in stream.states:
            continue
        ours, unit = stream.channels[column].unit, "".join(block.units[theirs : theirs + 1])
        values[:, column] = block.values[:, theirs]
        if {ours, unit} <= MEASURES.keys() and are_alike(ours, unit):
            values[:, column] = [convert(value, unit, ours) for value in values[:, column].tolist()]
    return values


def matched_columns(
    config: StreamConfig, stream: str, ours: Sequence[str], theirs: list[str]
) -> dict[int, int]:
    """By the stream's column, the export's: as configured, by name, or as the only one."""
    is_shared = isinstance(config.table.learn_from, str) and stream != config.table.name
    device = _words(stream.removeprefix(config.table.name)) if is_shared else set()
    fitting = [name for name in theirs if device <= _words(name)]
    # An export of one sensor does not carry that sensor's name into its channel's.
    is_nameless = len(theirs) == len(config.table.learn_columns) == 1 and names_any_value(theirs[0])
    columns = {}
    for column, name in enumerate(ours):
        wanted = config.table.learn_columns.get(name)
        if wanted and is_nameless:
            found = theirs
        elif wanted:
            if wanted not in theirs:
                raise UserError(f"learn_columns: it has no {wanted!r}; {suggest(wanted, theirs)}")
            found = [wanted]
        else:
            leaf = name.removesuffix(".value").rpartition(".")[2]
            found = [one for one in fitting if one == name]
            found = found or [one for one in fitting if _words(leaf) <= _words(one)]
            found = found or [one for one in fitting if _stems(leaf) <= _stems(one)]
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
    """Without accents, which Home Assistant leaves out of an entity's name."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return set(re.findall(r"[^\W_]+", re.sub("[\u0300-\u036f]", "", letters)))


def _stems(name: str) -> set[str]:
    """Alike in many languages: temperature, Temperatur, temperatura."""
    return {re.sub(r"(?<=^[a-z]{6})[a-z]+$", "", word) for word in _words(name)}
