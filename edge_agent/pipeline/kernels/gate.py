"""v1"""

# pythran export scan(float64[:,:] order(C), int, int, float64[])
# pythran export strength(float64[:,:] order(C), int, int, float64[])

import math

import numpy as np

from .layout import (
    HISTORY,
    LEVEL_CHANGE,
    MIN_CHANGE,
    NOTHING,
    RESOLUTION,
    RING_SIZE,
    SIZE,
    SPREAD_CHANGE,
    SPREAD_FACTOR,
    SURPRISE,
    TREND_CHANGE,
)
from .past import (
    MOVES,
    PAST_ROWS,
    TRAVEL,
    VALUES,
    is_one_regime,
    load,
    mean,
    median,
    noise,
    per_step,
    slope,
)

LEVEL_SPANS = (8, 12, 18, 27, 40, 60)
SPREAD_SPANS = (12, 24, 48, 96)
TREND_SPANS = (40, 80, 160)
FEWEST_BEFORE = 12
NOISE_SPAN = 200


def jump(past: np.ndarray, start: int, cut: int, stop: int, phi: float) -> float:
    before: float = mean(past, start + 1, cut) - phi * mean(past, start, cut - 1)
    first: float = past[VALUES, cut] - phi * past[VALUES, cut - 1] - before
    later: float = mean(past, cut + 1, stop) - phi * mean(past, cut, stop - 1) - before
    weight: float = (stop - cut - 1) * (1.0 - phi)
    return (first + weight * later) / (1.0 + weight * (1.0 - phi))


