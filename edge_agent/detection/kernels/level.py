"""How large a move of level at `cut` is, beside the noise and beside the channel's usual moves."""

import math

import numpy as np

from .window import largest_move, mean, median, moving_share, noise, roughness, slope

NOISE_SPAN = 200
#: A long window before the cut suits a steady channel, and a short one a wandering channel.
LONG_LEAD = 128
SHORT_LEAD = 24
#: The share of the shift that the first third after the cut must show, and each other third.
FIRST_SHARE = 0.2
LATER_SHARE = 0.4
#: A channel that moves on fewer of its samples sits within one step of its converter.
CALM_MOVES = 0.2
#: Only independent samples add up to evidence over a long span. In others it finds their wander.
LONG_SPAN = 64
MOST_CORRELATION = 0.3
#: A small move matters only once it has lasted. Until then it must be this many times as large.
BRIEF_FACTOR = 1.4
DRIFT_ERRORS = 3.0
#: The usual move is inflated for a short history, and for few independent windows in it.
SHORT_HISTORY = 20.0
FEW_WINDOWS = 0.3
#: Pulses are common, so each sample short of this span adds to the surprise that is needed.
PULSE_SPAN = 13
PULSE_CAUTION = 0.08
#: A jump stands out by itself if it is this many times the largest before it.
RECORD_JUMP = 2.0
#: So does any move that goes this many sds, and far beyond the range that the channel has kept.
RECORD_REACH = 6.0
RANGES_PER_SURPRISE = 0.3
#: A move of this many standard errors of white noise did happen, surprising or not.
REAL_MOVE = 7.0


def step_estimate(
    x: np.ndarray, sums: np.ndarray, start: int, cut: int, stop: int, phi: float
) -> float:
    """The least-squares size of a step in AR(1) noise. Near phi = 1, only the jump counts."""
    before: float = mean(sums, start + 1, cut) - phi * mean(sums, start, cut - 1)
    first: float = x[cut] - phi * x[cut - 1] - before
    later: float = mean(sums, cut + 1, stop) - phi * mean(sums, cut, stop - 1) - before
    weight: float = (stop - cut - 1) * (1.0 - phi)
    return (first + weight * later) / (1.0 + weight * (1.0 - phi))


def step_error(lead: int, span: int, phi: float, innovation: float) -> float:
    """The sd of that estimate in theory."""
    weight: float = 1.0 + (span - 1) * (1.0 - phi) ** 2
    from_before: float = (1.0 + (span - 1) * (1.0 - phi)) ** 2 / (weight * lead)
    return innovation * math.sqrt((1.0 + from_before) / weight)


def usual_step(
    x: np.ndarray, sums: np.ndarray, regime: np.ndarray, lead: int, cut: int, phi: float
) -> tuple[float, int]:
    """The rms of the same estimate at each earlier sample, and how many those are."""
    span: int = len(x) - cut
    squares: float = 0.0
    count: int = 0
    for at in range(lead, cut - span + 1):
        if regime[at - lead] == regime[at + span - 1]:
            squares += step_estimate(x, sums, at - lead, at, at + span, phi) ** 2
            count += 1
    return math.sqrt(squares / max(count, 1)), count


def drift(x: np.ndarray, travel: np.ndarray, start: int, cut: int, sign: float) -> float:
    """The slope in the direction of the move that both sides of the cut share, if any."""
    stop: int = len(x)
    before: float = sign * slope(x, start, cut)
    error: float = math.sqrt(12.0) * roughness(travel, start, cut) / (cut - start) ** 1.5
    after: float = sign * slope(x, cut, stop)
    after_error: float = math.sqrt(12.0) * roughness(travel, cut, stop) / (stop - cut) ** 1.5
    precision: float = 1.0 / (error * error + 1e-300)
    share: float = precision / (precision + 1.0 / (after_error * after_error + 1e-300))
    shared: float = share * before + (1.0 - share) * after
    if shared <= DRIFT_ERRORS * error * math.sqrt(share):
        return 0.0
    return max(0.0, min(shared + error, before + 2.0 * error, after + 2.0 * after_error))


