"""When a change began."""

import math

import numpy as np

from ..api.arrays import Floats
from ..common.dates import DAY, HOUR
from ..detection.findings import LEVEL, Finding
from ..memory.channel import NEAR, Channel
from ..memory.kernels.fields import FIRST_ROW, MEAN, START
from .gauge import Gauge

#: The days before a change that show what each hour of the day is like.
FEWEST_DAYS, MOST_DAYS = 2, 7
#: A move has begun once it has made this share of what it is in so many of the latest hours.
FOOT, LATELY = 0.25, 6


def stated(finding: Finding, channel: Channel, time: float) -> float:
    """As its detector gave it."""
    event = finding.event
    if event.condition and event.change_time is not None and not finding.time_scale:
        return event.change_time
    began = channel.time_at(finding.change_row, finding.row)
    # The recent samples leave out glitches and the repeats of a freeze.
    own = (event.change_time or math.nan) / channel.tick if finding.time_scale else math.nan
    if abs(began - own) * channel.tick > NEAR + np.nan_to_num(channel.pace):
        return own
    return time if math.isnan(began) else began


def sharpened(channel: Channel, gauge: Gauge, earliest: int, row: int) -> tuple[int, float] | None:
    """The row and time from which its level has been unlike that of the same hours on earlier days.

    None unless that is hours after the row `earliest`.
    """
    hours = channel.long.series["1h"].as_of(row)
    first = int(hours[FIRST_ROW].searchsorted(earliest))
    before, since = hours[:, max(first - 24 * MOST_DAYS, 0) : first], hours[:, first:]
    if since.shape[1] < 2 or gauge.aspect != LEVEL:
        return None
    expected = np.full(24, gauge.usual)
    if before.shape[1] >= 24 * FEWEST_DAYS:
        for hour in np.unique(_hour_of_day(before)):
            expected[hour] = before[MEAN, _hour_of_day(before) == hour].mean()
    excess = (since[MEAN] - expected[_hour_of_day(since)]) * gauge.direction
    if (size := float(excess[-LATELY:].mean())) <= 0:
        return None
    foot, halfway = (_beyond_from(excess, share * size) for share in (FOOT, 1 / 2))
    # What crept for far longer than the rest of the way took was not yet this move.
    if not (at := max(foot, 2 * halfway - len(excess))):
        return None
    return int(since[FIRST_ROW, at]), float(since[START, at]) / channel.tick


def _beyond_from(excess: Floats, bar: float) -> int:
    """The hour from which it has, on the whole, been beyond the bar."""
    return int(np.cumsum((excess - bar)[::-1])[::-1].argmax())


def _hour_of_day(hours: Floats) -> np.ndarray:
    return np.asarray(hours[START] % DAY // HOUR, int)
