"""The gate's test for a bend: a drift that starts, stops or turns."""

import math

import numpy as np

from .layout import MIN_CHANGE, SIZE, SURPRISE
from .past import NOISE_SPAN, TRAVEL, mean, noise, per_step, slope

FEWEST_KNOWN = 128
FEW_WINDOWS = 1.0
#: A channel that has had slopes is expected to lose or gain this share of them.
SLOPE_SHARE = 0.25


def usual_bend(past: np.ndarray, lead: int, cut: int, span: int, sd: float, phi: float) -> float:
    """The rms of the same difference of slopes over all the history, or its sd in theory if more.

    Earlier changes count here: a channel that often bends should not alert each time.
    """
    memory: float = min((1.0 + phi) / (1.001 - phi), span / 4)
    theory: float = 12.0 * sd * sd * max(memory, 1.0) * (span**-3.0 + lead**-3.0)
    squares: float = 0.0
    count: int = max(0, cut - 2 * span + 1)
    for at in range(span, span + count):
        earlier: float = slope(past, at - span, at)
        squares += (slope(past, at, at + span) - earlier) ** 2 + (SLOPE_SHARE * earlier) ** 2
    scarcity: float = FEW_WINDOWS * span / (count + lead)
    return math.sqrt(max(theory, squares / max(count, 1))) * (1.0 + scarcity)


def steadiness(past: np.ndarray, start: int, stop: int, other_slope: float) -> float:
    """How much of its difference from another slope a window shows from each third to the next.

    A step or a pulse inside the window gives it a slope too, but not a steady one.
    """
    third: int = (stop - start) // 3
    early: float = mean(past, start + third, start + 2 * third) - mean(past, start, start + third)
    late: float = mean(past, stop - third, stop) - mean(past, stop - 2 * third, stop - third)
    difference: float = slope(past, start, stop) - other_slope
    return min(
        (early / third - other_slope) / difference, (late / third - other_slope) / difference
    )


def trend_strength(
    past: np.ndarray,
    regime: int,
    cut: int,
    stop: int,
    resolution: float,
    settings: np.ndarray,
    bar: float,
) -> float:
    """1 or more if the slope has changed, steadily and unusually, and has got somewhere."""
    span: int = stop - cut
    start: int = max(regime, cut - 2 * span)
    if 2 * (cut - start) < span or cut < FEWEST_KNOWN:
        return 0.0
    rise: float = slope(past, start, cut)
    bend: float = slope(past, cut, stop) - rise
    excursion: float = abs(bend) * span
    if excursion <= bar * settings[SIZE] * per_step(past, TRAVEL, start, cut):
        return 0.0
    if steadiness(past, cut, stop, rise) < 0.5 or steadiness(past, start, cut, rise + bend) < 0.25:
        return 0.0
    sd, phi = noise(past, max(regime, cut - NOISE_SPAN), cut, resolution)
    smallest: float = max(2.0 * settings[SIZE] * sd, 2.5 * resolution)
    moved: float = abs(mean(past, stop - span // 3, stop) - mean(past, start, cut))
    if excursion < bar * smallest or moved < settings[MIN_CHANGE]:
        return 0.0
    usual: float = usual_bend(past, cut - start, cut, span, sd, phi)
    return min(excursion / smallest, float(abs(bend) / (settings[SURPRISE] * usual + 1e-300)))