def lasts(
    x: np.ndarray, sums: np.ndarray, cut: int, base: float, shift: float, coarse: bool
) -> bool:
    """Whether every third of the samples since the cut shows it, as a pulse's do not."""
    span: int = len(x) - cut
    for part in range(3):
        start: int = cut + part * span // 3
        stop: int = cut + (part + 1) * span // 3
        held: float = mean(sums, start, stop) if coarse else median(x, start, stop)
        if (held - base) / shift < (LATER_SHARE if part or span > LONG_SPAN else FIRST_SHARE):
            return False
    return True


def beyond_range(x: np.ndarray, since: int, cut: int, level: float, surprise: float) -> float:
    """The last samples before the cut are left out, since a ramp is named when it is under way."""
    if cut - since < NOISE_SPAN:
        return 0.0
    low: float = np.min(x[since : cut - SHORT_LEAD])
    high: float = np.max(x[since : cut - SHORT_LEAD])
    return max(level - high, low - level) / (RANGES_PER_SURPRISE * surprise * (high - low) + 1e-150)


def level_move(
    x: np.ndarray,
    sums: np.ndarray,
    travel: np.ndarray,
    regime: np.ndarray,
    since: int,
    cut: int,
    resolution: float,
    surprise: float,
    least_sds: float,
    min_change: float,
) -> tuple[float, float]:
    """Its strength, which passes from 1 on, and its shift, which is 0 if it may be only noise."""
    stop: int = len(x)
    span: int = stop - cut
    sd, phi = noise(x, sums, regime, 0 if span > LONG_SPAN else max(0, cut - NOISE_SPAN), cut)
    start: int = max(since, cut - NOISE_SPAN)
    moving: float = moving_share(x, start, cut)
    is_calm: bool = moving < CALM_MOVES
    if span > LONG_SPAN and (is_calm or phi > MOST_CORRELATION):
        return 0.0, 0.0
    steps: float = 1.5 if is_calm or span > LONG_SPAN else 0.6
    sds: float = least_sds if span > LONG_SPAN else BRIEF_FACTOR * least_sds
    smallest: float = max(sds * sd, steps * resolution, min_change, 1e-150)
    rough_before: float = roughness(travel, start, cut)
    rough: float = max(rough_before, roughness(travel, cut, stop), 0.28 * resolution, 1e-150)
    innovation: float = max(
        sd * math.sqrt(1.0 - phi * phi),
        rough_before * (0.5 / moving if is_calm and moving else 0.8),
        0.7 * roughness(travel, cut, stop),
        0.28 * resolution,
        1e-150,
    )
    surprise *= 1.0 + PULSE_CAUTION * max(0, PULSE_SPAN - span)
    wander: float = max(phi, 0.0)
    strongest: float = 0.0
    real_shift: float = 0.0
    for wanted in (max(LONG_LEAD, span), SHORT_LEAD):
        lead: int = min(wanted, cut - since)
        base: float = mean(sums, cut - lead, cut)
        shift: float = mean(sums, cut, stop) - base
        sign: float = 1.0 if shift > 0.0 else -1.0
        if abs(shift) < smallest:
            continue
        size: float = abs(shift) - drift(x, travel, start, cut, sign) * 0.5 * (lead + span)
        if size < smallest or not lasts(x, sums, cut, base, shift, size <= 2.0 * resolution):
            continue
        step: float = step_estimate(x, sums, cut - lead, cut, stop, phi) * size / shift
        caution: float = 1.0 + SHORT_HISTORY / cut + wander
        error: float = step_error(lead, span, phi, innovation)
        strength: float = step / (surprise * error * caution)
        if strength > 0.5:
            usual, count = usual_step(x, sums, regime, lead, cut, phi)
            caution += FEW_WINDOWS * wander * (lead + span) / (count + lead)
            strength = step / (surprise * max(error, usual) * caution)
        jump: float = sign * (x[cut] - x[cut - 1])
        if strength < 1.0 and jump > 0.5 * size:
            record: float = RECORD_JUMP * max(largest_move(x, start, cut), resolution)
            strength = max(strength, jump / max(record, math.sqrt(2.0) * surprise * rough))
        if strength < 1.0 and size > RECORD_REACH * max(rough_before, resolution):
            strength = max(strength, beyond_range(x, since, cut, base + shift, surprise))
        is_real: bool = size > REAL_MOVE * rough * math.sqrt(1.0 / lead + 1.0 / span)
        if (strength >= 1.0 or is_real) and (strength > strongest or not real_shift):
            real_shift = shift
        strongest = max(strongest, strength)
    return strongest, real_shift
