"""Clusters series by their orders.

With the Dirichlet weights integrated out, a series takes another's order with weight 1 for each
series that has it, or any order at all with weight alpha * odds^cuts. The sum over all orders is
a forward recursion, so each series can be moved by an exact Gibbs step.

Series i is in cluster `labels[i]`, whose order is `bounds[c, :sizes[c] + 1]`. The last row of
`bounds` is scratch.
"""

# pythran export forward(float64[], int, int, float, float64[:,:] order(C),
#                        float64[:,:] order(C), float64[], float64[])
# pythran export run(int, int, float, float, uint64[], int64[], int64[:,:] order(C), int64[],
#                    float64[:,:] order(C), float64[:,:,:], float64[:,:,:],
#                    float64[:,:] order(C), float64[], int64[:,:] order(C))

import math

import numpy as np

from .blocks import block_fit, fit_gain, order_fit
from .chance import uniform
from .layout import NO_CUT, SPLIT_PROBABILITY
from .orders import apply_move, decide, move_kind, propose_shuffle, propose_split_or_merge


def forward(
    evidence: np.ndarray,
    first: int,
    last: int,
    log_odds: float,
    sums: np.ndarray,
    prior: np.ndarray,
    by_size: np.ndarray,
    parameters: np.ndarray,
) -> None:
    """evidence[t], for t from `first` to `last - 1`: the sum over all orders of t samples."""
    terms = np.empty(last)
    for stop in range(first, last):
        top = -np.inf
        for start in range(stop):
            terms[start] = evidence[start] + (log_odds if start else 0.0)
            terms[start] += block_fit(start, stop, sums, prior, by_size, parameters)
            top = max(top, terms[start])
        total = 0.0
        for start in range(stop):
            if terms[start] > top - 40.0:
                total += math.exp(terms[start] - top)
        evidence[stop] = top + math.log(total)


