"""The band in which a channel's readings usually lie."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..api.arrays import Floats
from ..conditioning.kernels.fields import RAW, ROW
from .channel import Channel
from .kernels.fields import HIGH, LOW, MEAN

#: The share of stretches that may reach beyond it on either side, as glitches and faults do.
BEYOND = 0.05
FEWEST_STRETCHES, FEWEST_SAMPLES = 12, 8


class Usual(NamedTuple):
    low: float
    mean: float
    high: float


def knows_a_day(channel: Channel, now: int) -> bool:
    return channel.long.series["1h"].count_at(now) >= 24


def usual(
    channel: Channel, faults: Sequence[tuple[int, float]], now: int, *, by_sample: bool = False
) -> Usual | None:
    """As known at `now`, less the faults, each from one row to another.

    `by_sample` keeps to the recent samples in the first day, and for a counter, whose summaries
    are of its increase a minute.
    """
    are_samples_best = by_sample and (channel.is_rate or not knows_a_day(channel, now))
    for series in () if are_samples_best else reversed(channel.long.series.values()):
        summaries = _without(faults, series.as_of(now), now)
        if summaries.shape[1] >= FEWEST_STRETCHES:
            spare = int(BEYOND * summaries.shape[1])
            low, high = np.sort(summaries[LOW])[spare], np.sort(summaries[HIGH])[-1 - spare]
            mean = np.clip(summaries[MEAN], low, high).mean()
            return Usual(float(low), float(mean), float(high))
    readings = _without(faults, channel.recent.as_of(now), now)[RAW]
    if len(readings) < FEWEST_SAMPLES:
        return None
    spare = int(BEYOND / 10 * len(readings))
    low, high = np.sort(readings)[[spare, -1 - spare]]
    return Usual(float(low), float(readings.mean()), float(high))


def _without(faults: Sequence[tuple[int, float]], entries: Floats, now: int) -> Floats:
    """Samples and summaries have their first row in the same place."""
    starts = entries[ROW]
    stops, is_sound = np.append(starts[1:], now + 1)[: len(starts)], np.ones(len(starts), bool)
    for first, last in faults:
        is_sound &= (stops <= first) | (starts > last)
    return entries[:, is_sound]
