"""The scale of each channel's noise, from differences, which its changes hardly touch."""

import numpy as np

from edge_agent import Floats, median, quantile

#: A channel with more repeats than this is rounded to steps as large as its noise.
MOST_REPEATS = 0.2
#: A reading's time is taken to be known to this share of the time between two.
TIMING = 0.1
#: For normal noise: the sd over the upper quartile of sizes, and where differences are clipped.
QUARTILE_TO_SD, CLIP_SDS, CLIPPED_VARIANCE = 0.869, 2.5, 0.978


def half_squared_move(x: Floats) -> float:
    """The variance of white noise that would move as much. For AR(1), 1 - phi of its variance."""
    moves = np.abs(np.diff(x) - median(np.diff(x)))
    largest = CLIP_SDS * QUARTILE_TO_SD * quantile(moves, 0.75)
    return float(np.mean(np.minimum(moves, largest) ** 2) / CLIPPED_VARIANCE / 2)


def blur(x: Floats) -> float:
    """The variance of what the readings do not resolve: their rounding, or on a slope their timing.

    Without it, a run of equal values or a straight line would be a block with no noise.
    """
    moves = np.abs(np.diff(x))
    if moves.any() and np.mean(moves == 0) > MOST_REPEATS:
        # Not the very smallest move, since converted readings often jitter in the last digit.
        step = quantile(moves[moves > 0], 0.25) / (1 if np.count_nonzero(moves) > 8 else 8)
        return float(step**2 / 12)
    return float((TIMING * median(np.diff(x))) ** 2)
