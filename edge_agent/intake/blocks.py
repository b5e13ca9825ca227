"""Gathers one stream's readings into blocks, keeping each channel in its own column."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..api import limits
from ..api.arrays import Floats
from ..api.format import BadPayload, Label, OverLimit
from ..formats.numbers import to_quantity
from .selection import Selection

_IGNORED = -1
_MOST_REMEMBERED_NAMES = 2 * limits.CHANNELS_PER_STREAM
#: A stream's first reading may bring any channels, and later ones up to this many in all. Past
#: that, a name must come this often, so that a device that invents names fills nothing.
FREE_CHANNELS, SIGHTINGS = 16, 3


class ChannelBudget:
    """Shared by an agent's streams, since the channels are what takes its memory."""

    def __init__(self, most: int = limits.CHANNELS_PER_RECORDING) -> None:
        self.left = most
        self.no_room = f"all {most} channels are taken; with more memory, raise max_channels"


class BlockBuilder:
    def __init__(self, selection: Selection, budget: ChannelBudget) -> None:
        self._selection, self._budget = selection, budget
        #: The channels so far. One is added when it first has a number.
        self.names: list[str] = []
        #: Why the last reading had channels that there is no room for, if it had.
        self.overflow = ""
        #: How often each of the latest names that are not yet channels has come.
        self._sightings: dict[str, int] = {}
        self._columns: dict[str, int] = {}
        self.times: list[float] = []
        #: The rows that have been gathered and not yet taken, before scaling.
        self.rows: list[list[float]] = []

    def row(self, fields: Mapping[str, float | str]) -> list[float]:
        """The reading's watched values by column. Raises `BadPayload` if it has none."""
        row, columns, relevant = [math.nan] * len(self.names), self._columns, False
        self.overflow, is_first = "", not self.names
        for name, value in fields.items():
            column = columns.get(name)
            if column == _IGNORED:
                continue
            number = value if type(value) is float else _number(value)
            if number is None:
                continue
            if column is None:
                if not self._selection.watches(name):
                    if len(columns) < _MOST_REMEMBERED_NAMES and len(name) <= limits.NAME_LENGTH:
                        columns[name] = _IGNORED
                    continue
                if not math.isfinite(number):
                    relevant = True
                    continue
                if not self._admits(name, is_first=is_first):
                    continue
                column = self.add_channel(name)
                row.append(number)
            row[column], relevant = number, True
        if not relevant:
            if self.overflow:
                raise OverLimit(self.overflow)
            seen = ", ".join(name[:40] for name in list(fields)[:8])
            raise BadPayload(f"none of its fields is a watched number ({seen or 'it has none'})")
        return row

    @property
    def known_fields(self) -> list[str]:
        """The channels, and the numbers that are not watched."""
        return list(self._columns)

    def add_channel(self, name: str) -> int:
        self._columns[name] = len(self.names)
        self.names.append(name)
        self._budget.left -= 1
        return self._columns[name]

    def append(self, time: float, row: list[float]) -> None:
        self.times.append(time)
        self.rows.append(row)

    def extend(self, time: float, names: Sequence[str], values: Floats) -> bool:
        """Append many rows at once. False if they need `row`'s care, and are not appended."""
        columns = [self._columns[name] for name in names if name in self._columns]
        if len(columns) < len(names) or not set(columns) - {_IGNORED}:
            return False
        block = np.full((len(values), len(self.names) + 1), np.nan)
        block[:, columns] = values  # Ignored ones land in the spare last column.
        self.times += [time] * len(values)
        self.rows += block[:, :-1].tolist()
        return True

    def take(self) -> tuple[Floats, Floats]:
        """The times and the scaled values gathered since the last call."""
        times, rows, width = self.times, self.rows, len(self.names)
        self.times, self.rows = [], []
        if len(rows[0]) < width:
            rows = [row + [math.nan] * (width - len(row)) for row in rows]
        return np.array(times), self._selection.convert(self.names, np.array(rows))

    def _admits(self, name: str, *, is_first: bool) -> bool:
        if len(self.names) >= limits.CHANNELS_PER_STREAM:
            self.overflow = f"a stream has at most {limits.CHANNELS_PER_STREAM} channels"
            return False
        if self._budget.left <= 0:
            self.overflow = self._budget.no_room
            return False
        if is_first or len(self.names) < FREE_CHANNELS:
            return True
        seen = self._sightings.pop(name, 0) + 1
        if seen < SIGHTINGS:
            self._sightings[name] = seen
            self.overflow = (
                f"in a stream this wide, a new field is watched once it has come {SIGHTINGS} times"
            )
            if len(self._sightings) > _MOST_REMEMBERED_NAMES:
                del self._sightings[next(iter(self._sightings))]
        return seen >= SIGHTINGS


def _number(value: float | str) -> float | None:
    if isinstance(value, str):
        return None if isinstance(value, Label) else to_quantity(value)
    try:
        return float(value)
    except OverflowError:
        return math.nan