def draw_order(
    rng: np.ndarray,
    bounds: np.ndarray,
    evidence: np.ndarray,
    log_odds: float,
    sums: np.ndarray,
    prior: np.ndarray,
    by_size: np.ndarray,
    parameters: np.ndarray,
) -> int:
    """Fill `bounds` with an exact draw from one series' posterior, last block first."""
    k, stop = 0, len(evidence) - 1
    bounds[0] = stop
    while stop > 0:
        left, start = uniform(rng), stop - 1
        while start > 0:
            fit = block_fit(start, stop, sums, prior, by_size, parameters)
            left -= math.exp(evidence[start] + log_odds + fit - evidence[stop])
            if left <= 0.0:
                break
            start -= 1
        k, stop = k + 1, start
        bounds[k] = start
    for j in range((k + 1) // 2):
        bounds[j], bounds[k - j] = int(bounds[k - j]), int(bounds[j])
    return k


def count_members(labels: np.ndarray, cluster: int) -> int:
    members = 0
    for label in labels:
        members += int(label == cluster)
    return members


def twin_of_scratch(k: int, labels: np.ndarray, bounds: np.ndarray, sizes: np.ndarray) -> int:
    """The cluster that has the order in the scratch row, or -1."""
    for cluster in labels:
        if cluster >= 0 and sizes[cluster] == k:
            j = 1
            while j < k and bounds[cluster, j] == bounds[len(labels), j]:
                j += 1
            if j == k:
                return int(cluster)
    return -1


def copy_order(bounds: np.ndarray, target: int, source: int, k: int) -> None:
    for j in range(k + 1):
        bounds[target, j] = bounds[source, j]


def reassign(
    i: int,
    log_alpha: float,
    log_odds: float,
    rng: np.ndarray,
    labels: np.ndarray,
    bounds: np.ndarray,
    sizes: np.ndarray,
    evidence: np.ndarray,
    sums: np.ndarray,
    prior: np.ndarray,
    by_size: np.ndarray,
    parameters: np.ndarray,
) -> None:
    """The Gibbs step for series i, whose own arrays these are."""
    labels[i] = -1
    scratch, vacant, chosen = len(labels), -1, -1
    # The largest weight plus Gumbel noise is a draw in proportion to the weights.
    best = log_alpha + evidence[len(evidence) - 1] - math.log(-math.log(uniform(rng)))
    for cluster in range(len(labels)):
        members = count_members(labels, cluster)
        if not members:
            vacant = cluster
            continue
        weight = order_fit(bounds[cluster], int(sizes[cluster]), sums, prior, by_size, parameters)
        weight += math.log(members / -math.log(uniform(rng)))
        if weight > best:
            chosen, best = cluster, weight
    if chosen < 0:
        k = draw_order(rng, bounds[scratch], evidence, log_odds, sums, prior, by_size, parameters)
        chosen = twin_of_scratch(k, labels, bounds, sizes)
        if chosen < 0:
            chosen, sizes[vacant] = vacant, k
            copy_order(bounds, vacant, scratch, k)
    labels[i] = chosen


def log_cluster_weight(members: int, k: int, log_alpha: float, log_odds: float) -> float:
    log_weight = log_alpha + (k - 1) * log_odds
    weight = math.exp(min(log_weight, 700.0))
    for others in range(1, members):
        log_weight += math.log(weight + others)
    return log_weight


def try_move(
    move: tuple[int, int, int, float],
    cluster: int,
    log_alpha: float,
    log_odds: float,
    rng: np.ndarray,
    labels: np.ndarray,
    bounds: np.ndarray,
    sizes: np.ndarray,
    sums: np.ndarray,
    priors: np.ndarray,
    by_size: np.ndarray,
    parameters: np.ndarray,
    tally: np.ndarray,
) -> None:
    """Move a whole cluster's order, unless that would make it another cluster's."""
    j, old, new, ratio = move
    if old == new:
        return
    k: int = sizes[cluster]
    members: int = count_members(labels, cluster)
    scratch = len(labels)
    new_k: int = k + int(old == NO_CUT) - int(new == NO_CUT)
    ratio += log_cluster_weight(members, new_k, log_alpha, log_odds)
    ratio -= log_cluster_weight(members, k, log_alpha, log_odds)
    order = bounds[cluster]
    for i in range(len(labels)):
        if labels[i] == cluster:
            ratio += fit_gain(order, j, old, new, sums[i], priors[i], by_size[i], parameters)
    if decide(rng, ratio, move_kind(old, new), tally):
        copy_order(bounds, scratch, cluster, k)
        apply_move(bounds[scratch], k, j, old, new)
        if twin_of_scratch(new_k, labels, bounds, sizes) < 0:
            copy_order(bounds, cluster, scratch, new_k)
            sizes[cluster] = new_k


def run(
    iterations: int,
    order_steps: int,
    log_alpha: float,
    log_odds: float,
    rng: np.ndarray,
    labels: np.ndarray,
    bounds: np.ndarray,
    sizes: np.ndarray,
    evidence: np.ndarray,
    sums: np.ndarray,
    priors: np.ndarray,
    by_size: np.ndarray,
    parameters: np.ndarray,
    tally: np.ndarray,
) -> None:
    """In each iteration, reassign every series and then refresh every cluster's order."""
    # fmt: off
    for _ in range(iterations):
        for i in range(len(labels)):
            reassign(i, log_alpha, log_odds, rng, labels, bounds, sizes,
                     evidence[i], sums[i], priors[i], by_size[i], parameters)
        for cluster in range(len(labels)):
            for step in range(2 * order_steps if count_members(labels, cluster) else 0):
                order = bounds[cluster]
                k: int = sizes[cluster]
                if step % 2:
                    move = propose_shuffle(rng, order, k)
                else:
                    move = propose_split_or_merge(rng, order, k, parameters[SPLIT_PROBABILITY])
                try_move(move, cluster, log_alpha, log_odds, rng, labels, bounds, sizes,
                         sums, priors, by_size, parameters, tally)
    # fmt: on
