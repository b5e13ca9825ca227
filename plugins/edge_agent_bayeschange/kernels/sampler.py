"""The split-merge sampler for one series."""

# pythran export run(int, int, int, int, uint64[], int64[], int, float64[:,:] order(C),
#                    float64[:,:] order(C), float64[], float64[], int64[:,:] order(C), int64[],
#                    float64[:,:] order(C))

import numpy as np

from .blocks import block_fit, set_phi
from .chance import logit_step
from .layout import (
    BLOCKS,
    DELTA,
    LOG_INNOVATION,
    LOG_LIKELIHOOD,
    NO_CUT,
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
    span_end,
    update_order_prior,
)

LARGEST_PHI = 1.0 - 1e-9


def try_move(
    move: tuple[int, int, int, float],
    rng: np.ndarray,
    bounds: np.ndarray,
    k: int,
    fits: np.ndarray,
    sums: np.ndarray,
    prior: np.ndarray,
    by_size: np.ndarray,
    parameters: np.ndarray,
    tally: np.ndarray,
) -> int:
    """`fits` has each block's log likelihood, at the place where it starts."""
    j, old, new, ratio = move
    if old == new:
        return k
    start, stop = int(bounds[j]), span_end(bounds, j, old)
    last_start: int = max(start, new)
    head: float = 0.0 if new == NO_CUT else block_fit(start, new, sums, prior, by_size, parameters)
    last: float = block_fit(last_start, stop, sums, prior, by_size, parameters)
    ratio += prior_gain(bounds, k, j, old, new, parameters)
    ratio += head + last - fits[start] - (0.0 if old == NO_CUT else fits[old])
    if not decide(rng, ratio, move_kind(old, new), tally):
        return k
    fits[start] = head
    fits[last_start] = last
    return apply_move(bounds, k, j, old, new)


def fit_blocks(
    fits: np.ndarray,
    bounds: np.ndarray,
    k: int,
    sums: np.ndarray,
    prior: np.ndarray,
    by_size: np.ndarray,
    parameters: np.ndarray,
) -> None:
    for j in range(k):
        start: int = int(bounds[j])
        fits[start] = block_fit(start, int(bounds[j + 1]), sums, prior, by_size, parameters)


def total_fit(fits: np.ndarray, bounds: np.ndarray, k: int) -> float:
    total: float = 0.0
    for j in range(k):
        total += fits[int(bounds[j])]
    return total


def update_phi(
    rng: np.ndarray,
    bounds: np.ndarray,
    k: int,
    fits: np.ndarray,
    trial_fits: np.ndarray,
    sums: np.ndarray,
    prior: np.ndarray,
    by_size: np.ndarray,
    parameters: np.ndarray,
    tally: np.ndarray,
) -> None:
    phi, log_innovation = parameters[PHI], parameters[LOG_INNOVATION]
    proposal, ratio = logit_step(rng, phi, parameters[PHI_STEP])
    if proposal < LARGEST_PHI:
        set_phi(parameters, proposal)
        fit_blocks(trial_fits, bounds, k, sums, prior, by_size, parameters)
        ratio += total_fit(trial_fits, bounds, k) - total_fit(fits, bounds, k)
    else:
        ratio = -np.inf
    if decide(rng, ratio, PHI_MOVE, tally):
        for j in range(k):
            fits[int(bounds[j])] = trial_fits[int(bounds[j])]
    else:
        parameters[PHI], parameters[LOG_INNOVATION] = phi, log_innovation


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
    fits, trial_fits = np.empty(len(bounds)), np.empty(len(bounds))
    fit_blocks(fits, bounds, k, sums, prior, by_size, parameters)
    for iteration in range(first, last):
        move = propose_split_or_merge(rng, bounds, k, parameters[SPLIT_PROBABILITY])
        k = try_move(move, rng, bounds, k, fits, sums, prior, by_size, parameters, tally)
        move = propose_shuffle(rng, bounds, k)
        k = try_move(move, rng, bounds, k, fits, sums, prior, by_size, parameters, tally)
        if parameters[PHI_STEP]:
            update_phi(rng, bounds, k, fits, trial_fits, sums, prior, by_size, parameters, tally)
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
            trace[LOG_LIKELIHOOD] = total_fit(fits, bounds, k)
            for j in range(k + 1):
                kept.append(bounds[j])
    return k, np.array(kept)
