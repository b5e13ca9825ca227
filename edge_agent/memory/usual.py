"""The band in which a channel's readings usually lie."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..api.arrays import Floats
from ..common.dates import DAY
from ..conditioning.kernels.fields import RAW, ROW
from .channel import Channel
from .kernels.fields import HIGH, LOW, MEAN

#: The share of stretches that may reach beyond it on either side, as glitches and faults do.
BEYOND = 0.05
FEWEST_STRETCHES, FEWEST_SAMPLES = 12, 8
#: Until it knows more than a week's holiday and its weekends, it may know only an empty house.
YOUNG_DAYS = 9

#: The first and last row of each.
RowSpans = Sequence[tuple[int, float]]


class Usual(NamedTuple):
    low: float
    mean: float
    high: float


def knows_a_day(channel: Channel, now: int) -> bool:
    return channel.long.series["1h"].count_at(now) >= 24


def knows_habits(channel: Channel, unwell: RowSpans, now: int) -> bool:
    hours = without(unwell, channel.long.series["1h"].as_of(now), now)
    return bool(hours.shape[1] >= 24 * YOUNG_DAYS)


def usual(channel: Channel, unwell: RowSpans, now: int, *, by_sample: bool = False) -> Usual | None:
    """As known at `now`, less the faults, each from one row to another.

    `by_sample` keeps to the recent samples in the first day, and for a counter, whose summaries
    smooth its ticks. A counter's band is of its increase a minute.
    """
    are_samples_best = by_sample and (channel.is_rate or not knows_a_day(channel, now))
    for series in () if are_samples_best else reversed(channel.long.series.values()):
        summaries = without(unwell, series.as_of(now), now)
        if summaries.shape[1] >= FEWEST_STRETCHES:
            spare = int(BEYOND * summaries.shape[1])
            low, high = np.sort(summaries[LOW])[spare], np.sort(summaries[HIGH])[-1 - spare]
            mean = np.clip(summaries[MEAN], low, high).mean()
            return Usual(float(low), float(mean), float(high))
    recent = channel.recent.as_of(now)
    readings = without(unwell, recent, now)[RAW] * (
        channel.rows_a_minute(recent) if channel.is_rate else 1
    )
    if len(readings) < FEWEST_SAMPLES:
        return None
    spare = int(BEYOND / 10 * len(readings))
    low, high = np.sort(readings)[[spare, -1 - spare]]
    return Usual(float(low), float(readings.mean()), float(high))


def usual_day(channel: Channel, before: int, now: int) -> tuple[float, float, float] | None:
    """Of the whole days before a row: their seconds, and their middle lowest and highest value."""
    hours = without([(before, math.inf)], channel.long.series["1h"].as_of(now), now)
    days = min(hours.shape[1] // 24, 28)
    if not days:
        return None
    lows, highs = hours[[LOW, HIGH], -24 * days :].reshape(2, days, 24)
    low, high = np.sort(lows.min(axis=1))[(days - 1) // 2], np.sort(highs.max(axis=1))[days // 2]
    return days * DAY, float(low), float(high)


def without(unwell: RowSpans, entries: Floats, now: int) -> Floats:
    """Samples and summaries have their first row in the same place."""
    starts = entries[ROW]
    stops, is_sound = np.append(starts[1:], now + 1)[: len(starts)], np.ones(len(starts), bool)
    for first, last in unwell:
        is_sound &= (stops <= first) | (starts > last)
    return entries[:, is_sound]
