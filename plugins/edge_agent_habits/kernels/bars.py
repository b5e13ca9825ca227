"""From a channel's days to the bars that a measure must pass to be new.

A bar is the record, plus a margin times the record's own distance from the usual value. So a
channel whose days differ widely gets wide bars, with no model of why they differ.
"""

# pythran export bars(float64[:,:] order(C), float64[:,:] order(C), float, float)
# pythran export usual_levels(float64[:,:] order(C))
# pythran export switches(float64[:,:] order(C))
# pythran export merged(float64[:,:] order(C))

import math

import numpy as np

from .measures import (
    AVERAGE,
    COUNTS,
    DEVIATION,
    DOWN,
    HELD,
    MEASURES,
    PEAK,
    PEAKS,
    QUANTUM,
    RESTING,
    SPACING,
    SPELL,
    STARTS,
    STEP,
    SUMS,
    SWELL,
    UP,
    YOUNG_DAYS,
)

FEWEST_DAYS = 2.0
#: With readings over three hours apart, a day tells only this share of what it otherwise would.
SLOW_DAY = 0.15
#: Their shares of the margin. A peak or a swell is only an outlier, and steps come in all sizes.
PEAK_WEIGHT = 0.05
SWELL_WEIGHT = 0.15
STEP_WEIGHT = 1.5
#: The least distance: of the mean deviation for a level; in minutes and of the record for a spell.
LEAST_DEVIATIONS = 0.3
LEAST_MINUTES = 10.0
LEAST_SPELL = 0.2
#: A spike is this many mean deviations out, and well beyond any level that was held.
SPIKE_DEVIATIONS = 5.0
#: From this many days on, one day's step is no habit.
DAYS_FOR_SECOND_STEP = 5
#: A load switches if it rests for this share of the day, and has started this often.
RESTING_SHARE = 0.25
FEWEST_STARTS = 5.0
STARTS_A_DAY = 0.4
#: Of the way from its resting level to its usual top.
OFF_SHARE = 0.15
ON_SHARE = 0.3


def ordered(days: np.ndarray, column: int) -> np.ndarray:
    values = np.empty(len(days))
    for day in range(len(days)):
        values[day] = days[day, column]
    return np.sort(values)


def total(days: np.ndarray, column: int) -> float:
    result: float = 0.0
    for day in range(len(days)):
        result += days[day, column]
    return result


def most(days: np.ndarray, column: int, sign: float) -> float:
    result: float = -np.inf
    for day in range(len(days)):
        result = max(result, sign * days[day, column])
    return sign * result


def merged(days: np.ndarray) -> np.ndarray:
    """All as one."""
    one = np.empty((1, days.shape[1]))
    for column in range(days.shape[1]):
        if SUMS <= column < QUANTUM:
            one[0, column] = total(days, column)
        else:
            one[0, column] = most(days, column, 1.0 if column < SUMS else -1.0)
    return one


def is_slow(days: np.ndarray) -> bool:
    """Whether readings are more than three hours apart on most days."""
    slow: int = 0
    for day in range(len(days)):
        slow += int(math.isinf(days[day, SPACING]))
    return 2 * slow > len(days)


def switches(days: np.ndarray) -> bool:
    """Whether it is a load that goes on and off."""
    measured: float = 0.0
    resting: float = 0.0
    for day in range(len(days)):
        if not math.isnan(days[day, RESTING]):
            measured, resting = measured + 1.0, resting + days[day, RESTING]
    has_started: bool = total(days, STARTS) >= max(FEWEST_STARTS, STARTS_A_DAY * measured)
    return has_started and resting > RESTING_SHARE * 1440.0 * measured


