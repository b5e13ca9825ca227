"""Learns a stated period, and takes its swing out of the signal.

`profile` has the mean of each phase bin, and in its second row the samples behind that mean.
"""

import math

import numpy as np

from .layout import CYCLE_LEARNED, CYCLE_START, OVERLAP_BINS, PERIOD, PERIOD_BINS

CYCLES_REMEMBERED = 4
TIMING_BINS = 2
FEWEST_BINS = 4
EDGE_NOISES = 1.5
#: With this many samples remembered for each bin, a blurred edge lasts long enough to alert.
CROWDED = 16


def position(time: float, state: np.ndarray) -> float:
    """In bins since the first sample."""
    return float((time - state[CYCLE_START]) / state[PERIOD] * PERIOD_BINS)


def learn_first_cycle(time: float, value: float, state: np.ndarray, profile: np.ndarray) -> None:
    at: float = position(time, state)
    if not at >= 0.0 or (at >= PERIOD_BINS and np.count_nonzero(profile[1]) < FEWEST_BINS):
        # The very first sample, or the clock has jumped.
        profile[:] = 0.0
        state[CYCLE_START] = time
        at = 0.0
    if at >= PERIOD_BINS + OVERLAP_BINS:
        close_first_cycle(profile)
        state[CYCLE_LEARNED] = 1.0
        return
    b = int(at)
    profile[1, b] += 1.0
    profile[0, b] += (value - profile[0, b]) / profile[1, b]


def close_first_cycle(profile: np.ndarray) -> None:
    """Remove the drift over the cycle, which would leave a step at its seam, and fill the gaps."""
    drift: float = 0.0
    pairs: int = 0
    for b in range(OVERLAP_BINS):
        if profile[1, b] and profile[1, PERIOD_BINS + b]:
            drift += profile[0, PERIOD_BINS + b] - profile[0, b]
            pairs += 1
    for b in range(PERIOD_BINS):
        profile[0, b] -= drift / max(pairs, 1) * b / PERIOD_BINS
    known: int = 0
    for b in range(1, PERIOD_BINS + 1):
        if profile[1, b % PERIOD_BINS]:
            rise: float = (profile[0, b % PERIOD_BINS] - profile[0, known]) / (b - known)
            for gap in range(known + 1, b):
                profile[0, gap] = profile[0, known] + rise * (gap - known)
            known = b
    mean: float = np.mean(profile[0, :PERIOD_BINS])
    per_cycle: float = max(1.0, np.mean(profile[1, :PERIOD_BINS]))
    for b in range(PERIOD_BINS):
        profile[0, b] -= mean
    profile[1, PERIOD_BINS] = CYCLES_REMEMBERED * per_cycle


def swing_at(at: float, profile: np.ndarray) -> float:
    lower: int = int(math.floor(at - 0.5))
    share: float = at - 0.5 - lower
    left, right = profile[0, lower % PERIOD_BINS], profile[0, (lower + 1) % PERIOD_BINS]
    return float(left + share * (right - left))


def is_mistimed(at: float, deviation: float, noise: float, profile: np.ndarray) -> bool:
    """Whether an unusual value is one that the cycle has a little earlier or later."""
    bend: float = swing_at(at - 1.0, profile) + swing_at(at + 1.0, profile)
    is_at_edge: bool = abs(bend - 2.0 * swing_at(at, profile)) > EDGE_NOISES * noise
    if abs(deviation) < 3.0 * noise and not (is_at_edge and profile[1, PERIOD_BINS] > CROWDED):
        return False
    wanted: float = swing_at(at, profile) + deviation
    lowest: float = np.inf
    highest: float = -np.inf
    for shift in range(-TIMING_BINS, TIMING_BINS + 1):
        near: float = profile[0, (int(math.floor(at)) + shift) % PERIOD_BINS]
        lowest = min(lowest, near)
        highest = max(highest, near)
    reach: float = min(3.0 * noise, 0.25 * (highest - lowest))
    return lowest - reach <= wanted <= highest + reach


def refine(at: float, deviation: float, noise: float, profile: np.ndarray) -> None:
    """Clipped, so that a real change leaves no echo at the same time of the next cycle."""
    b: int = int(math.floor(at)) % PERIOD_BINS
    profile[1, b] = min(profile[1, b] + 1.0, profile[1, PERIOD_BINS])
    profile[0, b] += max(-noise, min(deviation, noise)) / max(profile[1, b], 2.0)
