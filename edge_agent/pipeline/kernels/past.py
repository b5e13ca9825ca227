"""A channel's recent past, laid out so that any window's mean, slope or spread is quick to get.

Row VALUES has the values, oldest first. Element i of each other row is a sum over those before i.
"""

import math

import numpy as np

from .layout import HISTORY, MARK, RESTART, RING_SIZE, VALUE

VALUES = 0
SUM = 1
MOMENT = 2
TRAVEL = 3
MOVES = 4
CUTS = 5
PAST_ROWS = 6

#: Noise is measured over at most this many samples.
NOISE_SPAN = 200
#: For white noise, the sd over the mean distance between neighbours.
TRAVEL_TO_SD = 0.886


def load(past: np.ndarray, ring: np.ndarray, newest: int) -> tuple[int, int]:
    """Fill `past` up to a sample. Returns its length, and where in it the current regime starts."""
    length: int = 1
    while length < HISTORY and ring[MARK, (newest + 1 - length) & (RING_SIZE - 1)] != RESTART:
        length += 1
    regime: int = 0
    origin: float = ring[VALUE, newest & (RING_SIZE - 1)]
    last: float = ring[VALUE, (newest + 1 - length) & (RING_SIZE - 1)] - origin
    total: float = 0.0
    moment: float = 0.0
    travel: float = 0.0
    moves: float = 0.0
    cuts: float = 0.0
    for i in range(length):
        at: int = (newest + 1 - length + i) & (RING_SIZE - 1)
        value: float = ring[VALUE, at] - origin
        total += value
        moment += i * value
        travel += abs(value - last)
        moves += float(value != last)
        last = value
        if ring[MARK, at] and ring[MARK, at] <= newest + 1:
            regime = i
            cuts += 1.0
        past[VALUES, i] = value
        past[SUM, i + 1] = total
        past[MOMENT, i + 1] = moment
        past[TRAVEL, i + 1] = travel
        past[MOVES, i + 1] = moves
        past[CUTS, i + 1] = cuts
    return length, regime


def mean(past: np.ndarray, start: int, stop: int) -> float:
    return float((past[SUM, stop] - past[SUM, start]) / (stop - start))


def slope(past: np.ndarray, start: int, stop: int) -> float:
    count: float = stop - start
    total: float = past[SUM, stop] - past[SUM, start]
    moment: float = past[MOMENT, stop] - past[MOMENT, start] - 0.5 * (start + stop - 1) * total
    return 12.0 * moment / (count * (count * count - 1.0))


def per_step(past: np.ndarray, row: int, start: int, stop: int) -> float:
    """The mean of TRAVEL or MOVES over the steps inside a window."""
    return float((past[row, stop] - past[row, start + 1]) / (stop - start - 1))


def usual_move(past: np.ndarray, start: int, stop: int) -> float:
    """The mean size of the steps that are not 0."""
    return per_step(past, TRAVEL, start, stop) / (per_step(past, MOVES, start, stop) + 1e-9)


def is_one_regime(past: np.ndarray, start: int, stop: int) -> bool:
    return bool(past[CUTS, stop] == past[CUTS, start + 1])


def median(past: np.ndarray, start: int, stop: int) -> float:
    ordered = np.sort(past[VALUES, start:stop])
    return float(0.5 * (ordered[(stop - start - 1) // 2] + ordered[(stop - start) // 2]))


def noise(past: np.ndarray, start: int, stop: int, resolution: float) -> tuple[float, float]:
    """The sd around a window's straight line, and the lag-1 correlation of what is left."""
    rise: float = slope(past, start, stop)
    line: float = mean(past, start, stop) - 0.5 * rise * (stop - start - 1)
    squares: float = 0.0
    products: float = 0.0
    last: float = 0.0
    for i in range(start, stop):
        rest: float = past[VALUES, i] - line - rise * (i - start)
        squares += rest * rest
        products += rest * last
        last = rest
    correlation: float = products / squares if squares else 0.0
    # Fitting a line to few samples makes what is left look less correlated than it is.
    correlation += (2.0 + 4.0 * correlation) / (stop - start)
    sd: float = max(math.sqrt(squares / (stop - start - 2)), 0.35 * resolution, 1e-150)
    return sd, max(-0.3, min(correlation, 1.0))
