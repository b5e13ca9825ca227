"""The measures of how a channel's hours miss what was expected of them. All are in its units."""

import numpy as np

from edge_agent import Floats

#: The mean of half a day and of two days; that of a day against the days before; and how much
#: wider than expected it has swung in two days.
BRIEF, LONG, SUDDEN, SWING = range(4)
WINDOWS = (12, 48, 24, 48)
#: What is sudden is set against so many hours, which ended this long before its window began.
BEFORE, ON_ITS_WAY = 72, 12
#: The hours that the latest of all measures need.
REACH = WINDOWS[SUDDEN] + ON_ITS_WAY + BEFORE
#: The share of a window's hours that must be known.
ENOUGH = 2 / 3
#: Days that hardly swing say little of the swing, so this share of the usual variance is added.
DAMPING = 0.3


def means(values: Floats, hours: int, share: float = ENOUGH) -> Floats:
    """Along the last axis, of the known values among each one and those before it."""
    is_known = np.isfinite(values)
    sums = np.cumsum([np.where(is_known, values, 0.0), is_known], axis=-1)
    sums[..., hours:] -= sums[..., :-hours].copy()
    return np.asarray(sums[0] / np.where(sums[1] >= max(share * hours, 1), sums[1], np.nan))


def measures(misses: Floats, expected: Floats, variance: float) -> Floats:
    """By measure and hour. `expected` is less its usual mean, and `variance` its usual one."""
    expected = expected + 0 * misses
    parts = np.array([misses, expected, misses * expected, expected * expected])
    long, level, product, square = means(parts, WINDOWS[LONG])
    swing = (product - long * level) / (square - level * level + DAMPING * variance)
    day, lag = means(misses, WINDOWS[SUDDEN]), WINDOWS[SUDDEN] + ON_ITS_WAY
    before = np.append(np.full(lag, np.nan), means(misses, BEFORE, ENOUGH / 2)[:-lag])
    # The end of an earlier miss is no new one.
    sudden = np.where(np.abs(day) > np.abs(before), day - before, 0 * (day + before))
    return np.array([means(misses, WINDOWS[BRIEF]), long, sudden, swing * np.sqrt(variance)])
