"""Runs the compiled clustering sampler over several series."""

import math

import numpy as np

from edge_agent import Floats, Ints, Progress

from .chain import ClusterChain, Schedule, acceptance_rates, kernel_rng, new_parameters, new_tally
from .kernels import grouping
from .options import ClusterOptions
from .series import Belief, Samples

USUAL_ITERATIONS = 20_000
BLOCKS_BETWEEN_PROGRESS = 2_000_000


def usual_phi(series: list[Floats]) -> float:
    """The lag-1 correlation, from differences at lags 1 and 2, which changes hardly touch.

    For AR(1), their variances are in the ratio 1 + phi.
    """
    columns = [column for y in series for column in y.T if len(column) > 2]
    spreads = [[np.quantile(np.abs(c[lag:] - c[:-lag]), 0.75) for lag in (1, 2)] for c in columns]
    estimates = [(two / one) ** 2 - 1 for one, two in spreads if one > 0]
    return float(np.clip(np.mean(estimates), 0.0, 0.98)) if estimates else 0.0


def cluster_series(
    series: list[Floats], options: ClusterOptions, log_odds: float, progress: Progress
) -> ClusterChain:
    count, samples = len(series), len(series[0])
    schedule = Schedule.of(options, USUAL_ITERATIONS)
    parameters, tally, rng = new_parameters(options), new_tally(), kernel_rng(options.seed)
    belief = Belief(usual_phi(series) if options.phi is None else options.phi)
    summed = [Samples(y, options) for y in series]
    weight = min(one.usual_weight(belief) for one in summed)
    prepared = [one.prepare(belief, parameters, weight) for one in summed]
    sums, priors, by_size = (np.stack(arrays) for arrays in zip(*prepared, strict=True))

    evidence, stride = np.zeros((count, samples + 1)), 1 + BLOCKS_BETWEEN_PROGRESS // samples
    for i, one in enumerate(prepared):
        for first in range(1, samples + 1, stride):
            last = min(first + stride, samples + 1)
            grouping.forward(evidence[i], first, last, log_odds, *one, parameters)
            progress((i + (last / (samples + 1)) ** 2) / count / 2)

    # No series has a cluster yet: the first sweep seats them one by one.
    labels, sizes = np.full(count, -1, dtype=np.int64), np.zeros(count, dtype=np.int64)
    bounds = np.zeros((count + 1, samples + 1), dtype=np.int64)
    kept_labels, done = [], 0
    kept_bounds: list[list[Ints]] = [[] for _ in series]
    for iteration in schedule.kept:
        grouping.run(
            iteration + 1 - done,
            options.order_steps,
            math.log(options.alpha),
            log_odds,
            rng,
            labels,
            bounds,
            sizes,
            evidence,
            sums,
            priors,
            by_size,
            parameters,
            tally,
        )
        done = iteration + 1
        kept_labels.append(labels.tolist())
        for draws, cluster in zip(kept_bounds, kept_labels[-1], strict=True):
            draws.append(bounds[cluster, : sizes[cluster] + 1].copy())
        progress(0.5 + done / schedule.iterations / 2)
    return ClusterChain(np.array(kept_labels), kept_bounds, acceptance_rates(tally))
