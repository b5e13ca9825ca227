"""How likely an ordinary day of a channel is to hold the like of a change.

A cut in the samples is real enough each time a compressor starts. So what came after the cut is
measured in a few ways, and each measure is set against its daily extremes in the long memory.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge_agent import Floats, Memory, Summaries, median, quantile

from .noise import half_squared_move

MINUTE, TEN_MINUTES, HOUR, DAY = 60.0, 600.0, 3600.0, 86_400.0
#: A past is cut into days, or into this many parts if it is young. It needs this many summaries.
FEWEST_PARTS, FEWEST_SUMMARIES = 4, 12
#: A stretch shorter than this is taken from the readings, and a longer one from the summaries.
BRIEF = 600.0
#: A summary that spans this many times a move holds something else, such as a glitch.
UNLIKE = 10.0
#: Noise with long tails reaches up to this many times as far as normal noise.
TAILS = 2.0
#: Daily extremes are taken to vary by at least this share of their distance from the usual value.
LEAST_VARIATION = 0.1
#: In Gumbel's law, the 85th centile lies this many scales above the median.
GUMBEL_SCALES = 1.45


class Measure(NamedTuple):
    """Of a stretch, and of all those of the past. More is more extreme."""

    value: float
    past: Floats
    #: How roughly the past's are known.
    slack: float = 0.0


class Stretch(NamedTuple):
    seconds: float
    mean: float
    low: float
    high: float
    #: Its mean less that of an equally long stretch before it.
    step: float


def chance_of_the_like(memory: Memory, times: Floats, readings: Floats, cut: int) -> float | None:
    """The least chance, over the measures, that a day goes as far. None if too little is known."""
    start = float(times[cut])
    end = float(np.max(memory.minutes.times[-1:] + MINUTE, initial=times[-1]))
    spans = [(start, end)]
    if end - start >= 2 * BRIEF:  # A fault may be over already, or only now be large.
        spans += [(start, (start + end) / 2), ((start + end) / 2, end)]
    noise, chances = math.sqrt(half_squared_move(readings)), []
    for first, last in spans:
        stretch = _stretch(memory, times, readings, first, last)
        if stretch and (known := _past(memory, start, stretch.seconds)):
            past, length = known
            measures = (
                _long_measures(stretch, past, int(stretch.seconds / length))
                if stretch.seconds >= length
                else _brief_measures(stretch, past, length, noise)
            )
            chances += [_chance(measure, length) for measure in measures]
    return min(chances, default=None)


def _stretch(
    memory: Memory, times: Floats, readings: Floats, first: float, last: float
) -> Stretch | None:
    seconds = last - first
    own = Summaries(times, readings, readings, readings, np.ones(len(times)))
    reaching = (s for s in memory if len(s.times) and s.times[0] <= first - min(seconds, BRIEF))
    record = own if seconds < BRIEF else next(reaching, own)
    inside = (record.times >= first) & (record.times <= last)
    before = np.flatnonzero(record.times < first)[-max(1, int(inside.sum())) :]
    if not (inside.any() and len(before)):
        return None
    mean = float(record.mean[inside].mean())
    low, high = float(record.low[inside].min()), float(record.high[inside].max())
    return Stretch(seconds, mean, low, high, mean - float(record.mean[before].mean()))


def _past(memory: Memory, start: float, seconds: float) -> tuple[Summaries, float] | None:
    """The longest record of the time before the change, and the length of its summaries."""
    for record, length in ((memory.hours, HOUR), (memory.ten_minutes, TEN_MINUTES)):
        known = int(np.count_nonzero(record.times + length <= start))
        if known >= max(FEWEST_SUMMARIES, (FEWEST_PARTS - 1) * seconds / length):
            return Summaries(*(field[:known] for field in record)), length
    return None


def _long_measures(stretch: Stretch, past: Summaries, width: int) -> Iterator[Measure]:
    """Against each run of `width` summaries: its range, its mean, the level it held, its step."""
    mean = sliding_window_view(past.mean, width).mean(axis=1)
    low = sliding_window_view(past.low, width).min(axis=1)
    high = sliding_window_view(past.high, width).max(axis=1)
    # The stretch is up to one summary longer than `width`.
    ranges = np.maximum(high[1:], high[:-1]) - np.minimum(low[1:], low[:-1])
    yield Measure(stretch.high - stretch.low, ranges)
    yield Measure(stretch.low - stretch.high, low - high)
    for sign, held, past_held in ((1, stretch.low, low), (-1, stretch.high, high)):
        yield Measure(sign * stretch.mean, sign * mean)
        yield Measure(sign * held, sign * past_held)
        yield Measure(sign * stretch.step, sign * (mean[width:] - mean[:-width]))


def _brief_measures(
    stretch: Stretch, past: Summaries, length: float, noise: float
) -> Iterator[Measure]:
    """A summary only bounds what a shorter stretch inside it did.

    It does so by its extremes, less what noise adds to them, and by how far its mean was moved.
    """
    _, mean, low, high, readings = past
    yield Measure(stretch.high - stretch.low, high - low)
    excess = noise * np.sqrt(2 * np.log(np.maximum(readings, 1)))
    up, down = np.maximum(high - mean - excess, 0), np.maximum(mean - low - excess, 0)
    # Half of the stretch may lie in the next summary.
    dilution = 2 * length / max(stretch.seconds, 1e-3)
    up, down = (np.minimum(a, (dilution - 1) * b + excess) for a, b in ((up, down), (down, up)))
    usual, usual_range = median(mean), median(high - low)
    if usual_range <= 2 * TAILS * median(excess):  # Then the rest of it was at the usual level.
        up, down = (np.minimum(reach, dilution * np.abs(mean - usual)) for reach in (up, down))
    size = max(
        abs(stretch.step), abs(stretch.mean - usual), stretch.high - stretch.low, usual_range
    )
    is_unlike = (high - low > UNLIKE * size) & (size > 0)
    slack = LEAST_VARIATION * float(median(up + down))
    for sign, reach in ((1, up), (-1, down)):
        levels = np.where(is_unlike, sign * usual, sign * mean + reach)
        yield Measure(sign * stretch.mean, levels, slack)
    yield Measure(abs(stretch.step), np.where(is_unlike, 0, up + down))


def _chance(measure: Measure, length: float) -> float:
    """That a day's extreme reaches the value: Gumbel's law, with a longer tail for fewer days."""
    value, past, slack = measure
    if len(past) < 2:
        return 1.0
    size = min(int(DAY / length), max(1, len(past) // FEWEST_PARTS))
    extremes = past[len(past) % size :].reshape(-1, size).max(axis=1)
    middle, upper = median(extremes), quantile(extremes, 0.85)
    least = LEAST_VARIATION * (middle - median(past)) + 1e-12 * abs(middle) + 1e-150
    scale, days = max((upper - middle) / GUMBEL_SCALES, least, slack), len(extremes)
    # What the channel did only yesterday is no change, however rare it was before.
    beyond = float((value - max(middle, extremes[-1])) / scale)
    tail = 0.5 * (1 + beyond / days) ** -days if beyond > 0 else 1.0
    # Once may have been a fault too.
    return max(float(tail), int(np.count_nonzero(extremes >= value) - 1) / days)
