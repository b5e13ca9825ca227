"""Each channel's latest true reading, as of any row of the block in hand."""

import math

import numpy as np

from ..api.arrays import Floats
from ..conditioning.kernels.fields import LARGEST
from ..detection.absence import Absence

#: A time and a value; NaN if there has been none.
Reading = tuple[float, float]


class Readings:
    def __init__(self, absences: list[Absence]) -> None:
        """`absences` is the stream's own list, which grows."""
        self._absences = absences
        self._block: tuple[Floats, Floats, int, list[Reading]] | None = None

    def begin(self, times: Floats, values: Floats, first_row: int, before: list[Reading]) -> None:
        self._block = times, values, first_row, before

    def end(self) -> None:
        self._block = None

    def latest(self) -> list[Reading]:
        return [(absence.last_time, absence.last_value) for absence in self._absences]

    def at(self, column: int, row: int) -> Reading:
        if not 0 <= column < len(self._absences):
            return math.nan, math.nan
        if not self._block:
            return self._absences[column].last_time, self._absences[column].last_value
        times, values, first_row, before = self._block
        present = np.flatnonzero(np.abs(values[: row + 1 - first_row, column]) < LARGEST)
        if not len(present):
            return before[column]
        return float(times[present[-1]]), float(values[present[-1], column])
