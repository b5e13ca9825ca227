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
NO_ROOM = (
    f"a stream has at most {limits.CHANNELS_PER_STREAM} channels, "
    f"and a [[stream]] table {limits.CHANNELS_PER_ENTRY}"
)


class ChannelBudget:
    """Shared by the streams of one table."""

    left = limits.CHANNELS_PER_ENTRY


class BlockBuilder:
    def __init__(self, selection: Selection, budget: ChannelBudget) -> None:
        self._selection, self._budget = selection, budget
        #: The channels so far. One is added when it first has a number.
        self.names: list[str] = []
        #: Whether the last reading had channels that there is no room for.
        self.overflowed = False
        self._columns: dict[str, int] = {}
        self._times: list[float] = []
        #: The rows that have been gathered and not yet taken, before scaling.
        self.rows: list[list[float]] = []

    def row(self, fields: Mapping[str, float | str]) -> list[float]:
        """The reading's watched values by column. Raises `BadPayload` if it has none."""
        row, columns, relevant = [math.nan] * len(self.names), self._columns, False
        self.overflowed = False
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
                if len(self.names) >= limits.CHANNELS_PER_STREAM or self._budget.left <= 0:
                    self.overflowed = True
                    continue
                column = self.add_channel(name)
                row.append(number)
            row[column], relevant = number, True
        if not relevant:
            if self.overflowed:
                raise OverLimit(NO_ROOM)
            seen = ", ".join(name[:40] for name in list(fields)[:8])
            raise BadPayload(f"none of its fields is a watched number ({seen or 'it has none'})")
        return row

    def add_channel(self, name: str) -> int:
        self._columns[name] = len(self.names)
        self.names.append(name)
        self._budget.left -= 1
        return self._columns[name]

    def append(self, time: float, row: list[float]) -> None:
        self._times.append(time)
        self.rows.append(row)

    def extend(self, time: float, names: Sequence[str], values: Floats) -> bool:
        """Append many rows at once. False if they need `row`'s care, and are not appended."""
        columns = [self._columns[name] for name in names if name in self._columns]
        if len(columns) < len(names) or not set(columns) - {_IGNORED}:
            return False
        block = np.full((len(values), len(self.names) + 1), np.nan)
        block[:, columns] = values  # Ignored ones land in the spare last column.
        self._times += [time] * len(values)
        self.rows += block[:, :-1].tolist()
        return True

    def take(self) -> tuple[Floats, Floats]:
        """The times and the scaled values gathered since the last call."""
        times, rows, width = self._times, self.rows, len(self.names)
        self._times, self.rows = [], []
        if len(rows[0]) < width:
            rows = [row + [math.nan] * (width - len(row)) for row in rows]
        return np.array(times), self._selection.convert(self.names, np.array(rows))


def _number(value: float | str) -> float | None:
    if isinstance(value, str):
        return None if isinstance(value, Label) else to_quantity(value)
    try:
        return float(value)
    except OverflowError:
        return math.nan
