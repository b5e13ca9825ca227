"""Turns a counter's readings into increases, and notices when a channel has been misjudged."""

# pythran export increases(float64[], float64[], (float, float, float))
# pythran export until_doubted(float64[], (float, float, float))
# pythran export keep_rising(float64[], (float, float, float))

import math

import numpy as np

MOST_FALLS = 2.5
FORGIVING = 0.999
FEWEST_RISES = 12.0
LONGEST_HOLD = 100.0
TRUE_DIGITS = 13.0


def count_fall(falls: float, last: float, reading: float) -> float:
    """A counter may fall back towards zero, or round the end of a signed integer, and not else."""
    if reading > last:
        return falls * FORGIVING
    is_restart: bool = 0.0 <= reading <= 0.5 * last or abs(reading + last) < 0.25 * last
    return falls + float(reading < last and not is_restart)


def exact_rise(last: float, reading: float) -> float:
    """Without the error of floating point, which is large beside a small increase."""
    digits: float = np.floor(math.log10(max(abs(last), abs(reading), 1e-200)))
    grain: float = 10.0 ** (digits - TRUE_DIGITS)
    return float(np.floor((reading - last) / grain + 0.5) * grain)


def increases(
    rows: np.ndarray, readings: np.ndarray, state: tuple[float, float, float]
) -> tuple[np.ndarray, np.ndarray, tuple[float, float, float]]:
    """Each reading's increase, NaN where it fell, and the rows over which that came."""
    last, last_row, falls = state
    rises, spans = np.empty(len(rows)), np.empty(len(rows))
    for i in range(len(rows)):
        rises[i] = exact_rise(last, readings[i]) if readings[i] >= last else np.nan
        spans[i] = rows[i] - last_row
        falls = count_fall(falls, last, readings[i])
        last, last_row = readings[i], rows[i]
    return rises, spans, (last, last_row, falls)


def until_doubted(readings: np.ndarray, state: tuple[float, float, float]) -> int:
    """The index of the reading at which a supposed counter has fallen too often, or -1."""
    last, _, falls = state
    for i in range(len(readings)):
        if not math.isnan(readings[i]):
            falls = count_fall(falls, last, readings[i])
            last = readings[i]
            if falls > MOST_FALLS:
                return i
    return -1


def keep_rising(
    readings: np.ndarray, state: tuple[float, float, float]
) -> tuple[int, tuple[float, float, float]]:
    """The index of the reading at which a supposed level proves to be a slow counter, or -1.

    In the state that is returned, `rises` is -1 once the channel has fallen.
    """
    last, rises, seen = state
    for i in range(len(readings)):
        if readings[i] < last:
            return -1, (last, -1.0, seen)
        if not math.isnan(readings[i]):
            rises += float(readings[i] > last)
            seen += float(rises > 0.0)
            last = readings[i]
            if rises >= FEWEST_RISES and seen < LONGEST_HOLD * rises:
                return i, (last, rises, seen)
    return -1, (last, rises, seen)
