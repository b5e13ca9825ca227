"""Gathers one stream's samples into blocks, keeping each channel in its own column."""

import math
import re
from array import array
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ..api.arrays import Floats
from ..api.format import BadPayload, Label, Quantity
from ..common import capacity
from ..formats.numbers import Housekeeping, to_quantity
from ..formats.over_limit import OverLimit
from .housekeeping import IDENTITY, names_who_or_when
from .quantities import Quantities
from .selection import TEXT, WHO_OR_WHEN, Selection, is_housekeeping
from .states import States

_IGNORED = -1
#: Some of these look like numbers, as 12e4 does. An E and a few digits is more often an error.
_HEX_ID = re.compile(r"(?!E\d{1,4}$|\d+[CFA]$)(?=.*\d)(?=.*[a-fA-F]|.{12})[\da-fA-F]{4,64}")
_MOST_REMEMBERED_NAMES = 2 * capacity.CHANNELS_PER_STREAM
#: A stream's first reading may bring any channels, and later ones up to this many in all. Past
#: that, a name must come this often, so that a device that invents names fills nothing.
FREE_CHANNELS, SIGHTINGS = 16, 3


class ChannelBudget:
    """Shared by an agent's streams, since the channels are what takes its memory."""

    def __init__(self, most: int = capacity.CHANNELS_PER_RECORDING) -> None:
        self.left = most
        self.no_room = f"all {most} channels are taken; with more memory, raise max_channels"


class NothingWatched(BadPayload):
    """A reading that is in order, and holds only housekeeping."""


