"""How large a change of spread or of shape at `cut` is."""

import math

import numpy as np

from .window import deviation, mean, moving_share, noise, roughness

LEAD = 200
FEWEST_BEFORE = 32
FEWEST_AFTER = 12
FEWEST_QUIETER = 48
#: Bursts are common, so the log of the factor must exceed this over the samples it has lasted.
BURST = 42.0
HELD_SHARE = 0.5
#: The roughness of a smooth signal is its slope, not its noise.
SMOOTH = 0.45
#: The sd of the log of a window's roughness, times the root of its length.
LOG_ERROR = 0.95
FEWEST_MOVES = 8.0
#: A spread varies in more ways than a level, so it needs more surprise, unless it has long been up.
CAUTION = 1.3

SHAPE_BEFORE = 200
#: Only a patient detector names a point this far back, and it has weighed the evidence itself.
SHAPE_AFTER = 128
#: Roughness over mean deviation is 1.25 in white noise, and falls as samples correlate.
INDEPENDENT = 0.95
FEWEST_DISTINCT = 0.03
#: Its multiples spread evenly. They blur rounded values, which a shift would otherwise set apart.
GOLDEN = 0.6180339887498949
#: They crowd into the tails, where a loose wire shows.
SHAPE_QUANTILES = (0.02, 0.06, 0.15, 0.3, 0.5, 0.7, 0.85, 0.94, 0.98)
#: G, with nine degrees of freedom, must exceed the square of the surprise by this.
G_OFFSET = 9.0
#: Independent samples pass this once in a hundred times.
STEADY_G = 21.7


def log_ratio(travel: np.ndarray, start: int, stop: int, before: float, floor: float) -> float:
    return math.log(max(roughness(travel, start, stop), floor) / max(before, floor))


def spread_move(
    x: np.ndarray,
    sums: np.ndarray,
    travel: np.ndarray,
    regime: np.ndarray,
    since: int,
    cut: int,
    resolution: float,
    surprise: float,
    least_factor: float,
    min_change: float,
) -> tuple[float, float]:
    """Its strength, which passes from 1 on, and the change of sd, or 0 if there is none."""
    stop: int = len(x)
    span: int = stop - cut
    start: int = max(since, cut - LEAD)
    if cut - start < FEWEST_BEFORE or span < FEWEST_AFTER:
        return 0.0, 0.0
    before: float = roughness(travel, start, cut)
    after: float = roughness(travel, cut, stop)
    for part in range(3 if after < before else 0):
        # Calm after a burst is no news, so it is the quietest third before that counts.
        third: int = (cut - start) // 3
        before = min(
            before, max(after, roughness(travel, start + part * third, start + (part + 1) * third))
        )
    if max(before, after) < least_factor * min(before, after) or abs(after - before) < min_change:
        return 0.0, 0.0
    # Flickering between two steps more or less often is no change of spread.
    usual_move: float = min(
        before / (moving_share(x, start, cut) + 1e-9), after / (moving_share(x, cut, stop) + 1e-9)
    )
    floor: float = max(0.45 * resolution, 0.7 * usual_move, 1e-150)
    ratio: float = log_ratio(travel, cut, stop, before, floor)
    if abs(ratio) < math.log(least_factor) or (ratio < 0.0 and span < FEWEST_QUIETER):
        return 0.0, 0.0
    for part in range(3):
        first: int = cut + part * span // 3
        if (
            log_ratio(travel, first, cut + (part + 1) * span // 3, before, floor) / ratio
            < HELD_SHARE
        ):
            return 0.0, 0.0
    if max(before, after) < SMOOTH * noise(x, sums, regime, start, cut)[0]:
        return 0.0, 0.0
    squares: float = 0.0
    count: int = 0
    for at in range(since, cut - span + 1, 3):
        squares += log_ratio(travel, at, at + span, before, floor) ** 2
        count += 1
    moves: float = max(FEWEST_MOVES, moving_share(x, start, cut) * (cut - start))
    error: float = LOG_ERROR * math.sqrt(1.0 / span + 1.0 / moves)
    usual: float = max(math.sqrt(squares / max(count, 1)), error)
    usual *= (1.0 if span >= SHAPE_AFTER and ratio > 0.0 else CAUTION) * (
        1.0 + 0.5 * span / (3 * count + span)
    )
    return abs(ratio) / max(surprise * usual, BURST / span), after - before


def g_statistic(
    x: np.ndarray, start: int, cut: int, stop: int, shift: float, dither: float
) -> float:
    """How differently the two sides fall between their joint quantiles, or 0 if values tie."""
    values = np.empty(stop - start)
    for i in range(start, stop):
        values[i - start] = (
            x[i] - (shift if i >= cut else 0.0) + dither * math.fmod(GOLDEN * i, 1.0)
        )
    ordered = np.sort(values)
    if moving_share(ordered, 0, len(ordered)) < FEWEST_DISTINCT:
        return 0.0
    counts = np.zeros((2, len(SHAPE_QUANTILES) + 1))
    for i in range(len(values)):
        band: int = 0
        for quantile in SHAPE_QUANTILES:
            band += int(values[i] >= ordered[int(quantile * len(ordered))])
        counts[int(start + i >= cut), band] += 1.0
    g: float = 0.0
    for side in range(2):
        share: float = (stop - cut if side else cut - start) / float(len(values))
        for i in range(counts.shape[1]):
            if counts[side, i]:
                expected: float = share * (counts[0, i] + counts[1, i])
                g += 2.0 * counts[side, i] * math.log(counts[side, i] / expected)
    return g


def shape_move(
    x: np.ndarray,
    sums: np.ndarray,
    travel: np.ndarray,
    since: int,
    cut: int,
    resolution: float,
    surprise: float,
    min_change: float,
) -> tuple[float, float]:
    """The strength of a G test on the two sides, and their larger sd.

    The test holds only for independent samples that rounding leaves apart.
    """
    stop: int = len(x)
    if cut - since < SHAPE_BEFORE or stop - cut < SHAPE_AFTER:
        return 0.0, 0.0
    sd_before: float = roughness(travel, since, cut)
    sd_after: float = roughness(travel, cut, stop)
    if sd_before < INDEPENDENT * deviation(x, sums, since, cut) or sd_before <= 2.0 * resolution:
        return 0.0, 0.0
    if sd_after < INDEPENDENT * deviation(x, sums, cut, stop) or sd_after <= 2.0 * resolution:
        return 0.0, 0.0
    if max(sd_before, sd_after) < min_change:
        return 0.0, 0.0
    bar: float = surprise * surprise + G_OFFSET
    plain: float = g_statistic(x, since, cut, stop, 0.0, 0.0)
    if plain < bar:
        return 0.0, 0.0
    # A channel whose shape comes and goes has not changed it.
    if g_statistic(x, since, (since + cut) // 2, cut, 0.0, 0.0) > STEADY_G:
        return 0.0, 0.0
    # Nor has it changed here, if the change came later.
    if g_statistic(x, cut, (cut + stop) // 2, stop, 0.0, 0.0) > STEADY_G:
        return 0.0, 0.0
    # A small shift of level is no new shape, and nor is the error of taking it out.
    shift: float = mean(sums, cut, stop) - mean(sums, since, cut)
    g: float = min(plain, g_statistic(x, since, cut, stop, shift, resolution))
    return g / bar, max(sd_before, sd_after)
