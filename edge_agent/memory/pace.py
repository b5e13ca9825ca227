"""How often a stream reports, and so how long a silence it takes to be a fault."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..api.arrays import Floats
from .kernels import summarise

OCTAVES = 24
FEWEST_ALIKE = 3
#: An outage is learned as a dropout of at most these seconds, so that no later one is missed.
DROPOUT = 300.0
#: Silences with no more readings than this between them are a new, slower pace.
FEW_READINGS = 3


class Pace:
    def __init__(self) -> None:
        #: NaN if the next gap is not to count, since nobody was listening.
        self.last_time = math.nan
        #: The sum of all gaps.
        self.age = 0.0
        #: By octave of their length, from below 2 s on: the gaps, and the time that they took.
        self.counts, self.seconds = np.zeros(OCTAVES), np.zeros(OCTAVES)
        #: The two longest gaps of four weeks, and the age at each.
        self.longest, self.longest_at = np.zeros(2), np.zeros(2)
        self.since_silence = FEW_READINGS

    def hear(self, times: Floats, fixed_limit: float = 0.0) -> list[tuple[int, float, float]]:
        """Returns (index, gap, limit) for each of the times that ends a stale gap."""
        silences: list[tuple[int, float, float]] = []
        start = 0
        while True:
            rest = times[start:] if start else times
            taken, limit, self.last_time, self.age = summarise.until_silence(
                rest, self.last_time, self.age, fixed_limit, *self._tables
            )
            self.since_silence = min(self.since_silence + taken, FEW_READINGS)
            if taken == len(rest):
                return silences
            gap = float(rest[taken]) - self.last_time
            silences.append((start + taken, gap, limit))
            is_new_pace = self.since_silence < FEW_READINGS
            summarise.learn_gap(gap if is_new_pace else min(gap, DROPOUT), self.age, *self._tables)
            self.last_time, self.age, self.since_silence = float(rest[taken]), self.age + gap, 0
            start += taken + 1

    def limit(self, *, talks_soon: bool) -> float:
        """The silence that is stale, or infinity if that cannot be said yet."""
        return summarise.stale_after(self.age, talks_soon, *self._tables)

    @property
    def usual_gap(self) -> float:
        """The mean of the gaps but for outages, or 0 if too few are known."""
        are_usual = self.counts >= FEWEST_ALIKE
        gaps = self.counts[are_usual].sum()
        return float(self.seconds[are_usual].sum() / gaps) if gaps else 0.0

    def get_state(self) -> dict[str, Any]:
        return dict(vars(self))

    def set_state(self, state: Mapping[str, Any]) -> None:
        vars(self).update(state)

    @property
    def _tables(self) -> tuple[Floats, Floats, Floats, Floats]:
        return self.counts, self.seconds, self.longest, self.longest_at