def level_strength(
    past: np.ndarray, regime: int, cut: int, stop: int, resolution: float, s: np.ndarray, bar: float
) -> float:
    start: int = max(regime, cut - int(s[4]))
    n: int = stop - cut
    m: int = cut - start
    level: float = mean(past, start, cut)
    shift: float = mean(past, cut, stop) - level
    sign: float = 1.0 if shift > 0.0 else -1.0
    drift: float = max(0.0, sign * slope(past, start, cut)) * 0.5 * (stop - start) * s[5]
    size: float = abs(shift) - drift
    if size < bar * 0.5 * s[SIZE] * per_step(past, TRAVEL, start, cut):
        return 0.0
    oldest: int = max(regime, cut - NOISE_SPAN)
    sd: float = 0.0
    phi: float = 0.0
    sd, phi = noise(past, oldest, cut)
    sd = max(sd, s[6] * resolution)
    phi = max(0.0, min(phi + (2.0 + 4.0 * phi) / (cut - oldest), 1.0))
    calm: bool = per_step(past, MOVES, oldest, cut) < s[7]
    smallest: float = max(s[SIZE] * sd, s[MIN_CHANGE], 1.5 * resolution if calm else 0.0)
    strength: float = size / smallest
    if strength < bar:
        return 0.0
    for part in range(3):
        held: float = sign * (median(past, cut + part * n // 3, cut + (part + 1) * n // 3) - level)
        strength = min(strength, held / (s[8] * smallest), held / (s[9] * abs(shift)) * strength)
    if strength < bar:
        return 0.0
    weight: float = 1.0 + (n - 1) * (1.0 - phi) ** 2
    innovation: float = max(
        sd * sd * (1.0 - phi * phi), 0.5 * per_step(past, TRAVEL, oldest, cut) ** 2
    )
    theory: float = innovation / weight * (1.0 + (1.0 + (n - 1) * (1.0 - phi)) ** 2 / (weight * m))
    squares: float = 0.0
    top: float = 0.0
    count: int = 0
    for at in range(m, cut - n + 1):
        if is_one_regime(past, at - m, at + n):
            j: float = jump(past, at - m, at, at + n, phi)
            squares += j * j
            top = max(top, abs(j))
            count += 1
    usual: float = math.sqrt(max(theory, squares / max(count, 1))) * (
        1.0 + s[10] / (count + cut - oldest)
    )
    seen: float = sign * jump(past, start, cut, stop, phi)
    return min(strength, seen / max(s[SURPRISE] * usual, s[11] * top, 1e-300))


def spread_strength(
    past: np.ndarray, regime: int, cut: int, stop: int, resolution: float, s: np.ndarray, bar: float
) -> float:
    n: int = stop - cut
    start: int = max(regime, cut - NOISE_SPAN)
    if cut - start < 32:
        return 0.0
    floor: float = 0.5 * resolution + 1e-300
    before: float = per_step(past, TRAVEL, start, cut)
    after: float = per_step(past, TRAVEL, cut, stop)
    if abs(after - before) < s[MIN_CHANGE]:
        return 0.0
    sign: float = 1.0 if after > before else -1.0
    if sign < 0.0:
        if n < 48:
            return 0.0
        for part in range(3):
            m = cut - start
            before = min(
                before, per_step(past, TRAVEL, start + part * m // 3, start + (part + 1) * m // 3)
            )
    needed: float = math.log(s[SPREAD_FACTOR]) + s[12] / n + s[16] / (cut - start)
    ratio: float = sign * math.log(max(after, floor) / max(before, floor))
    strength: float = ratio / needed
    if strength < bar:
        return 0.0
    for part in range(3):
        held: float = per_step(past, TRAVEL, cut + part * n // 3, cut + (part + 1) * n // 3)
        strength = min(
            strength, sign * math.log(max(held, floor) / max(before, floor)) / (s[13] * needed)
        )
    top: float = 0.0
    for at in range(start if s[17] else regime, cut - n + 1 if s[17] else cut - n - n // 2):
        top = max(
            top,
            sign * math.log(max(per_step(past, TRAVEL, at, at + n), floor) / max(before, floor)),
        )
    return min(strength, ratio / (top + s[14]))


def trend_strength(
    past: np.ndarray, regime: int, cut: int, stop: int, resolution: float, s: np.ndarray, bar: float
) -> float:
    n: int = stop - cut
    start: int = max(regime, cut - 2 * n)
    m: int = cut - start
    if m < n * s[18]:
        return 0.0
    bend: float = slope(past, cut, stop) - slope(past, start, cut)
    if abs(bend) * n < bar * s[SIZE] * per_step(past, TRAVEL, start, cut):
        return 0.0
    sd: float = 0.0
    phi: float = 0.0
    sd, phi = noise(past, max(regime, cut - NOISE_SPAN), cut)
    sd = max(sd, 0.5 * resolution)
    phi = max(0.0, min(phi + (2.0 + 4.0 * phi) / m, 0.98))
    strength: float = (
        abs(bend) * n / max(s[19] * s[SIZE] * sd, s[MIN_CHANGE], 2.5 * resolution, 1e-300)
    )
    if strength < bar:
        return 0.0
    theory: float = (
        12.0 * sd * sd * min((1.0 + phi) / (1.0 - phi), n / 4) * (1.0 / n**3 + 1.0 / m**3)
    )
    squares: float = 0.0
    count: int = 0
    for at in range(n, cut - n + 1):
        if is_one_regime(past, at - n, at + n):
            squares += (slope(past, at, at + n) - slope(past, at - n, at)) ** 2
            count += 1
    usual: float = math.sqrt(max(theory, squares / max(count, 1))) * (1.0 + s[20] * n / (count + m))
    return min(strength, abs(bend) / (s[15] * s[SURPRISE] * usual + 1e-300))


def strongest(
    past: np.ndarray, ring: np.ndarray, t: int, s: np.ndarray, bar: float, longest: int
) -> tuple[float, int, int]:
    length: int = 0
    regime: int = 0
    length, regime = load(past, ring, t)
    resolution: float = ring[RESOLUTION, t & (RING_SIZE - 1)]
    best: float = 0.0
    kind: int = NOTHING
    span: int = 0
    for n in LEVEL_SPANS:
        if length - n - regime >= FEWEST_BEFORE and n <= longest:
            one: float = level_strength(past, regime, length - n, length, resolution, s, bar)
            if one > best:
                best, kind, span = one, LEVEL_CHANGE, n
    for n in SPREAD_SPANS:
        if length - n - regime >= FEWEST_BEFORE and n <= longest and best < 1.0:
            one = spread_strength(past, regime, length - n, length, resolution, s, bar)
            if one > best:
                best, kind, span = one, SPREAD_CHANGE, n
    for n in TREND_SPANS:
        if length - n - regime >= FEWEST_BEFORE and n <= longest and best < 1.0:
            one = trend_strength(past, regime, length - n, length, resolution, s, bar)
            if one > best:
                best, kind, span = one, TREND_CHANGE, n
    return best, kind, span


def scan(ring: np.ndarray, first: int, last: int, s: np.ndarray) -> tuple[int, int, int]:
    past = np.zeros((PAST_ROWS, HISTORY + 1))
    for t in range(first, last):
        best, kind, span = strongest(past, ring, t, s, 1.0, HISTORY)
        if best >= 1.0:
            return t, kind, span
    return last, NOTHING, 0


def strength(ring: np.ndarray, t: int, longest: int, s: np.ndarray) -> tuple[float, int, int]:
    return strongest(np.zeros((PAST_ROWS, HISTORY + 1)), ring, t, s, 0.5, longest)
