"""How often a stream reports, and so how long a silence it takes to be a fault."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..api.arrays import Floats
from .kernels import summarise

OCTAVES = 24
FEWEST_ALIKE = 3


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

    def hear(self, times: Floats, fixed_limit: float = 0.0) -> list[tuple[int, float, float]]:
        """Returns (index, gap, limit) for each of the times that ends a stale gap."""
        silences, self.last_time, self.age = summarise.silences(
            times,
            self.last_time,
            self.age,
            fixed_limit,
            False,
            self.counts,
            self.seconds,
            self.longest,
            self.longest_at,
        )
        return silences

    def limit(self, *, talks_soon: bool) -> float:
        """The silence that is stale, or infinity if that cannot be said yet."""
        return summarise.stale_after(
            self.age, talks_soon, self.counts, self.seconds, self.longest, self.longest_at
        )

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
