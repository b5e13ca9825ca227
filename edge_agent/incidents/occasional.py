"""A load that mostly rests and is used now and then, such as a washing machine.

Its usual band is just its rest, so each use looks gross, and no two of its days are alike. It is
judged by its earlier uses instead, whether or not those were told.
"""

import numpy as np

from ..memory.channel import Channel
from ..memory.kernels.fields import HIGH, LOW, MEAN

FEWEST_DAYS, FEWEST_USES = 3, 2
#: It is in use in at most this share of its hours.
MOST_USED = 0.25
#: At rest it wavers by at most this share of what it takes in use; this many times that is use.
WAVERING, IN_USE = 0.05, 3.0
#: An ordinary use reaches at most this many times as far as any before.
HIGHER = 1.15
#: Its hours in use, in a day or without a break, may be this many times the most so far, and more.
LONGER, SPARE_HOURS = 1.5, 2
#: An ordinary rest exceeds the mean one by at most this many sds. One in a thousand does not.
REST_SDS = 6.0


def is_in_ordinary_use(channel: Channel, row: int) -> bool:
    """Whether it is such a load, and its last day is like its others."""
    hours = channel.long.series["1h"].as_of(row)
    if (known := hours.shape[1] - 24) < 24 * FEWEST_DAYS or channel.is_rate:
        return False
    minutes = channel.long.lately(60, row)
    latest = [minutes[MEAN].mean(), minutes[LOW].min(), minutes[HIGH].max()]
    means, lows, highs = np.column_stack([hours[[MEAN, LOW, HIGH]], latest])
    past, lately = slice(known), slice(known, None)
    rest = np.sort(lows[past])[known // 2]
    wavering = np.sort(highs[past])[int((1 - 2 * MOST_USED) * known)] - rest
    is_used, is_unbroken = (ends > rest + IN_USE * wavering for ends in (highs, lows))
    days = np.arange(known) // 24
    by_day = np.bincount(days, is_used[past])
    if np.count_nonzero(by_day) < FEWEST_USES or is_used[past].mean() > MOST_USED:
        return False
    if wavering > WAVERING * (means[past][is_used[past]].mean() - rest):
        return False
    longest_run = np.bincount(days, is_unbroken[past]).max()
    return bool(
        highs[lately].max() - rest <= HIGHER * (highs[past].max() - rest)
        and lows[lately].min() >= lows[past].min() - IN_USE * wavering
        and is_used[lately].sum() <= LONGER * by_day.max() + SPARE_HOURS
        and is_unbroken[lately].sum() <= LONGER * longest_run + SPARE_HOURS
        and _has_rested_as_usual(is_used)
    )


def _has_rested_as_usual(is_used: np.ndarray) -> bool:
    used = np.flatnonzero(is_used)
    rests = np.diff(used)[np.diff(used) > 1]
    if not len(rests):
        return False
    spread = max(rests.std(), 2 * rests.mean() / len(rests))  # A few say little of how they vary.
    spread = max(spread, rests.mean() / 2 * (rests.max() > 24))  # What skips days keeps no clock.
    return bool(len(is_used) - used[-1] <= rests.mean() + REST_SDS * spread)
