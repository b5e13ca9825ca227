"""A channel's latest readings as they came, from what conditioning has kept of them."""

import numpy as np

from ...api.arrays import Floats
from ...api.quantiles import median
from ...common.dates import SECONDS
from ...conditioning.kernels.fields import RAW, ROW, TIME
from ...conditioning.state import Holding
from ...memory.channel import Channel
from ...memory.kernels.fields import READINGS, START
from ...stream import Stream

#: In usual gaps. Anything shorter may be mere jitter.
SHORTEST_HOLE = 1.9
MOST_REPEATS = 2000


def kept(channel: Channel) -> Floats:
    """With those that have jumped, and may yet prove to be glitches."""
    if channel.held is not None:
        return channel.held[: RAW + 1]
    return np.hstack([channel.recent.latest[: RAW + 1], channel.cleaner.suspects[: RAW + 1]])


def known_rows(stream: Stream) -> Floats:
    """The numbers and times of the rows that any of its channels has kept, in order."""
    known = np.hstack([np.empty((2, 0)), *(kept(one)[[ROW, TIME]] for one in stream.channels)])
    return known[:, np.unique(known[0], return_index=True)[1]]


def readings(stream: Stream, column: int, known: Floats | None = None) -> Floats:
    """Their times and values, in order. A counter's are its increase a minute.

    Conditioning drops a lively channel's repeats, so without them one that is stuck would look
    like one that is silent. With `known_rows`, all channels give one row's repeats the same time.
    """
    channel, last_time = stream.channels[column], stream.absences[column].last_time
    samples = kept(channel)
    per_minute = channel.rows_a_minute(samples) if channel.is_rate else 1.0
    if channel.held is None and samples.shape[1] > 1:
        if Holding(*channel.cleaner.holding).repeats and last_time > samples[TIME, -1]:
            samples = np.column_stack([samples, [last_time, stream.last_row, samples[RAW, -1]]])
        points = np.hstack([samples[[TIME, RAW]], _repeats(channel, samples, known)])
    else:
        points = samples[[TIME, RAW]]
    points[1] *= per_minute
    return points[:, points[0].argsort(kind="stable")]


def _repeats(channel: Channel, samples: Floats, known: Floats | None) -> Floats:
    """They fill each hole in which rows went on coming, and the summaries counted readings."""
    gaps, rows = np.diff(samples[[TIME, ROW]])
    pace = float(median(gaps))
    is_hole = (gaps >= SHORTEST_HOLE * pace) & (gaps < SHORTEST_HOLE * pace * rows)
    if not (pace > 0 and is_hole.any()):
        return np.empty((2, 0))
    spacing = max(pace, gaps[is_hole].sum() / MOST_REPEATS)
    parts = np.where(is_hole, np.minimum((gaps / spacing).round(), rows), 1).clip(1).astype(int)
    before = np.repeat(np.arange(len(gaps)), parts - 1)
    nth = np.arange(len(before)) - before.searchsorted(before) + 1
    times = samples[TIME, before] + gaps[before] * nth / parts[before]
    if known is not None and known.size:
        numbers = (samples[ROW, before] + rows[before] * nth / parts[before]).round()
        times = np.where(numbers <= known[0, -1], np.interp(numbers, *known), times)
    return np.array([times, samples[RAW, before]])[:, _was_heard(channel, times)]


def _was_heard(channel: Channel, times: Floats) -> np.ndarray:
    """By the finest summaries that reach each time."""
    was_heard = np.ones(len(times), bool)
    for scale, series in reversed(channel.long.series.items()):
        if (summaries := series.latest).size:
            starts, stretches = summaries[START], times // SECONDS[scale] * SECONDS[scale]
            is_reached = (stretches >= starts[0]) & (stretches <= starts[-1])
            was_heard[is_reached] = np.isin(stretches[is_reached], starts[summaries[READINGS] > 0])
    return was_heard
