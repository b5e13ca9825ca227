"""Where a channel was not heard for long. A window across that joins hours that were apart."""

import math
from dataclasses import dataclass

import numpy as np

from edge_agent import Floats

from .kernels.measures import HELD_LONG, STEP
from .telling import WINDOWS

#: Seconds. A shorter gap shifts little of a window of several hours.
LONG_GAP = 7200.0
DAY = 1440


def long_gaps(times: Floats, heard: int) -> list[tuple[int, float]]:
    """The minutes heard before each, and its seconds. `heard` counts up to the last of these."""
    gaps = times[1:] - times[:-1]
    return [
        (heard - len(gaps) + at, float(gaps[at])) for at in np.flatnonzero(gaps > LONG_GAP).tolist()
    ]


@dataclass
class Splices:
    #: The minutes that had been heard at the last long gap, and its seconds.
    gap_at: float = -math.inf
    gap: float = 0.0
    #: And at the last one that was unlike the day before. A nightly gap is in its usual days too.
    unusual_at: float = -math.inf

    def note(self, at: int, gap: float) -> None:
        if at - self.gap_at > DAY or gap > 2 * self.gap:
            self.unusual_at = at
        self.gap_at, self.gap = at, gap

    def spoil(self, measure: int, heard: int) -> bool:
        window = WINDOWS[measure] if HELD_LONG <= measure < STEP else 0
        return heard - self.unusual_at < window
