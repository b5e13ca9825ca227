"""The gate's test for a change of spread, by sample-to-sample travel, which ignores drift."""

import math

import numpy as np

from .layout import MIN_CHANGE, SPREAD_FACTOR, SURPRISE
from .past import NOISE_SPAN, TRAVEL, TRAVEL_TO_SD, noise, per_step, usual_move

FEWEST_BEFORE = 32
FEWEST_QUIETER = 48
#: Bursts are common, so the log of the factor must grow by this, per unit of SURPRISE, over the
#: number of samples that it has lasted.
BURST_ALLOWANCE = 7.5
SHORT_BEFORE = 8.0
#: By this much, in logs, it must outdo the most extreme window of the same regime.
RECORD_MARGIN = 0.3
HELD_SHARE = 0.6
SMOOTH = 0.5


def log_ratio(past: np.ndarray, start: int, stop: int, before: float, floor: float) -> float:
    return math.log(max(per_step(past, TRAVEL, start, stop), floor) / max(before, floor))


def spread_strength(
    past: np.ndarray,
    regime: int,
    cut: int,
    stop: int,
    resolution: float,
    settings: np.ndarray,
    bar: float,
) -> float:
    """1 or more if the spread has changed by a large factor for long enough."""
    span: int = stop - cut
    start: int = max(regime, cut - NOISE_SPAN)
    lead: int = cut - start
    if lead < FEWEST_BEFORE:
        return 0.0
    before: float = per_step(past, TRAVEL, start, cut)
    after: float = per_step(past, TRAVEL, cut, stop)
    if TRAVEL_TO_SD * abs(after - before) < settings[MIN_CHANGE]:
        return 0.0
    sign: float = 1.0 if after > before else -1.0
    if sign < 0.0:
        if span < FEWEST_QUIETER or lead < span:
            return 0.0
        # Calm after a burst is no news, so it is the quietest third before that counts.
        for part in range(3):
            first: int = start + part * lead // 3
            before = min(before, per_step(past, TRAVEL, first, start + (part + 1) * lead // 3))

    # Flickering between two steps more or less often is no change of spread.
    move: float = min(usual_move(past, start, cut), usual_move(past, cut, stop))
    floor: float = 0.5 * max(resolution, move) + 1e-150
    needed: float = math.log(settings[SPREAD_FACTOR]) + SHORT_BEFORE / lead
    needed += BURST_ALLOWANCE * settings[SURPRISE] / span
    ratio: float = sign * log_ratio(past, cut, stop, before, floor)
    strength: float = ratio / needed
    if strength < bar:
        return 0.0
    for part in range(3):
        begin: int = cut + part * span // 3
        held: float = sign * log_ratio(past, begin, cut + (part + 1) * span // 3, before, floor)
        strength = min(strength, held / (HELD_SHARE * needed))
    # The travel of a smooth signal is its slope, not its noise.
    if max(before, after) < SMOOTH * noise(past, start, cut, resolution)[0]:
        return 0.0
    record: float = 0.0
    for at in range(regime, cut - span + 1):
        record = max(record, sign * log_ratio(past, at, at + span, before, floor))
    return min(strength, ratio / (record + RECORD_MARGIN))