def usual_levels(days: np.ndarray) -> tuple[float, float, float, float, float, float, float]:
    """Of one day or more, in the order of `Levels`."""
    half: int = len(days) // 2
    # Where readings are hours apart, no window of minutes has enough of them.
    held: int = HELD + 1 if most(days, PEAKS + HELD + 1, -1.0) > -np.inf else PEAK
    tops, negated_bottoms = ordered(days, PEAKS + held), ordered(days, PEAKS + MEASURES + held)
    top: float = tops[half]
    bottom: float = -negated_bottoms[len(days) - 1 - half]
    highest: float = tops[len(days) - 1]
    lowest: float = -negated_bottoms[len(days) - 1]
    middle: float = total(days, SUMS + AVERAGE) / total(days, COUNTS + AVERAGE)
    room: float = 0.5 * max(highest - lowest, 0.0)
    noise: float = SPIKE_DEVIATIONS * ordered(days, DEVIATION)[(len(days) - 1) // 2] / 1440.0
    # A channel that has never moved gives no scale for a spike, and a slow one has none.
    room = np.inf if not room + noise or is_slow(days) else room
    swing: float = top - bottom if top > bottom else np.nan
    return (
        middle,
        min(lowest - room, middle - noise),
        max(highest + room, middle + noise),
        bottom,
        bottom + OFF_SHARE * swing,
        bottom + ON_SHARE * swing,
        ordered(days, SPACING)[half],
    )


def record_of(days: np.ndarray, precedents: np.ndarray, side: int, measure: int) -> float:
    column: int = PEAKS + side * MEASURES + measure
    if measure == STEP and len(days) >= DAYS_FOR_SECOND_STEP:
        return max(float(ordered(days, column)[len(days) - 2]), float(precedents[side, measure]))
    return max(most(days, column, 1.0), float(precedents[side, measure]))


def usual_of(days: np.ndarray, side: int, measure: int, unknown: float) -> float:
    count: float = total(days, COUNTS + side * MEASURES + measure)
    return total(days, SUMS + side * MEASURES + measure) / count if count else unknown


def days_known(days: np.ndarray, side: int, measure: int) -> float:
    """The first day ends before a long window has had much of a say."""
    column: int = COUNTS + side * MEASURES + measure
    fullest: float = most(days, column, 1.0)
    known: float = 0.0
    for day in range(len(days)):
        known += float(days[day, column] > 0.25 * fullest)
    return known


def weight(measure: int) -> float:
    if measure in (PEAK, SWELL):
        return PEAK_WEIGHT if measure == PEAK else SWELL_WEIGHT
    return STEP_WEIGHT if measure == STEP else 1.0


def bars(
    days: np.ndarray, precedents: np.ndarray, margin: float, min_change: float
) -> tuple[np.ndarray, np.ndarray]:
    """The records and the bars, by side and measure. An infinite bar is not in force.

    `precedents` count as records too.
    """
    records, limits = np.zeros((2, MEASURES)), np.full((2, MEASURES), np.inf)
    is_load: bool = switches(days)
    day_share: float = SLOW_DAY if is_slow(days) else 1.0
    least_level: float = LEAST_DEVIATIONS * total(days, DEVIATION) / 1440.0 / max(len(days), 1)
    quantum: float = most(days, QUANTUM, -1.0)
    if math.isinf(quantum):
        # It has never moved, so its first step may be just one of its converter.
        least_level += 0.0 if min_change else abs(usual_of(days, UP, PEAK, 0.0)) * 0.01
        quantum = 0.0
    # Between off and on, rounding averages out, even on a counter that ticks once a minute.
    goes_off: bool = is_load and not record_of(days, precedents, DOWN, PEAK)
    for side in range(2):
        for measure in range(MEASURES):
            # A level must be held for twice as long as ever: it is set against a shorter window.
            shorter: int = measure - int(HELD < measure < AVERAGE)
            known: float = days_known(days, side, shorter) * day_share
            is_unknown: bool = not known if measure == PEAK else known < FEWEST_DAYS
            if is_unknown or measure == HELD or (measure == SPELL and not is_load):
                continue
            # On a slow sensor, a window of hours can hold fewer readings than one of minutes.
            record: float = max(
                record_of(days, precedents, side, measure),
                record_of(days, precedents, side, shorter),
            )
            usual: float = max(
                usual_of(days, side, measure, -np.inf), usual_of(days, side, shorter, 0.0)
            )
            least: float = least_level + (
                0.0 if goes_off and AVERAGE <= measure < STEP else quantum
            )
            least = LEAST_MINUTES + LEAST_SPELL * record if measure == SPELL else least
            caution: float = margin * weight(measure) * (1.0 + YOUNG_DAYS / max(known, 1.0))
            bar: float = record + caution * (max(record - usual, 0.0) + least)
            bar = bar if measure == SPELL else max(bar, usual + min_change)
            records[side, measure], limits[side, measure] = record, bar + 1e-12 * abs(bar)
    return records, limits
