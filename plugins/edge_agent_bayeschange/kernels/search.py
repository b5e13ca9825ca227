"""A beam search over the orders of one series, for the chains to start from.

From one block, a long series would need millions of iterations to find its short regimes.
"""

# pythran export best_order(int64[], float, float64[:,:] order(C), float64[:,:] order(C),
#                           float64[], float64[])
# pythran export log_likelihood(int64[], float64[:,:] order(C), float64[:,:] order(C),
#                               float64[], float64[])

import math

import numpy as np

from .blocks import block_fit, order_fit

BEAM = 24
BEAM_GRACE = 8
NEGLIGIBLE = 12.0


def best_order(
    bounds: np.ndarray,
    cut_chance: float,
    sums: np.ndarray,
    prior: np.ndarray,
    by_size: np.ndarray,
    parameters: np.ndarray,
) -> tuple[int, float]:
    """Fill `bounds` with the likeliest order, if each sample begins a block with `cut_chance`.

    Returns its number of blocks, and the log evidence summed over all orders within the beam.
    """
    samples = len(sums) - 1
    penalty: float = math.log((1.0 - cut_chance) / cut_chance)
    best, last_cut = np.full(samples + 1, -np.inf), np.zeros(samples + 1, dtype=np.int64)
    evidence, terms = np.zeros(samples + 1), np.empty(BEAM)
    best[0] = 0.0
    starts = np.zeros(BEAM, dtype=np.int64)
    for stop in range(1, samples + 1):
        worst, lowest, top = stop, np.inf, -np.inf
        for b in range(min(stop, BEAM)):
            start = int(starts[b])
            fit = block_fit(start, stop, sums, prior, by_size, parameters) - penalty
            if best[start] + fit > best[stop]:
                best[stop], last_cut[stop] = best[start] + fit, start
            terms[b] = evidence[start] + fit
            top = max(top, terms[b])
            if stop >= BEAM and stop - start > BEAM_GRACE and terms[b] <= lowest:
                worst, lowest = b, terms[b]
        total: float = 0.0
        for b in range(min(stop, BEAM)):
            if terms[b] > top - NEGLIGIBLE:
                total += math.exp(terms[b] - top)
        evidence[stop] = top + math.log(total)
        starts[worst % BEAM] = stop
    k, at = 0, samples
    while at > 0:
        k, at = k + 1, int(last_cut[at])
    bounds[k] = samples
    for j in range(k, 0, -1):
        bounds[j - 1] = last_cut[bounds[j]]
    return k, float(evidence[samples] + penalty + (samples - 1) * math.log(1.0 - cut_chance))


def log_likelihood(
    bounds: np.ndarray,
    sums: np.ndarray,
    prior: np.ndarray,
    by_size: np.ndarray,
    parameters: np.ndarray,
) -> float:
    return order_fit(bounds, len(bounds) - 1, sums, prior, by_size, parameters)
