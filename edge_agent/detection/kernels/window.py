"""Measures of a window of values `x`, which ends with the newest sample.

Element i of `sums` adds up the values before i, and of `travel` the distances between them.
`regime` numbers the stretches between the changes that were accepted.
"""

import math

import numpy as np

#: For white noise, the sd over the mean distance between neighbours.
TRAVEL_TO_SD = 0.886


def running_sums(values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """`x`, which is measured from the newest value lest a large level cost digits, and its sums."""
    x, sums, travel = np.empty(len(values)), np.empty(len(values) + 1), np.empty(len(values) + 1)
    newest: float = values[len(values) - 1]
    last: float = values[0] - newest
    total: float = 0.0
    distance: float = 0.0
    sums[0], travel[0] = 0.0, 0.0
    for i in range(len(values)):
        value: float = values[i] - newest
        total += value
        distance += abs(value - last)
        x[i], sums[i + 1], travel[i + 1], last = value, total, distance, value
    return x, sums, travel


def mean(sums: np.ndarray, start: int, stop: int) -> float:
    return float((sums[stop] - sums[start]) / (stop - start))


def median(x: np.ndarray, start: int, stop: int) -> float:
    ordered = np.sort(x[start:stop])
    return float(0.5 * (ordered[(stop - start - 1) // 2] + ordered[(stop - start) // 2]))


def deviation(x: np.ndarray, sums: np.ndarray, start: int, stop: int) -> float:
    """The mean distance from the mean, which a spike sways less than it does the sd."""
    middle: float = mean(sums, start, stop)
    total: float = 0.0
    for i in range(start, stop):
        total += abs(x[i] - middle)
    return total / (stop - start)


def roughness(travel: np.ndarray, start: int, stop: int) -> float:
    """The sd of white noise that would travel as far. Drift hardly adds to it."""
    return float(TRAVEL_TO_SD * (travel[stop] - travel[start + 1]) / (stop - start - 1))


def moving_share(x: np.ndarray, start: int, stop: int) -> float:
    moves: float = 0.0
    for i in range(start + 1, stop):
        moves += float(x[i] != x[i - 1])
    return moves / (stop - start - 1)


def largest_move(x: np.ndarray, start: int, stop: int) -> float:
    largest: float = 0.0
    for i in range(max(start, 0) + 1, min(stop, len(x))):
        largest = max(largest, abs(x[i] - x[i - 1]))
    return largest


def jump_at(x: np.ndarray, cut: int) -> float:
    """The part of a step that came between two samples, less any spike, such as a motor's start."""
    lasting: float = abs(median(x, cut, cut + 7) - median(x, cut - 5, cut))
    return min(largest_move(x, cut - 2, cut + 3), lasting)


def slope(x: np.ndarray, start: int, stop: int) -> float:
    count: float = stop - start
    moment: float = 0.0
    for i in range(start, stop):
        moment += (i - 0.5 * (start + stop - 1)) * x[i]
    return 12.0 * moment / (count * (count * count - 1.0))


def noise(
    x: np.ndarray, sums: np.ndarray, regime: np.ndarray, start: int, stop: int
) -> tuple[float, float]:
    """The sd about each regime's mean, and the lag-1 correlation, which is near 1 for a drift."""
    squares: float = 0.0
    products: float = 0.0
    regimes: int = 0
    first: int = start
    while first < stop:
        end: int = first + 1
        while end < stop and regime[end] == regime[first]:
            end += 1
        level: float = mean(sums, first, end)
        last: float = 0.0
        for i in range(first, end):
            squares += (x[i] - level) * (x[i] - level)
            products += (x[i] - level) * last
            last = x[i] - level
        first = end
        regimes += 1
    correlation: float = products / squares if squares else 0.0
    # Taking means out makes what is left look less correlated than it is.
    correlation += regimes * (1.0 + 3.0 * correlation) / (stop - start)
    return math.sqrt(squares / max(stop - start - regimes, 1)), max(-0.3, min(correlation, 1.0))


def best_step(sums: np.ndarray, start: int, stop: int) -> int:
    """Where one step fits best."""
    best: int = start
    best_gain: float = -1.0
    for cut in range(start + 2, stop - 1):
        shift: float = mean(sums, cut, stop) - mean(sums, start, cut)
        if shift * shift * (stop - cut) * (cut - start) > best_gain:
            best, best_gain = cut, shift * shift * (stop - cut) * (cut - start)
    return best
