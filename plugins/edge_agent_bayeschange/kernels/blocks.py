"""The marginal likelihood of a block of an AR(1) series, in constant time.

Row t of `sums` holds u_t, and then sums over the samples before t: of u, of the lower triangle of
u u', of that of the symmetrised lag product, and of t u. `prior` holds S_0, the pivots of its LDL'
factor in the next row, and scratch rows. `by_size` has the terms that depend on the size alone.
"""

import math

import numpy as np

from .layout import DOF, LOG_INNOVATION, MEAN_PRECISION, NO_CUT, PHI, TREND_PRECISION
from .orders import span_end


def set_phi(parameters: np.ndarray, phi: float) -> None:
    parameters[PHI] = phi
    parameters[LOG_INNOVATION] = math.log(1.0 - phi * phi)


def slope_gain(
    start: int, stop: int, sums: np.ndarray, prior: np.ndarray, parameters: np.ndarray
) -> float:
    """What an even chance of a slope adds to a block's fit, once `prior` holds its LDL' factor.

    Time is counted from the block's middle, which leaves the slope independent of the mean.
    """
    d: int = prior.shape[1]
    size: float = stop - start
    phi: float = parameters[PHI]
    first, last, end = sums[start], sums[stop - 1], sums[stop]
    solved = prior[2 * d + 3]
    half: float = 0.5 * (size - 1.0)
    inner: float = (1.0 - phi) / (1.0 + phi)
    edge: float = phi * ((1.0 - phi) * half + 1.0) / (1.0 - phi * phi)
    prior_weight: float = parameters[TREND_PRECISION] * size * size
    weight: float = prior_weight + inner * size * (size * size - 1.0) / 12.0 + 2.0 * edge * half
    explained: float = 0.0
    for i in range(d):
        timed: int = sums.shape[1] - d + i
        moment: float = end[timed] - first[timed] - (start + half) * (end[d + i] - first[d + i])
        tilt: float = inner * moment + edge * (last[i] - first[i])
        factor = prior[d + 3 + i]
        for j in range(i):
            tilt -= factor[j] * solved[j]
        solved[i] = tilt
        explained += tilt * tilt / (factor[i] * weight)
    odds: float = d * math.log(prior_weight / weight)
    odds = 0.5 * (odds - (parameters[DOF] + size) * math.log(max(1.0 - explained, 1e-12)))
    return (odds if odds > 30.0 else math.log(1.0 + math.exp(odds))) - math.log(2.0)


def block_fit(
    start: int,
    stop: int,
    sums: np.ndarray,
    prior: np.ndarray,
    by_size: np.ndarray,
    parameters: np.ndarray,
) -> float:
    # The annotations keep Pythran's inferred types short; without them g++ takes minutes.
    d: int = prior.shape[1]
    size: int = stop - start
    phi: float = parameters[PHI]
    first, second = sums[start], sums[start + 1]
    last, end = sums[stop - 1], sums[stop]
    pull = prior[d + 1]
    scaled = prior[d + 2]
    per_innovation: float = 1.0 / (1.0 - phi * phi)
    per_step: float = (1.0 - phi) * per_innovation
    weight: float = parameters[MEAN_PRECISION] + 1.0 + (size - 1) * (1.0 - phi) * per_step
    square: int = 2 * d
    lag_offset: int = d * (d + 1) // 2
    log_det: float = 0.0
    det: float = 1.0
    # Each element of S_n goes straight into its LDL' factor.
    for i in range(d):
        total: float = end[d + i] - first[d + i]
        pull[i] = first[i] + ((total - first[i]) - phi * (total - last[i])) * per_step
        factor = prior[d + 3 + i]
        for j in range(i + 1):
            squares, head = end[square] - first[square], first[i] * first[j]
            lagged = end[square + lag_offset] - second[square + lag_offset]
            noise: float = squares - head - phi * lagged + phi * phi * (squares - last[i] * last[j])
            element: float = prior[i, j] + head + noise * per_innovation
            element -= pull[i] * pull[j] / weight
            earlier = prior[d + 3 + j]
            for m in range(j):
                element -= scaled[m] * earlier[m]
            if j < i:
                scaled[j], factor[j] = element, element / earlier[j]
            else:
                # S_n is at least S_0, whatever rounding says.
                factor[i] = max(element, prior[d, i])
            square += 1
        det *= factor[i]
        if not 1e-100 < det < 1e100:
            log_det += math.log(det)
            det = 1.0
    shape = d * (math.log(weight) + (size - 1) * parameters[LOG_INNOVATION])
    spread = (parameters[DOF] + size) * (log_det + math.log(det))
    sloped = (
        slope_gain(start, stop, sums, prior, parameters) if parameters[TREND_PRECISION] else 0.0
    )
    return float(by_size[size] - 0.5 * (shape + spread) + sloped)


def order_fit(
    bounds: np.ndarray,
    k: int,
    sums: np.ndarray,
    prior: np.ndarray,
    by_size: np.ndarray,
    parameters: np.ndarray,
) -> float:
    total: float = 0.0
    for j in range(k):
        total += block_fit(int(bounds[j]), int(bounds[j + 1]), sums, prior, by_size, parameters)
    return total


def fit_gain(
    bounds: np.ndarray,
    j: int,
    old: int,
    new: int,
    sums: np.ndarray,
    prior: np.ndarray,
    by_size: np.ndarray,
    parameters: np.ndarray,
) -> float:
    """What a move adds to the log likelihood."""
    start, stop = int(bounds[j]), span_end(bounds, j, old)
    gain: float = 0.0
    for cut, sign in ((int(new), 1.0), (int(old), -1.0)):
        if cut != NO_CUT:
            gain += sign * block_fit(start, cut, sums, prior, by_size, parameters)
        gain += sign * block_fit(max(start, cut), stop, sums, prior, by_size, parameters)
    return gain
