"""Learns the gaps between a sensor's reports: which are its routine, and which a silence.

`counts` and `seconds` tally the gaps by octave, from below 2 s on. `longest` has the two longest,
and `longest_at` the age at which each came.
"""

import math

import numpy as np

from .fields import DAY

HALF_LIFE = 14.0 * DAY
REMEMBERED = 28.0 * DAY
#: Gaps are routine once they have come this often, and take this share of the time.
FEWEST_ROUTINE = 2.9
ROUTINE_SHARE = 0.05
#: A value holds for this many routine gaps. After more, the sensor was off the air.
HELD_GAPS = 2.5
LONGEST_HELD = 2.0 * DAY
#: A sensor keeps a pace if this share of its gaps lies in one octave.
ONE_PACE = 0.7

FEWEST_GAPS = 8.0
SHORTEST_STALE = 5.0
#: A device that should talk at once, before it has shown its pace.
FIRST_STALE = 60.0
#: A burst of fewer gaps or seconds than this may be one event, and says nothing of a pace.
BURST_GAPS = 30.0
BURST_SECONDS = 4.0
BURST_STALE = 3600.0
#: A sensor whose gaps differ by this factor reports on events, and must first show its nights.
IRREGULAR = 4.0
SETTLING = 3.0 * DAY


def routine_gap(counts: np.ndarray, seconds: np.ndarray) -> float:
    """The longest gap that is routine, or 0."""
    routine: float = 0.0
    shorter: float = 0.0
    for octave in range(len(counts) - 1):
        shorter += seconds[octave]
        alike: float = seconds[octave] + seconds[octave + 1]
        is_frequent: bool = counts[octave] + counts[octave + 1] >= FEWEST_ROUTINE
        if counts[octave] and is_frequent and alike >= ROUTINE_SHARE * shorter:
            routine = alike / (counts[octave] + counts[octave + 1])
    return routine


def median_gap(counts: np.ndarray, seconds: np.ndarray) -> float:
    left: float = 0.5 * np.sum(counts)
    for octave in range(len(counts)):
        left -= counts[octave]
        if left < 0.0:
            return float(seconds[octave] / counts[octave])
    return 0.0


def is_held(gap: float, is_repeat: bool, counts: np.ndarray, seconds: np.ndarray) -> bool:
    if gap <= 2.0 or gap <= min(HELD_GAPS * routine_gap(counts, seconds), LONGEST_HELD):
        return True
    # A sensor that reports on change, and so keeps no pace, repeats a value to say that it held.
    gaps: float = np.sum(counts)
    if not is_repeat or gap > DAY or gaps < BURST_GAPS:
        return False
    is_uneven: bool = routine_gap(counts, seconds) > IRREGULAR * median_gap(counts, seconds)
    return is_uneven or bool(np.max(counts) < ONE_PACE * gaps)


def tally(gap: float, age: float, counts: np.ndarray, seconds: np.ndarray) -> None:
    is_due: bool = np.floor((age + gap) / HALF_LIFE) > np.floor(age / HALF_LIFE)
    if is_due and np.sum(counts) > 2.0 * BURST_GAPS:
        for octave in range(len(counts)):
            counts[octave] *= 0.5
            seconds[octave] *= 0.5
    own: int = int(min(math.log(gap) / math.log(2.0), len(counts) - 2.0)) if gap >= 2.0 else 0
    counts[own] += 1.0
    seconds[own] += gap


def rank(gap: float, age: float, longest: np.ndarray, longest_at: np.ndarray) -> None:
    if age - longest_at[1] > REMEMBERED:
        longest[1] = 0.0
    if age - longest_at[0] > REMEMBERED:
        longest[0], longest_at[0] = longest[1], longest_at[1]
        longest[1] = 0.0
    if gap >= longest[0]:
        longest[1], longest_at[1] = longest[0], longest_at[0]
        longest[0], longest_at[0] = gap, age
    elif gap >= longest[1]:
        longest[1], longest_at[1] = gap, age


def silence_limit(
    age: float,
    talks_soon: bool,
    counts: np.ndarray,
    seconds: np.ndarray,
    longest: np.ndarray,
    longest_at: np.ndarray,
) -> float:
    """The silence that is stale, or infinity if that cannot be said yet."""
    gaps: float = np.sum(counts)
    if gaps < FEWEST_GAPS:
        return max(FIRST_STALE, 10.0 * float(longest[0])) if talks_soon else np.inf
    # Few gaps say little about the longest that is normal, and one outage is no habit.
    limit: float = max(routine_gap(counts, seconds), 0.6 * longest[1]) * (5.0 + 200.0 / (gaps + 1))
    limit = max(limit, SHORTEST_STALE)
    if age - longest_at[0] < DAY:
        # A spell of bad reception is one fault.
        limit = max(limit, min(2.0 * longest[0], 6.0 * limit))
    if talks_soon:
        return limit
    if gaps < BURST_GAPS or age < BURST_SECONDS:
        limit = max(limit, BURST_STALE)
    uneven: float = longest[1] if gaps >= 3.0 * BURST_GAPS else longest[0]
    if age < SETTLING and uneven > IRREGULAR * max(median_gap(counts, seconds), 1.0):
        limit = max(limit, DAY)
    return limit