class BlockBuilder:
    def __init__(
        self, selection: Selection, budget: ChannelBudget, states: States, topic_end: str = ""
    ) -> None:
        """`topic_end` is the last level that a wildcard matched, which names a bare value."""
        self._selection, self._budget, self._topic_end = selection, budget, topic_end
        #: The channels so far, and their units. One is added when it first has a number.
        self.names: list[str] = []
        self.units: list[str] = []
        self.quantities, self.states = Quantities(selection.wanted_unit), states
        #: Why the last reading had channels that there is no room for, if it had.
        self.overflow = ""
        #: How often each of the latest names that are not yet channels has come.
        self._sightings: dict[str, int] = {}
        self._columns: dict[str, int] = {}
        #: States, and channels from a checkpoint. Each value shows anew whether it is watched.
        self._resumed: dict[str, int] = {}
        #: Channels whose first value may have been an id in hex that had no letter.
        self._born_of_digits: list[str] = []
        self._was_converted = False
        self.times = array("d")
        #: The seconds by which its device's clock has been set, until its stream has followed.
        self.stepped = 0.0
        #: The rows that have been gathered and not yet taken, end to end and before scaling. As
        #: lists, those of hundreds of streams would lie all over the heap and spoil its caches.
        self._values, self._width = array("d"), 0

    def row(self, fields: Mapping[str, float | str]) -> list[float]:
        """The reading's watched values by column. Raises `BadPayload` if it has none."""
        row, columns, relevant = [math.nan] * len(self.names), self._columns, False
        self.overflow, self._was_converted, is_first = "", False, not self.names
        for name, value in fields.items():
            column = columns.get(name)
            if column == _IGNORED:
                continue
            if column is None and self._is_state(name, meant := self.states.meant(name, value)):
                if name in self._resumed or self._admits_state(name, is_first=is_first):
                    row += [math.nan] * (len(self.names) - len(row))
                    row[self._resumed[name]], relevant = self.states.code(name, meant), True
                continue
            if type(value) is float:
                number = value
            elif type(value) is int and abs(value) < 1e300:
                number = float(value)
            elif placed := self._place(name, value, fields):
                name, number = placed
                column = columns.get(name)
            else:
                continue
            if column is None:
                if self._is_left_out(name, fields):
                    continue
                if not math.isfinite(number):
                    relevant = True
                    continue
                if name not in self._resumed and not self._admits(name, is_first=is_first):
                    continue
                column = self._watch(name)
                row += [math.nan] * (len(self.names) - len(row))
            if column != _IGNORED:
                row[column], relevant = number, True
        if not relevant:
            raise self._why_no_row(fields)
        return row

    @property
    def known_fields(self) -> list[str]:
        """The channels, and the numbers that are not watched."""
        return [*self._columns, *self._resumed]

    def resume(self, channels: Sequence[str]) -> None:
        self._resumed = {name: self._add(name) for name in channels}

    @property
    def last_row(self) -> Sequence[float]:
        return self._values[-self._width :]

    def append(self, time: float, row: list[float]) -> None:
        """The latest that `row` has made."""
        if len(row) != self._width:
            self._widen()
        self.times.append(time)
        self._values.fromlist(row)

    def set_clock(self, seconds: float) -> None:
        self.times = array("d", (time + seconds for time in self.times))
        self.stepped += seconds

    def extend(self, time: float, names: Sequence[str], values: Floats) -> bool:
        """Append many rows at once. False if they need `row`'s care, and are not appended."""
        columns = [self._columns[name] for name in names if name in self._columns]
        if self._was_converted or len(columns) < len(names) or not set(columns) - {_IGNORED}:
            return False
        self._widen()
        block = np.full((len(values), self._width + 1), np.nan)
        block[:, columns] = values  # Ignored ones land in the spare last column.
        self.times += array("d", [time]) * len(values)
        self._values.frombytes(block[:, :-1].tobytes())
        return True

    def take(self) -> tuple[Floats, Floats]:
        """The times and the scaled values gathered since the last call."""
        self._widen()
        times, values = np.array(self.times), self._table()
        del self.times[:], self._values[:]
        return times, self._selection.convert(self.names, values, self.states.texts)

    def _table(self) -> Floats:
        return np.array(self._values).reshape(len(self.times), self._width)

    def _widen(self) -> None:
        """The rows in waiting have no reading of the channels that have come since."""
        if more := len(self.names) - self._width:
            wider = np.hstack([self._table(), np.full((len(self.times), more), np.nan)])
            self._values, self._width = array("d", wider.tobytes()), len(self.names)

    def _add(self, name: str) -> int:
        self.names.append(name)
        self.units.append(self._selection.unit(name, self.quantities.units.get(name, "")))
        self._budget.left -= 1
        return len(self.names) - 1

    def _is_state(self, name: str, value: float | str) -> bool:
        is_state = self.states.is_state(name, value, was_number=name in self._resumed)
        return is_state and self._selection.may_be_state(name)

    def _admits_state(self, name: str, *, is_first: bool) -> bool:
        if self._admits(name, is_first=is_first):
            self._resumed[name] = self._add(name)
            self.units[-1] = ""
            self._selection.left_out.pop(name, None)
        return name in self._resumed

    def _watch(self, name: str) -> int:
        column = self._resumed.pop(name) if name in self._resumed else self._add(name)
        if name in self.states.texts:  # It was only a word before its first number.
            self.states.forget(name)
            self._widen()
            for at in range(column, len(self._values), self._width):
                self._values[at] = math.nan
        self.units[column] = self._selection.unit(name, self.quantities.units.get(name, ""))
        self._columns[name] = column
        return column

    def _place(
        self, name: str, value: float | str, fields: Mapping[str, float | str]
    ) -> tuple[str, float] | None:
        """The channel and number of a field that is no plain float, if it has them."""
        if isinstance(value, str):
            may_be_id = name not in self._columns or name in self._born_of_digits
            if may_be_id and _HEX_ID.fullmatch(value) and self._is_left_out(name, fields, IDENTITY):
                return None
            number = None if isinstance(value, Label) else to_quantity(value)
            if number is None:
                if name not in self._columns:
                    is_label = names_who_or_when(name) or not self._selection.may_be_state(name)
                    self._selection.note(name, WHO_OR_WHEN if is_label else TEXT)
                return None
            if name not in self._columns and value.isdigit() and len(value) >= 4:
                self._born_of_digits = [*self._born_of_digits[-FREE_CHANNELS:], name]
            value = number
        if isinstance(value, Quantity):
            had_unit = name in self.quantities.units
            channel, number = self.quantities.place(name, value)
            self._was_converted |= channel != name or self.quantities.is_changed(name, value.unit)
            if not had_unit and self._columns.get(name, _IGNORED) != _IGNORED:
                self.units[self._columns[name]] = self._selection.unit(name, value.unit)
            return channel, number
        if isinstance(value, Housekeeping) and self._is_left_out(name, fields, value.what):
            return None
        try:
            return name, float(value)
        except OverflowError:
            return name, math.nan

    def _is_left_out(self, name: str, beside: Collection[str], known_as: str = "") -> bool:
        why = self._selection.why_not(name, beside, known_as)
        if name == "value" and self._topic_end and not why:
            why = self._selection.why_not_topic(self._topic_end)
        has_room = len(self._columns) < _MOST_REMEMBERED_NAMES and len(name) <= capacity.NAME_LENGTH
        if why and (has_room or name in self._columns):
            self._columns[name] = _IGNORED
        return bool(why)

    def _why_no_row(self, fields: Mapping[str, float | str]) -> BadPayload:
        if self.overflow:
            return OverLimit(self.overflow)
        seen = ", ".join(name[:40] for name in list(fields)[:8])
        reasons = map(self._selection.left_out.get, (*fields, self._topic_end))
        if any(is_housekeeping(why or "") for why in reasons):
            return NothingWatched(f"it holds only housekeeping ({seen})")
        return BadPayload(f"none of its fields is a watched number ({seen or 'it has none'})")

    def _admits(self, name: str, *, is_first: bool) -> bool:
        if len(self.names) >= capacity.CHANNELS_PER_STREAM:
            self.overflow = f"a stream has at most {capacity.CHANNELS_PER_STREAM} channels"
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
