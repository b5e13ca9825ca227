"""The gate's test for a step in level, between a window before `cut` and the one from it on."""

import math

import numpy as np

from .layout import MIN_CHANGE, SIZE, SURPRISE
from .past import (
    MOVES,
    NOISE_SPAN,
    TRAVEL,
    TRAVEL_TO_SD,
    VALUES,
    is_one_regime,
    mean,
    median,
    noise,
    per_step,
    slope,
    usual_move,
)

#: For this long after a change, the signal is presumed to be still on the move.
YOUNG_REGIME = 100
DRIFT_ERRORS = 1.5
DRIFT_SIGNIFICANCE = 2.0
#: The usual swing already holds a steady drift, so only this share of it is discounted again.
DRIFT_DISCOUNT = 0.25
#: The share of the shift that the first third after the cut must show, and each other third.
FIRST_SHARE = 0.1
LATER_SHARE = 0.3
#: A channel that moves on fewer of its samples sits within one step of its converter.
CALM_MOVES = 0.2
#: The usual swing is inflated for a short history, and for few independent windows in it.
SHORT_HISTORY = 20.0
FEW_WINDOWS = 0.3


def drift_share(
    past: np.ndarray, regime: int, start: int, cut: int, stop: int, sign: float
) -> float:
    """How much of a shift a slope that both windows share could explain, if there is a drift."""
    oldest: int = max(regime, cut - NOISE_SPAN)
    # Divided by n^1.5, this is the standard error of a slope over n samples.
    error: float = math.sqrt(12.0) * TRAVEL_TO_SD * per_step(past, TRAVEL, oldest, cut)
    is_young: bool = regime > 0 and cut - regime < YOUNG_REGIME
    evidence: float = sign * slope(past, oldest, cut) * (cut - oldest) ** 1.5
    if not is_young and evidence <= DRIFT_SIGNIFICANCE * error:
        return 0.0
    before: float = (cut - start) ** 3.0
    after: float = (stop - cut) ** 3.0
    shared: float = before * slope(past, start, cut) + after * slope(past, cut, stop)
    rise: float = sign * shared / (before + after) + DRIFT_ERRORS * error / math.sqrt(
        before + after
    )
    return max(0.0, rise) * 0.5 * (stop - start)


def step_estimate(past: np.ndarray, start: int, cut: int, stop: int, phi: float) -> float:
    """The least-squares size of a step in AR(1) noise. Near phi = 1, only the jump counts."""
    before: float = mean(past, start + 1, cut) - phi * mean(past, start, cut - 1)
    first: float = past[VALUES, cut] - phi * past[VALUES, cut - 1] - before
    later: float = mean(past, cut + 1, stop) - phi * mean(past, cut, stop - 1) - before
    weight: float = (stop - cut - 1) * (1.0 - phi)
    return (first + weight * later) / (1.0 + weight * (1.0 - phi))


def usual_step(
    past: np.ndarray, lead: int, cut: int, span: int, phi: float, innovation: float
) -> float:
    """The rms of the same estimate over the channel's own history, or its sd in theory if more."""
    weight: float = 1.0 + (span - 1) * (1.0 - phi) ** 2
    from_before: float = (1.0 + (span - 1) * (1.0 - phi)) ** 2 / (weight * lead)
    theory: float = innovation**2 / weight * (1.0 + from_before)
    squares: float = 0.0
    count: int = 0
    for at in range(lead, cut - span + 1):
        if is_one_regime(past, at - lead, at + span):
            squares += step_estimate(past, at - lead, at, at + span, phi) ** 2
            count += 1
    scarcity: float = FEW_WINDOWS * max(phi, 0.0) * (lead + span) / (count + lead)
    return math.sqrt(max(theory, squares / max(count, 1))) * (1.0 + SHORT_HISTORY / cut + scarcity)


def level_strength(
    past: np.ndarray,
    regime: int,
    start: int,
    cut: int,
    stop: int,
    resolution: float,
    settings: np.ndarray,
    bar: float,
) -> float:
    """1 or more if the step is large, lasting and unusual. Anything below `bar` may come as 0."""
    span: int = stop - cut
    level: float = mean(past, start, cut)
    shift: float = mean(past, cut, stop) - level
    sign: float = 1.0 if shift > 0.0 else -1.0
    drift: float = drift_share(past, regime, start, cut, stop, sign)
    size: float = abs(shift) - drift
    if size <= 0.5 * bar * settings[SIZE] * per_step(past, TRAVEL, start, cut):
        return 0.0

    oldest: int = max(regime, cut - NOISE_SPAN)
    sd, phi = noise(past, oldest, cut, resolution)
    is_calm: bool = per_step(past, MOVES, oldest, cut) < CALM_MOVES
    smallest: float = max(settings[SIZE] * sd, 1.5 * resolution if is_calm else 0.0)
    strength: float = size / max(smallest, settings[MIN_CHANGE])
    if strength < bar:
        return 0.0

    # Lasting: every third of both windows shows it, which a pulse or a few glitches do not.
    for part in range(3):
        held: float = median(past, cut + part * span // 3, cut + (part + 1) * span // 3) - level
        share: float = LATER_SHARE if part else FIRST_SHARE
        strength = min(strength, sign * held / max(0.25 * smallest, share * abs(shift)))
        first: int = start + part * (cut - start) // 3
        away: float = level + shift - mean(past, first, start + (part + 1) * (cut - start) // 3)
        strength = min(strength, sign * away / (LATER_SHARE * abs(shift)))
    if strength < bar:
        return 0.0

    # Judged against both windows' own noise too, lest a burst or a pulse pass for a step.
    innovation: float = max(
        max(sd, 0.7 * noise(past, start, cut, resolution)[0]) * math.sqrt(1.0 - phi * phi),
        0.8 * TRAVEL_TO_SD * per_step(past, TRAVEL, oldest, cut),
        TRAVEL_TO_SD * per_step(past, TRAVEL, cut, stop),
        0.5 * usual_move(past, oldest, cut) if is_calm else 0.0,
    )
    usual: float = usual_step(past, cut - start, cut, span, phi, max(innovation, 0.28 * resolution))
    step: float = sign * step_estimate(past, start, cut, stop, phi)
    surprise: float = step * (1.0 - DRIFT_DISCOUNT * drift / abs(shift)) / (usual + 1e-300)
    return min(strength, float(surprise / settings[SURPRISE]))
