"""Says what a stream's channels read in a window, as far as it is remembered."""

import math
from collections.abc import Iterator

import numpy as np

from ..api.arrays import Floats
from ..common.dates import SECONDS
from ..conditioning.kernels.fields import RAW, TIME
from ..detection.logbook import CODE, EntryKind
from ..incidents.wording import in_unit, number
from ..memory.channel import Channel
from ..memory.kernels.fields import START
from ..memory.recall import finest
from ..memory.usual import knows_a_day, usual
from .inquiry import Inquiry

MOST_GAPS = 3


def lines(inquiry: Inquiry) -> Iterator[str]:
    for column in inquiry.columns:
        yield from (f"{inquiry.name(column)} {words}" for words in _of_channel(inquiry, column))
    if more := len(inquiry.watched) - len(inquiry.columns):
        yield f"{more} more channels, in which less happened, are left out; ask for one by name."


def is_forgotten(inquiry: Inquiry) -> bool:
    """Whether the window lies before all that is remembered, of a stream that is older."""
    channels = [inquiry.stream.channels[column] for column in inquiry.watched]
    hours = [(one.long.series["1h"], one.tick) for one in channels if not one.texts]
    return bool(hours) and all(
        one.count > one.size and one.latest[START, 0] > inquiry.window.last * tick
        for one, tick in hours
    )


def was_heard(inquiry: Inquiry) -> bool:
    channels = [inquiry.stream.channels[column] for column in inquiry.watched]
    return any(one.texts or _stretches(inquiry, one).size for one in channels)


def _of_channel(inquiry: Inquiry, column: int) -> Iterator[str]:
    stream, channel = inquiry.stream, inquiry.stream.channels[column]
    if channel.texts:
        if (now := stream.states[column].now).code >= 0:
            since = (
                "" if math.isnan(now.since) else f" since {inquiry.when(now.since / channel.tick)}"
            )
            yield f"has been {channel.shown(now.code)}{since}; its earlier values are not kept."
        return
    if not (stretches := _stretches(inquiry, channel)).size:
        yield "gave no reading that is remembered."
        return
    is_rate = channel.is_rate and channel.held is None
    rate = f" a {stream.reporter.writer.rate_per}" * is_rate
    read = _range(channel, stretches[2].min(), stretches[3].max())
    words = f"{'rose by' if is_rate else 'was at'} {read}{rate}"
    if channel.compass:
        words = f"turned within {number(stretches[3].max() - stretches[2].min())}°"
        words += "; below, its degrees may run on past a whole turn"
    elif knows_a_day(channel, stream.rows) and (
        band := usual(channel, stream.reporter.incidents.unwell_rows(column), stream.rows)
    ):
        words += f"; it is usually at {_range(channel, band.low, band.high)}"
    yield f"{words}."
    if channel.held is not None:
        wanted = stream.config.table.warmup
        yield f"is not watched for changes yet: it has {channel.held.shape[1]} of {wanted} samples."
    for first, last in _gaps(inquiry, column, stretches)[:MOST_GAPS]:
        yield f"was not heard from about {inquiry.when(first)} to {inquiry.when(last)}."
    set_aside = [
        one for one in inquiry.entries if (one.kind, one.column) == (EntryKind.GLITCH, column)
    ]
    for reason, what in ((CODE, "error code"), ("", "stray reading")):
        if own := [one for one in set_aside if one.reason == reason]:
            count = sum(one.times for one in own)
            which = f"1 {what}, of" if count == 1 else f"{count} {what}s, such as"
            value = in_unit(own[0].words, "" if reason else channel.unit)
            example = f"{value} at {inquiry.when(own[0].time)}"
            yield f"had {which} {example}, which the detectors were spared."


def _range(channel: Channel, low: float, high: float) -> str:
    ends = dict.fromkeys(number(float(end)) for end in (low, high))
    return in_unit(" to ".join(ends), channel.unit)


def _stretches(inquiry: Inquiry, channel: Channel) -> Floats:
    """The start, end, low and high of each, from the finest record that has each part."""
    samples = channel.recent.latest if channel.held is None else channel.held
    newest, minutes = samples[[TIME, RAW]], channel.long.series["1m"].latest[START]
    newest[0] *= channel.tick
    if channel.is_rate and channel.held is None:
        newest[1] *= channel.rows_a_minute(samples)
    # The samples lack glitches and repeats, but only they have the last minute.
    newest = newest[:, newest[0] >= minutes.max(initial=-np.inf) + SECONDS["1m"]]
    starts, _, lows, highs, lengths = finest(channel.long, newest)
    known = np.array([starts / channel.tick, (starts + lengths) / channel.tick, lows, highs])
    return known[:, (known[1] >= inquiry.window.first) & (known[0] <= inquiry.window.last)]


def _earliest(channel: Channel) -> float:
    starts = (series.latest[START, :1] / channel.tick for series in channel.long.series.values())
    return float(np.concatenate(list(starts)).min(initial=np.inf))


def _gaps(inquiry: Inquiry, column: int, stretches: Floats) -> list[tuple[float, float]]:
    """The memory holds a value until the next, unless the sensor was off the air."""
    stream, (first, last, _) = inquiry.stream, inquiry.window
    tick, pace = stream.channels[column].tick, stream.absences[column].pace
    starts, ends = np.append(stretches[0], last), np.append(first, stretches[1])
    least = np.full(len(starts), max(SECONDS["1m"], 3 * pace.usual_gap) / tick)
    least[-1] = max(least[-1], pace.limit(talks_soon=False) / tick)
    if _earliest(stream.channels[column]) >= starts[0]:  # Nothing is known of the time before.
        least[0] = math.inf
    return [(float(ends[at]), float(starts[at])) for at in np.flatnonzero(starts - ends > least)]
