"""Summarises readings by the minute and by longer stretches, and finds the silences among them."""

# pythran export by_minute(float64[], float64[], float64[], float64[], bool,
#                          (float, float, float, float, float), float64[], float64[], float64[])
# pythran export coarsen(float64[:,:] order(C), float, float64[])
# pythran export until_silence(float64[], float, float, float,
#                              float64[], float64[], float64[], float64[])
# pythran export learn_gap(float, float, float64[], float64[], float64[], float64[])
# pythran export stale_after(float, bool, float64[], float64[], float64[], float64[])

import numpy as np

from .fields import CLOSED_AT, FIELDS, FIRST_ROW, HIGH, LOW, MEAN, MINUTE, READINGS, START, WEIGHT
from .gaps import SHORTEST_STALE, is_held, rank, silence_limit, tally

#: A clock that goes back by less than this only jitters, and is taken to stand still.
JITTER = 600.0
#: The weight of a reading that is not held at all, in seconds.
INSTANT = 1e-6
LATEST = 1e12


def add(
    stretch: np.ndarray, mean: float, low: float, high: float, readings: float, weight: float
) -> None:
    stretch[WEIGHT] += weight
    stretch[MEAN] += (mean - stretch[MEAN]) * (weight / stretch[WEIGHT])
    stretch[LOW] = min(stretch[LOW], low)
    stretch[HIGH] = max(stretch[HIGH], high)
    stretch[READINGS] += readings


def turn(stretch: np.ndarray, now: float, closed: list[float], start: float, row: float) -> None:
    """Close the stretch at the row `now`, and open the next."""
    if stretch[WEIGHT]:
        for field in range(CLOSED_AT):
            closed.append(float(stretch[field]))
        closed.append(now)
    stretch[MEAN], stretch[READINGS], stretch[WEIGHT] = 0.0, 0.0, 0.0
    stretch[START], stretch[FIRST_ROW], stretch[LOW], stretch[HIGH] = start, row, np.inf, -np.inf


def as_array(closed: list[float]) -> np.ndarray:
    summaries = np.empty((FIELDS, len(closed) // FIELDS))
    for field in range(FIELDS):
        for i in range(summaries.shape[1]):
            summaries[field, i] = closed[i * FIELDS + field]
    return summaries


def by_minute(
    times: np.ndarray,
    rows: np.ndarray,
    values: np.ndarray,
    known_at: np.ndarray,
    is_rate: bool,
    latest: tuple[float, float, float, float, float],
    minute: np.ndarray,
    counts: np.ndarray,
    seconds: np.ndarray,
) -> tuple[np.ndarray, tuple[float, float, float, float, float]]:
    """The minutes that these readings end, and the new state.

    A level holds until the next reading. A counter's increase is spread back to the last one.
    """
    last_time: float = latest[0]
    last_row: float = latest[1]
    last_value: float = latest[2]
    unspread: float = latest[3]
    age: float = latest[4]
    closed: list[float] = []
    for i in range(len(times)):
        time: float = last_time if last_time - JITTER < times[i] < last_time else times[i]
        if not abs(time) < LATEST:
            continue
        gap: float = time - last_time
        unspread += values[i] if is_rate else 0.0
        if gap > 0.0 and is_held(gap, values[i] == last_value and not is_rate, counts, seconds):
            held: float = unspread / gap * MINUTE if is_rate else last_value
            while last_time < time:
                until: float = min(time, minute[START] + MINUTE)
                add(minute, held, held, held, 0.0, until - last_time)
                last_time = until
                if until == minute[START] + MINUTE:
                    turn(minute, known_at[i], closed, until, rows[i] if until == time else last_row)
        if minute[START] != np.floor(time / MINUTE) * MINUTE:
            turn(minute, known_at[i], closed, np.floor(time / MINUTE) * MINUTE, rows[i])
        if gap > 0.0:
            tally(gap, age, counts, seconds)
            age += gap
        if is_rate:
            minute[READINGS] += 1.0
            unspread = unspread if gap == 0.0 else 0.0
        else:
            add(minute, values[i], values[i], values[i], 1.0, INSTANT)
        last_time, last_row, last_value = time, rows[i], values[i]
    minutes = as_array(closed)
    for i in range(minutes.shape[1] if is_rate else 0):
        # Between two readings that came close together, a rate is mostly the clock's error.
        minutes[LOW, i] = minutes[MEAN, i]
        minutes[HIGH, i] = minutes[MEAN, i]
    return minutes, (last_time, last_row, last_value, unspread, age)


def coarsen(
    minutes: np.ndarray,
    length: float,
    stretch: np.ndarray,
) -> np.ndarray:
    """The stretches of `length` seconds that these minutes end. `stretch` is the open one."""
    closed: list[float] = []
    for i in range(minutes.shape[1]):
        start: float = np.floor(minutes[START, i] / length) * length
        if start != stretch[START]:
            turn(stretch, minutes[CLOSED_AT, i], closed, start, minutes[FIRST_ROW, i])
        add(stretch, minutes[MEAN, i], minutes[LOW, i], minutes[HIGH, i], minutes[READINGS, i], 1.0)
        if minutes[START, i] + MINUTE == start + length:
            turn(stretch, minutes[CLOSED_AT, i], closed, np.nan, 0.0)
    return as_array(closed)


def learn_gap(
    gap: float,
    age: float,
    counts: np.ndarray,
    seconds: np.ndarray,
    longest: np.ndarray,
    longest_at: np.ndarray,
) -> None:
    tally(gap, age, counts, seconds)
    rank(gap, age + gap, longest, longest_at)


def until_silence(
    times: np.ndarray,
    last_time: float,
    age: float,
    fixed_limit: float,
    counts: np.ndarray,
    seconds: np.ndarray,
    longest: np.ndarray,
    longest_at: np.ndarray,
) -> tuple[int, float, float, float]:
    """Learn from these times, up to one that ends a stale gap.

    Returns its index or else their number, the limit that it passed, and the last time and age.
    """
    for i in range(len(times)):
        gap: float = times[i] - last_time
        if 0.0 < gap < LATEST:
            limit: float = fixed_limit if fixed_limit else np.inf
            if not fixed_limit and gap > max(SHORTEST_STALE, longest[1]):
                limit = silence_limit(age, False, counts, seconds, longest, longest_at)
            if gap > limit:
                return i, limit, last_time, age
            learn_gap(gap, age, counts, seconds, longest, longest_at)
            age += gap
        if not -JITTER < gap < 0.0:
            last_time = times[i]
    return len(times), np.inf, last_time, age


def stale_after(
    age: float,
    talks_soon: bool,
    counts: np.ndarray,
    seconds: np.ndarray,
    longest: np.ndarray,
    longest_at: np.ndarray,
) -> float:
    return silence_limit(age, talks_soon, counts, seconds, longest, longest_at)
