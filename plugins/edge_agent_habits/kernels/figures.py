"""Sets figures of a channel's profile, each over a few windows, against their days, by one rule.

A cell is one figure over one window. Its value is the mean of the middle half of those hours, or of
the top third less the very highest, so that a brief event does not move it. It is new once it has
beaten the record of its days by a margin times that record's own distance from the usual.
"""

# pythran export judge(float64[:,:] order(C), int, int, float64[:,:] order(C),
#                      float32[:,:,:] order(C), float64[], float64[], float, int)

import math

import numpy as np

from .cells import (
    FIGURE,
    HIGHEST,
    HIGHEST_HOUR,
    HOUR_COUNT,
    HOUR_TOTAL,
    HOURS_KEPT,
    IS_MOVEMENT,
    IS_OF_TOP,
    KEPT,
    KNOWN,
    LOWEST,
    LOWEST_HOUR,
    MARGINS,
    MEAN,
    WINDOW,
)

#: A whole week, so that a weekend is among them.
FEWEST_DAYS = 7
#: A day counts once it is this many hours older than a cell's window.
LAG = 6
#: With this many days known, the margin is twice its settled size.
YOUNG_DAYS = 4.0
#: The share of the whole range of the days that is added to a record's distance.
SLACK = 0.15
#: However alike its days are, a level must beat its record by this share of their own swing.
LEAST_SWING = 0.1
#: Movement is judged by ratios. It must beat its record by at least this much, as a logarithm.
LEAST_RATIO = 0.3
#: Movement below this share of its mean, plus this many of the sensor's steps, is as good as none.
#: Less is needed to call it lost, since a sensor that has gone dull still moves a little.
NEGLIGIBLE = (0.1, 0.02)
NEGLIGIBLE_STEPS = (0.25, 0.125)


def ordinary(
    hours: np.ndarray, stop: int, figure: int, window: int, is_of_top: float, ordered: np.ndarray
) -> float:
    count: int = 0
    for hour in range(max(stop - window, 0), stop):
        value: float = hours[hour, figure]
        if abs(value) < 1e100:
            at: int = count
            while at and ordered[at - 1] > value:
                ordered[at] = ordered[at - 1]
                at -= 1
            ordered[at] = value
            count += 1
    if 4 * count < 3 * window:
        return np.nan
    first: int = count - count // 3 if is_of_top else (count + 2) // 4
    last: int = count - (count + 6) // 12 if is_of_top else count - first
    total: float = 0.0
    for at in range(first, last):
        total += ordered[at]
    return total / (last - first)


def record(days: np.ndarray, troubles: np.ndarray, stop: int, cell: int, side: int) -> float:
    """That of the days with no trouble, or what two troubles have both reached."""
    healthy: float = -np.inf
    worst: int = -1
    for day in range(stop):
        if not troubles[day]:
            healthy = max(healthy, float(days[day, cell, side]))
        elif worst < 0 or days[day, cell, side] > days[worst, cell, side]:
            worst = day
    for day in range(stop):
        if troubles[day] and troubles[day] != troubles[worst]:
            healthy = max(healthy, float(days[day, cell, side]))
    return healthy


