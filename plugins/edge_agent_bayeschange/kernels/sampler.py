"""The split-merge sampler for one series."""

# pythran export run(int, int, int, int, uint64[], int64[], int, float64[:,:] order(C),
#                    float64[:,:] order(C), float64[], float64[], int64[:,:] order(C), int64[],
#                    float64[:,:] order(C))

import numpy as np

from .blocks import fit_gain, order_fit, set_phi
from .chance import logit_step
from .layout import (
    BLOCKS,
    DELTA,
    LOG_LIKELIHOOD,
    PHI,
    PHI_MOVE,
    PHI_STEP,
    SIGMA,
    SPLIT_PROBABILITY,
)
from .orders import (
    apply_move,
    decide,
    move_kind,
    prior_gain,
    propose_shuffle,
    propose_split_or_merge,
    update_order_prior,
)

LARGEST_PHI = 1.0 - 1e-9


def try_move(
    move: tuple[int, int, int, float],
    rng: np.ndarray,
    bounds: np.ndarray,
    k: int,
    sums: np.ndarray,
    prior: np.ndarray,
    by_size: np.ndarray,
    parameters: np.ndarray,
    tally: np.ndarray,
) -> int:
    j, old, new, ratio = move
    if old == new:
        return k
    ratio += prior_gain(bounds, k, j, old, new, parameters)
    ratio += fit_gain(bounds, j, old, new, sums, prior, by_size, parameters)
    if decide(rng, ratio, move_kind(old, new), tally):
        return apply_move(bounds, k, j, old, new)
    return k


def update_phi(
    rng: np.ndarray,
    bounds: np.ndarray,
    k: int,
    sums: np.ndarray,
    prior: np.ndarray,
    by_size: np.ndarray,
    parameters: np.ndarray,
    tally: np.ndarray,
) -> None:
    phi = parameters[PHI]
    proposal, ratio = logit_step(rng, phi, parameters[PHI_STEP])
    if proposal < LARGEST_PHI:
        ratio -= order_fit(bounds, k, sums, prior, by_size, parameters)
        set_phi(parameters, proposal)
        ratio += order_fit(bounds, k, sums, prior, by_size, parameters)
    else:
        ratio = -np.inf
    if not decide(rng, ratio, PHI_MOVE, tally):
        set_phi(parameters, phi)


def run(
    first: int,
    last: int,
    burn_in: int,
    thin: int,
    rng: np.ndarray,
    bounds: np.ndarray,
    blocks: int,
    sums: np.ndarray,
    prior: np.ndarray,
    by_size: np.ndarray,
    parameters: np.ndarray,
    tally: np.ndarray,
    cut_counts: np.ndarray,
    traces: np.ndarray,
) -> tuple[int, np.ndarray]:
    """Do iterations `first` to `last - 1`. Returns k and the bounds of the draws that it kept."""
    kept: list[int] = []
    k: int = blocks
    for iteration in range(first, last):
        move = propose_split_or_merge(rng, bounds, k, parameters[SPLIT_PROBABILITY])
        k = try_move(move, rng, bounds, k, sums, prior, by_size, parameters, tally)
        move = propose_shuffle(rng, bounds, k)
        k = try_move(move, rng, bounds, k, sums, prior, by_size, parameters, tally)
        if parameters[PHI_STEP]:
            update_phi(rng, bounds, k, sums, prior, by_size, parameters, tally)
        update_order_prior(rng, bounds, k, parameters, tally)
        if iteration < burn_in:
            continue
        for j in range(1, k):
            cut_counts[bounds[j]] += 1
        if (iteration - burn_in) % thin == 0:
            trace = traces[(iteration - burn_in) // thin]
            for column in (PHI, SIGMA, DELTA):
                trace[column] = parameters[column]
            trace[BLOCKS] = k
            trace[LOG_LIKELIHOOD] = order_fit(bounds, k, sums, prior, by_size, parameters)
            for j in range(k + 1):
                kept.append(bounds[j])
    return k, np.array(kept)
