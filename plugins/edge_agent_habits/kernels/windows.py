"""Takes the measures of the windows that end with a minute or an hour."""

import numpy as np

from .measures import (
    AVERAGE,
    AVERAGE_HOURS,
    DOWN,
    HELD,
    HELD_HOURS,
    HELD_LONG,
    HELD_MINUTES,
    HIGH,
    LOW,
    MEAN,
    READINGS,
    STEP,
    SWELL,
    SWELL_MINUTES,
    TIME,
    UP,
)

#: With fewer readings, a level may be one glitch that a slow sensor has not yet taken back.
FEWEST_READINGS = 3.0
MOST_MINUTES = 180
#: A step takes at most STEP_SLACK minutes, between two calm windows of STEP_MINUTES.
STEP_MINUTES = 10
STEP_SLACK = 2
LONGEST_GAP = 300.0


def minutes_for_readings(minutes: np.ndarray, now: int, wanted: float, enough: float) -> int:
    """How many of the latest minutes hold the wanted readings, or 0.

    A sensor that reports on change confirms its value by silence, so `enough` minutes do too.
    """
    readings: float = 0.0
    for count in range(1, min(now + 1, MOST_MINUTES) + 1):
        readings += minutes[now + 1 - count, READINGS]
        if readings >= wanted or count >= enough:
            return count
    return 0


def extremes(table: np.ndarray, low: int, high: int, start: int, stop: int) -> tuple[float, float]:
    lowest: float = np.inf
    highest: float = -np.inf
    for i in range(start, stop):
        lowest = min(lowest, table[i, low])
        highest = max(highest, table[i, high])
    return lowest, highest


def measure_held(
    minutes: np.ndarray, now: int, fewest: int, windows: int, found: np.ndarray
) -> None:
    lowest: float = np.inf
    highest: float = -np.inf
    taken: int = 0
    for window in range(windows):
        length: int = max(HELD_MINUTES[window], fewest)
        if length <= now + 1:
            low, high = extremes(minutes, MEAN, MEAN, now + 1 - length, now + 1 - taken)
            lowest, highest, taken = min(lowest, low), max(highest, high), length
            found[UP, HELD + window], found[DOWN, HELD + window] = lowest, -highest


def measure_step(minutes: np.ndarray, now: int, fewest: int, found: np.ndarray) -> None:
    cut: int = now + 1 - max(fewest, STEP_MINUTES)
    start: int = cut - STEP_SLACK - STEP_MINUTES
    # What happened while the sensor was off the air need not have been sudden.
    if (
        start < 0
        or abs(minutes[now, TIME] - minutes[start, TIME] - 60 * (now - start)) > LONGEST_GAP
    ):
        return
    low_before, high_before = extremes(minutes, MEAN, MEAN, start, start + STEP_MINUTES)
    low, high = extremes(minutes, MEAN, MEAN, cut, now + 1)
    found[UP, STEP], found[DOWN, STEP] = max(0.0, low - high_before), max(0.0, low_before - high)


def measure_swell(minutes: np.ndarray, now: int, found: np.ndarray) -> None:
    total: float = 0.0
    for i in range(now + 1 - SWELL_MINUTES, now + 1):
        total += minutes[i, MEAN]
    found[UP, SWELL], found[DOWN, SWELL] = total / SWELL_MINUTES, -total / SWELL_MINUTES


def measure_hours(hours: np.ndarray, known: int, found: np.ndarray) -> None:
    """`hours` ends with the newest, and only the last `known` are filled."""
    stop: int = len(hours)
    for window in range(len(HELD_HOURS)):
        if HELD_HOURS[window] <= known:
            low, high = extremes(hours, LOW, HIGH, stop - HELD_HOURS[window], stop)
            found[UP, HELD_LONG + window], found[DOWN, HELD_LONG + window] = low, -high
    for window in range(len(AVERAGE_HOURS)):
        if AVERAGE_HOURS[window] <= known:
            average: float = 0.0
            for hour in range(stop - AVERAGE_HOURS[window], stop):
                average += hours[hour, MEAN]
            average /= AVERAGE_HOURS[window]
            found[UP, AVERAGE + window], found[DOWN, AVERAGE + window] = average, -average
