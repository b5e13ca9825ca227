"""Orders: their prior and the moves between them.

An order of k blocks is `bounds[:k + 1]`, from 0 to the number of samples. A move is
(j, old, new, log proposal ratio): between bounds[j] and the next bound that stays, the cut `old`
gives way to the cut `new`. A split has no old cut, a merge no new one, and a void move neither.
"""

# pythran export propose_split_or_merge(uint64[], int64[], int, float)
# pythran export propose_shuffle(uint64[], int64[], int)
# pythran export prior_gain(int64[], int, int, int, int, float64[])
# pythran export update_order_prior(uint64[], int64[], int, float64[], int64[:,:] order(C))

import math

import numpy as np

from .chance import accept, logit_step, normal, pick, uniform
from .gamma import log_gamma_ratio
from .layout import (
    ACCEPTED,
    DELTA,
    DELTA_MOVE,
    DELTA_RATE,
    DELTA_SHAPE,
    DELTA_STEP,
    MERGE_MOVE,
    NO_CUT,
    SHORT_BLOCK,
    SHUFFLE_MOVE,
    SIGMA,
    SIGMA_MOVE,
    SIGMA_STEP,
    SPLIT_MOVE,
    TRIED,
)


def block_of(bounds: np.ndarray, k: int, sample: int) -> int:
    low, high = 0, k
    while high - low > 1:
        middle = (low + high) // 2
        if bounds[middle] <= sample:
            low = middle
        else:
            high = middle
    return low


def propose_split_or_merge(
    rng: np.ndarray, bounds: np.ndarray, k: int, split_probability: float
) -> tuple[int, int, int, float]:
    places = int(bounds[k]) - 1
    merge_odds = (1.0 - split_probability) / split_probability
    if uniform(rng) < split_probability:
        cut = 1 + pick(rng, places)
        j = block_of(bounds, k, cut)
        if bounds[j] != cut:
            return j, NO_CUT, cut, math.log(merge_odds * places / k)
    elif k > 1:
        j = pick(rng, k - 1)
        return j, int(bounds[j + 1]), NO_CUT, -math.log(merge_odds * places / (k - 1))
    return 0, NO_CUT, NO_CUT, 0.0


def propose_shuffle(rng: np.ndarray, bounds: np.ndarray, k: int) -> tuple[int, int, int, float]:
    """Move one cut. The reach is log-uniform, so that long blocks get near moves and far ones."""
    if k > 1:
        j = pick(rng, k - 1)
        reach = int(math.exp(uniform(rng) * math.log(bounds[j + 2] - bounds[j])))
        cut = int(bounds[j + 1]) + (reach if uniform(rng) < 0.5 else -reach)
        if bounds[j] < cut < bounds[j + 2]:
            return j, int(bounds[j + 1]), cut, 0.0
    return 0, NO_CUT, NO_CUT, 0.0


def move_kind(old: int, new: int) -> int:
    return SPLIT_MOVE if old == NO_CUT else MERGE_MOVE if new == NO_CUT else SHUFFLE_MOVE


def span_end(bounds: np.ndarray, j: int, old: int) -> int:
    return int(bounds[j + 1] if old == NO_CUT else bounds[j + 2])


def apply_move(bounds: np.ndarray, k: int, j: int, old: int, new: int) -> int:
    """Change the order in place and return its new number of blocks."""
    if new == NO_CUT:
        for i in range(j + 1, k):
            bounds[i] = bounds[i + 1]
        return k - 1
    if old == NO_CUT:
        for i in range(k, j, -1):
            bounds[i + 1] = bounds[i]
        k += 1
    bounds[j + 1] = new
    return k


def size_prior(size: int, parameters: np.ndarray) -> float:
    short: float = parameters[SHORT_BLOCK]
    shortness: float = 2.0 * math.log(1.0 + short / size) if short else 0.0
    return log_gamma_ratio(size - parameters[SIGMA], size + 1.0) - shortness


