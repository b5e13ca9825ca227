"""The band in which a channel's readings usually lie."""

from typing import NamedTuple

import numpy as np

from ..conditioning.kernels.fields import RAW, ROW
from .channel import Channel
from .kernels.fields import FIRST_ROW, HIGH, LOW, MEAN

#: The share of stretches that may reach beyond it on either side, as glitches and faults do.
BEYOND = 0.05
FEWEST_STRETCHES, FEWEST_SAMPLES = 12, 8


class Usual(NamedTuple):
    low: float
    mean: float
    high: float


def knows_a_day(channel: Channel, now: int) -> bool:
    return len(channel.long.series["1h"].as_of(now)[MEAN]) >= 24


def usual(channel: Channel, before: int, now: int, *, by_sample: bool = False) -> Usual | None:
    """From what came before a row, as known at `now`. `by_sample` keeps to the recent samples in
    the first day, and for a counter, whose summaries are of its increase a minute.
    """
    are_samples_best = by_sample and (channel.is_rate or not knows_a_day(channel, now))
    for series in () if are_samples_best else reversed(channel.long.series.values()):
        summaries = series.as_of(now)
        # The last one that began before that row may reach past it.
        summaries = summaries[:, : max(summaries[FIRST_ROW].searchsorted(before) - 1, 0)]
        if summaries.shape[1] >= FEWEST_STRETCHES:
            spare = int(BEYOND * summaries.shape[1])
            low, high = np.sort(summaries[LOW])[spare], np.sort(summaries[HIGH])[-1 - spare]
            mean = np.clip(summaries[MEAN], low, high).mean()
            return Usual(float(low), float(mean), float(high))
    samples = channel.recent.as_of(now)
    readings = samples[RAW, : samples[ROW].searchsorted(before)]
    if len(readings) < FEWEST_SAMPLES:
        return None
    return Usual(float(readings.min()), float(readings.mean()), float(readings.max()))
