"""A channel's plot as plain data: what happened, and what was expected."""

import math
from typing import Any

import numpy as np

from ...api.arrays import Floats
from ...common.dates import DAY, HOUR
from ..reports.overview import REMEMBERED, describe_channel
from ..streams.live_stream import LiveStream
from .channel_history import ChannelHistory
from .expected import band, band_by_hour

SPANS = {"hour": HOUR, "day": DAY, "month": REMEMBERED}
MOST_PLOTTED, MOST_POINTS = 8, 720
#: Of the span of its values, more than any screen shows.
DIGITS = 5


def plot(live: LiveStream, column: int, start: float, end: float) -> dict[str, Any]:
    channel, rows = live.stream.channels[column], live.stream.rows
    past, unwell = (
        ChannelHistory.of(live.stream, column),
        live.stream.reporter.incidents.unwell_rows(column),
    )
    trace = past.trace(start, end, MOST_POINTS)
    times, values = trace.points[0], _rounded(trace.points[1:]) if trace.step else trace.points[1:]
    are_readings = not past.step_at(start)
    # A counter's readings are its ticks, which its summaries smooth.
    is_ticking = channel.is_rate and are_readings
    is_whole = are_readings and len(past.records) == 1
    return describe_channel(live, column) | {
        "times": times.round(3).tolist(),
        **dict(zip(("mean", "low", "high"), values.tolist(), strict=True)),
        "breaks": past.breaks(trace, end - start),
        "step": trace.step,
        "rate_per": "minute" if channel.is_rate else "",
        "usual": band(channel, unwell, rows, by_sample=is_whole or is_ticking),
        "usual_by_hour": None if is_ticking else band_by_hour(channel, unwell, rows),
    }


def first_plots(live: LiveStream, span: str) -> list[dict[str, Any]]:
    """Up to the stream's last reading, and with no point from before the span."""
    stream, plots = live.stream, []
    with_incidents = {column for one in stream.reporter.incidents.open for column in one.columns}
    numbers = (c for c, one in enumerate(stream.channels) if one.is_watched and not one.texts)
    for column in sorted(numbers, key=lambda column: column not in with_incidents)[:MOST_PLOTTED]:
        one = plot(live, column, start := stream.last_time - SPANS[span], stream.last_time)
        if one["times"]:
            early = int(one["times"][0] < start)
            one |= {key: one[key][early:] for key in ("times", "mean", "low", "high")}
            plots.append(one | {"breaks": [at - early for at in one["breaks"] if at > early]})
    return plots


def _rounded(values: Floats) -> Floats:
    """Means have seventeen digits, which would treble what is sent."""
    span = float(np.ptp(values)) if values.size else 0.0
    return values.round(DIGITS - math.ceil(math.log10(span))) if span > 1e-15 else values
