"""The stretches of a channel's past in which a change is looked for, each on its own time scale."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edge_agent import Floats, Memory

#: A time scale shows a change once this many of its summaries have come after it.
FEWEST_AFTER = 3
#: It is shown with this many times as much before it, or at least so many summaries.
LOOK_BACK, FEWEST_BEFORE, USUAL_BEFORE = 4, 8, 72
HOURS_A_DAY, FEWEST_DAYS = 24, 3


class View(NamedTuple):
    times: Floats
    #: (samples, channels)
    values: Floats
    cut: int


def coarse_views(memory: Memory, start: float) -> Iterator[View]:
    """Of the ten-minute and the hourly means, where they reach to both sides of `start`."""
    for record in (memory.ten_minutes, memory.hours):
        cut = int(record.times.searchsorted(start))
        after = len(record.times) - cut
        if after >= FEWEST_AFTER and cut >= FEWEST_BEFORE:
            means = record.mean
            if record is memory.hours:
                means = _without_daily_swing(record.times, means, cut)
            first = max(0, cut - max(USUAL_BEFORE, LOOK_BACK * after))
            yield View(record.times[first:], means[first:, None], cut - first)


def _without_daily_swing(times: Floats, means: Floats, cut: int) -> Floats:
    """As it was before the cut, if that leaves a calmer past."""
    hour = (times // 3600 % HOURS_A_DAY).astype(int)
    days = np.bincount(hour[:cut], minlength=HOURS_A_DAY)
    if days.min() < FEWEST_DAYS:
        return means
    rests: Floats = means - (np.bincount(hour[:cut], means[:cut]) / days)[hour]
    return min(means, rests, key=lambda x: float(np.diff(x[:cut]).var()))