def usual(
    days: np.ndarray, troubles: np.ndarray, stop: int, cell: int
) -> tuple[float, float, float]:
    """Of the days with no trouble: their number, the middle one's mean, and the figure's mean."""
    means = np.empty(stop)
    known: int = 0
    total: float = 0.0
    hours: float = 0.0
    for day in range(stop):
        if days[day, cell, KNOWN] and not troubles[day]:
            means[known] = days[day, cell, MEAN]
            known += 1
            total += days[day, cell, HOUR_TOTAL]
            hours += days[day, cell, HOUR_COUNT]
    if not hours:
        return 0.0, np.nan, np.nan
    ordered = np.sort(means[:known])
    return float(known), (ordered[known // 2] + ordered[(known - 1) // 2]) / 2.0, total / hours


def swing(days: np.ndarray, troubles: np.ndarray, stop: int, cell: int) -> float:
    """The least that the hours of a day with no trouble have spanned."""
    least: float = np.inf
    for day in range(stop):
        if days[day, cell, HOUR_COUNT] and not troubles[day]:
            least = min(least, float(days[day, cell, HIGHEST_HOUR] + days[day, cell, LOWEST_HOUR]))
    return least


def resolution(steps: np.ndarray, troubles: np.ndarray, stop: int) -> float:
    """The finest step of the middle day among those on which it moved at all."""
    finest = np.empty(stop)
    known: int = 0
    for day in range(stop):
        if steps[day] < np.inf and not troubles[day]:
            finest[known] = steps[day]
            known += 1
    return np.sort(finest[:known])[known // 2] if known else np.nan


def excess(
    value: float,
    cells: np.ndarray,
    cell: int,
    side: int,
    days: np.ndarray,
    troubles: np.ndarray,
    steps: np.ndarray,
    stop: int,
    caution: float,
) -> tuple[float, float]:
    """By how many margins the value has beaten its record, and what is usual."""
    sign: float = 1.0 - 2.0 * side
    own: float = sign * record(days, troubles, stop, cell, side)
    if not sign * (value - own) > 0.0:
        return 0.0, np.nan
    known, typical, mean = usual(days, troubles, stop, cell)
    step: float = resolution(steps, troubles, stop)
    if known < FEWEST_DAYS or math.isnan(step):
        return 0.0, np.nan
    other: float = -sign * record(days, troubles, stop, cell, 1 - side)
    middle: float = typical
    least: float = step + LEAST_SWING * swing(days, troubles, stop, cell)
    if cells[cell, IS_MOVEMENT]:
        none: float = NEGLIGIBLE[side] * mean + NEGLIGIBLE_STEPS[side] * step
        value, own = math.log(value + none), math.log(own + none)
        other, middle, least = math.log(other + none), math.log(middle + none), LEAST_RATIO
    distance: float = abs(own - middle) + SLACK * abs(own - other)
    margin: float = (cells[cell, MARGINS + side] * distance + least) * (1.0 + YOUNG_DAYS / known)
    return sign * (value - own) / (caution * margin), typical


def begin_day(days: np.ndarray, troubles: np.ndarray, steps: np.ndarray) -> None:
    for day in range(len(days) - 1):
        troubles[day], steps[day] = troubles[day + 1], steps[day + 1]
        for cell in range(days.shape[1]):
            for kept in range(KEPT):
                days[day, cell, kept] = days[day + 1, cell, kept]
    today: int = len(days) - 1
    troubles[today], steps[today] = 0.0, np.inf
    for cell in range(days.shape[1]):
        for kept in range(KEPT):
            days[today, cell, kept] = -np.inf if kept < MEAN else 0.0


def note(days: np.ndarray, cell: int, value: float, figure: float) -> None:
    today: int = len(days) - 1
    if not math.isnan(value):
        days[today, cell, HIGHEST] = max(float(days[today, cell, HIGHEST]), value)
        days[today, cell, LOWEST] = max(float(days[today, cell, LOWEST]), -value)
        days[today, cell, KNOWN] += 1.0
        days[today, cell, MEAN] += (value - days[today, cell, MEAN]) / days[today, cell, KNOWN]
    if abs(figure) < 1e100:
        days[today, cell, HIGHEST_HOUR] = max(float(days[today, cell, HIGHEST_HOUR]), figure)
        days[today, cell, LOWEST_HOUR] = max(float(days[today, cell, LOWEST_HOUR]), -figure)
        days[today, cell, HOUR_TOTAL] += figure
        days[today, cell, HOUR_COUNT] += 1.0


def judge(
    hours: np.ndarray,
    first: int,
    seen: int,
    cells: np.ndarray,
    days: np.ndarray,
    troubles: np.ndarray,
    steps: np.ndarray,
    caution: float,
    step_column: int,
) -> tuple[list[tuple[int, int, float, float, float]], int]:
    """Take the hours from `first` on, of which `seen` came before, up to one that is new.

    Returns (cell, side, value, usual value, excess) for each that is, and the hour to go on from.
    """
    beyond: list[tuple[int, int, float, float, float]] = []
    ordered = np.empty(HOURS_KEPT)
    today: int = len(days) - 1
    now: int = first
    while now < len(hours) and not beyond:
        hour_of_day: int = (seen + now - first) % 24
        if not hour_of_day:
            begin_day(days, troubles, steps)
        now += 1
        if hours[now - 1, step_column] < steps[today]:
            steps[today] = hours[now - 1, step_column]
        for cell in range(len(cells)):
            figure: int = int(cells[cell, FIGURE])
            window: int = int(cells[cell, WINDOW])
            value: float = ordinary(hours, now, figure, window, cells[cell, IS_OF_TOP], ordered)
            note(days, cell, value, hours[now - 1, figure])
            stop: int = today - (window + LAG - hour_of_day + 22) // 24
            for side in range(2):
                if cells[cell, MARGINS + side]:
                    score, typical = excess(
                        value, cells, cell, side, days, troubles, steps, stop, caution
                    )
                    if score > 1.0:
                        beyond.append((cell, side, value, typical, score))
    return beyond, now
