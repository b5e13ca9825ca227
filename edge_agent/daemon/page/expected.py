"""What is expected of a channel: its usual band, and that of each hour if it keeps to the clock."""

import numpy as np

from ...common.dates import HOUR
from ...memory.channel import Channel
from ...memory.kernels.fields import HIGH, LOW, START
from ...memory.usual import BEYOND, RowSpans, usual, without
from .channel_history import whole_turns

#: Each hour of the day must have been seen on a whole week's days.
FEWEST_DAYS = 7
#: By chance alone, an hour's extremes are a little closer together than those of all hours.
NARROWER = 0.7


def band(channel: Channel, unwell: RowSpans, now: int, *, by_sample: bool) -> list[float] | None:
    found, turns = usual(channel, unwell, now, by_sample=by_sample), whole_turns(channel)
    return [found.low + turns, found.high + turns] if found else None


def band_by_hour(channel: Channel, unwell: RowSpans, now: int) -> list[list[float]] | None:
    """For each hour of the day in UTC. None unless that says clearly more than one band does."""
    hours = without(unwell, channel.long.series["1h"].as_of(now), now)
    of_day, bands = hours[START] // HOUR % 24, []
    for hour in range(24):
        lows, highs = np.sort(hours[[LOW, HIGH]][:, of_day == hour])
        if len(lows) < FEWEST_DAYS:
            return None
        spare = int(BEYOND * len(lows))
        bands.append([lows[spare], highs[-1 - spare]])
    whole = usual(channel, unwell, now)
    if not whole or np.diff(bands).mean() >= NARROWER * (whole.high - whole.low):
        return None
    return [[float(end) + whole_turns(channel) for end in ends] for ends in bands]