def span_prior(start: int, cut: int, stop: int, parameters: np.ndarray) -> float:
    """The factors of the prior that depend on the sizes on either side of one cut."""
    if cut == NO_CUT:
        return size_prior(stop - start, parameters)
    return size_prior(cut - start, parameters) + size_prior(stop - cut, parameters)


def one_more_block(k: int, parameters: np.ndarray) -> float:
    sigma = parameters[SIGMA]
    return math.log((parameters[DELTA] + k * sigma) / (k + 1)) - math.lgamma(1.0 - sigma)


def prior_gain(
    bounds: np.ndarray, k: int, j: int, old: int, new: int, parameters: np.ndarray
) -> float:
    start, stop = int(bounds[j]), span_end(bounds, j, old)
    gain: float = span_prior(start, new, stop, parameters)
    gain -= span_prior(start, old, stop, parameters)
    if old == NO_CUT:
        gain += one_more_block(k, parameters)
    if new == NO_CUT:
        gain -= one_more_block(k - int(old != NO_CUT), parameters)
    return gain


def block_count_gain(k: int, sigma: float, delta: float, parameters: np.ndarray) -> float:
    """Of new values, in the factors that hold both: the rising product and delta's own prior."""
    old_sigma, old_delta = parameters[SIGMA], parameters[DELTA]
    gain, product = 0.0, 1.0
    for j in range(1, k):
        product *= (delta + j * sigma) / (old_delta + j * old_sigma)
        if not 1e-100 < product < 1e100:
            gain += math.log(product)
            product = 1.0
    gain += math.log(product)
    if parameters[DELTA_STEP]:
        if parameters[DELTA_SHAPE] != 1.0:
            gain += (parameters[DELTA_SHAPE] - 1.0) * math.log(
                (delta + sigma) / (old_delta + old_sigma)
            )
        gain -= parameters[DELTA_RATE] * (delta + sigma - old_delta - old_sigma)
    return float(gain)


def sigma_gain(bounds: np.ndarray, k: int, sigma: float, parameters: np.ndarray) -> float:
    old: float = parameters[SIGMA]
    gain: float = block_count_gain(k, sigma, parameters[DELTA], parameters)
    gain -= k * log_gamma_ratio(1.0 - sigma, 1.0 - old)
    for j in range(k):
        size: float = float(bounds[j + 1] - bounds[j])
        gain += log_gamma_ratio(size - sigma, size - old)
    return gain


def delta_gain(samples: int, k: int, delta: float, parameters: np.ndarray) -> float:
    old: float = parameters[DELTA]
    rising: float = log_gamma_ratio(delta + samples, old + samples)
    rising -= log_gamma_ratio(delta + 1.0, old + 1.0)
    return block_count_gain(k, parameters[SIGMA], delta, parameters) - rising


def decide(rng: np.ndarray, log_ratio: float, move: int, tally: np.ndarray) -> bool:
    accepted = accept(rng, log_ratio)
    tally[move, TRIED] += 1
    tally[move, ACCEPTED] += int(accepted)
    return accepted


def update_order_prior(
    rng: np.ndarray, bounds: np.ndarray, k: int, parameters: np.ndarray, tally: np.ndarray
) -> None:
    """One Metropolis step for sigma, and one for delta on the scale of log(delta + sigma)."""
    if parameters[SIGMA_STEP]:
        sigma, ratio = logit_step(rng, parameters[SIGMA], parameters[SIGMA_STEP])
        if sigma < 1.0 and parameters[DELTA] + sigma > 0.0:
            ratio += sigma_gain(bounds, k, sigma, parameters)
        else:
            ratio = -np.inf
        if decide(rng, ratio, SIGMA_MOVE, tally):
            parameters[SIGMA] = sigma
    if parameters[DELTA_STEP]:
        step = parameters[DELTA_STEP] * normal(rng)
        delta = (parameters[DELTA] + parameters[SIGMA]) * math.exp(step) - parameters[SIGMA]
        ratio = -np.inf
        if delta + parameters[SIGMA] > 0.0:
            ratio = step + delta_gain(int(bounds[k]), k, delta, parameters)
        if decide(rng, ratio, DELTA_MOVE, tally):
            parameters[DELTA] = delta
