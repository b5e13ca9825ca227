"""The small plot in a device's line: its last day, or as much of that as it has had."""

from typing import Any, NamedTuple

import numpy as np

from ...common.dates import DAY, MINUTE
from ..streams.live_stream import LiveStream
from .channel_history import ChannelHistory
from .expected import band

POINTS, WIDTH, HEIGHT = 72, 299, 99
#: However seldom a point is added, the last one must not be far behind the value beside it.
LONGEST_KEPT = 2 * MINUTE


class Drawn(NamedTuple):
    #: The channel's own object, which `relearn` replaces.
    source: int
    time: float
    lasts: float
    sparkline: dict[str, Any] | None


class Sparklines:
    """Each is kept for a while, since hundreds are asked for every few seconds."""

    def __init__(self) -> None:
        self._drawn: dict[tuple[str, int], Drawn] = {}

    def of(self, live: LiveStream, column: int) -> dict[str, Any] | None:
        stream, now = live.stream, live.now
        old, source = self._drawn.get((stream.name, column)), id(stream.channels[column])
        if not (old and old.source == source and abs(now - old.time) < old.lasts):
            sparkline = _sparkline(live, column)
            lasts = min(sparkline["seconds"] / POINTS, LONGEST_KEPT) if sparkline else 0.0
            old = self._drawn[stream.name, column] = Drawn(source, now, lasts, sparkline)
        return old.sparkline

    def keep_only(self, streams: set[str]) -> None:
        self._drawn = {key: one for key, one in self._drawn.items() if key[0] in streams}


def _sparkline(live: LiveStream, column: int) -> dict[str, Any] | None:
    """Its points and its usual band, on scales from 0 to `WIDTH` and to `HEIGHT`."""
    channel, end = live.stream.channels[column], live.now
    if not (past := ChannelHistory.of(live.stream, column)).records:
        return None
    start = min(max(end - DAY, past.records[-1].first), end - 1)
    trace = past.trace(start, end, POINTS)
    times, means = trace.points[:2]
    if times[-1] < start:
        return None
    unwell = live.stream.reporter.incidents.unwell_rows(column)
    usual = band(channel, unwell, live.stream.rows, by_sample=len(past.records) == 1)
    known = np.append(means, usual or [])
    span = float(np.ptp(known))
    heights = (known - known.min()) / span * HEIGHT if span else np.full(len(known), HEIGHT / 2)
    xs = np.clip((times - start) / (end - start) * WIDTH, 0, WIDTH)
    ys = heights.round().astype(int).tolist()
    return {
        "seconds": round(end - start),
        "x": xs.round().astype(int).tolist(),
        "y": ys[: len(means)],
        "breaks": past.breaks(trace, end - start),
        "band": ys[len(means) :],
        "usual": usual,
    }
