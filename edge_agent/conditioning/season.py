"""Learns the swing of a stated period, as the median of its last few cycles."""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from ..api.arrays import Floats
from ..api.quantiles import median

BINS = 288
FEWEST_BINS = 8
#: With fewer cycles, a median cannot tell a one-off step from the swing.
FEWEST_CYCLES, MOST_CYCLES = 3, 5
#: The swing is put to use when cycles differ by less than this share of it, and dropped above 1.
GOOD_FIT = 0.7
FIT_LAG = BINS // 6
_CENTRES = np.arange(BINS) + 0.5


def unused_period(period: object) -> str:
    return (
        f"the period of {period} was not used; that takes {FEWEST_CYCLES} alike cycles "
        f"of at least {FEWEST_BINS} samples"
    )


class Season:
    def __init__(self, period: float) -> None:
        self.period = period
        #: When the present cycle began, and its sums and counts by bin.
        self.start = math.nan
        self.sums, self.counts = np.zeros(BINS), np.zeros(BINS)
        #: The bin means of the last cycles, oldest first.
        self.cycles: Floats = np.empty((0, BINS))
        #: None while the channel shows no such swing, and is watched as if it had no period.
        self.swing: Floats | None = None

    def is_outside(self, times: Floats) -> Any:
        return (times < self.start) | (times >= self.start + self.period)

    def swing_at(self, times: Floats) -> Floats:
        if self.swing is None:
            return np.zeros(len(times))
        around = np.concatenate([self.swing[-1:], self.swing, self.swing[:1]])
        return np.asarray(np.interp(self._bins(times), np.arange(-0.5, BINS + 1), around))

    def learn(self, times: Floats, values: Floats) -> bool:
        """True if the swing has come into use, or gone out of it."""
        was_used = self.swing is not None
        while len(times):
            self.start = float(times[0]) if math.isnan(self.start) else self.start
            outside = np.flatnonzero(self.is_outside(times))
            stop = outside[0] if len(outside) else len(times)
            bins = np.minimum(self._bins(times[:stop]).astype(int), BINS - 1)
            np.add.at(self.sums, bins, values[:stop])
            np.add.at(self.counts, bins, 1)
            if len(outside):
                self._close_cycle(float(times[stop]))
            times, values = times[stop:], values[stop:]
        return was_used != (self.swing is not None)

    def get_state(self) -> dict[str, Any]:
        return dict(vars(self))

    def set_state(self, state: Mapping[str, Any]) -> None:
        vars(self).update(state)

    def _bins(self, times: Floats) -> Floats:
        return np.asarray((times - self.start) % self.period / self.period * BINS)

    def _close_cycle(self, now: float) -> None:
        heard = np.flatnonzero(self.counts)
        if len(heard) >= FEWEST_BINS and np.diff([0, *heard, BINS]).max() < BINS / 4:
            means = np.interp(_CENTRES, _CENTRES[heard], self.sums[heard] / self.counts[heard])
            self.cycles = np.vstack([self.cycles, means])[-MOST_CYCLES:]
            if len(self.cycles) >= FEWEST_CYCLES:
                self.swing = self._median_swing() if self._cycles_agree() else None
        self.sums, self.counts = np.zeros(BINS), np.zeros(BINS)
        self.start = now - (now - self.start) % self.period
        if self.is_outside(np.array(now)):  # Rounding, with a period far below the clock's grain.
            self.start = math.nan

    def _cycles_agree(self) -> bool:
        moves = self.cycles[:, FIT_LAG:] - self.cycles[:, :-FIT_LAG]
        differences = sorted(np.abs(a - b).mean() for a, b in combinations(moves, 2))
        allowed = GOOD_FIT if self.swing is None else 1.0
        return bool(differences[len(differences) // 4] < allowed * np.abs(moves).mean())

    def _median_swing(self) -> Floats:
        levels = median(self.cycles - median(self.cycles, axis=0), axis=1)
        swing = median(self.cycles - levels[:, None], axis=0)
        # A steady drift would leave a step at the seam. It shows in every pair of cycles.
        rises = np.diff(levels)
        drift = np.clip(0.0, rises.min(), rises.max())
        swing = swing - drift * _CENTRES / BINS
        return np.asarray(swing - swing.mean())
