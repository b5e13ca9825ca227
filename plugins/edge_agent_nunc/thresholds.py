"""A threshold by simulation, and the check that a threshold can be reached at all."""

import logging
import math
from functools import lru_cache

import numpy as np

from edge_agent import Floats, Ints, SettingError

from .options import STREAM_HORIZON, NuncOptions
from .scoring import Scorer, quantile_levels, split_points

#: The simulation has as many runs of this many windows as its budget of probe comparisons allows.
RUN_WINDOWS, FEWEST_RUNS, MOST_RUNS = 10, 200, 3000
BUDGET, LARGEST_BUDGET = 2e9, 5e10
#: Beyond this share of the runs' highest scores, their tail is taken to be exponential.
TAIL = 0.1

log = logging.getLogger(__name__)


def threshold_for(options: NuncOptions) -> float:
    return _simulated_threshold(options) if options.calibrate else options.threshold


@lru_cache(maxsize=64)
def _simulated_threshold(options: NuncOptions) -> float:
    """The score depends on ranks alone, so one law of noise stands for every continuous one."""
    window, horizon = options.window, options.horizon or STREAM_HORIZON
    length = max(min(horizon, RUN_WINDOWS * window), window + 1)
    work = (
        len(split_points(window, options.max_checks)) + window if options.method == "local" else 20
    )
    cost = length * options.probe_count * work
    if cost * FEWEST_RUNS > LARGEST_BUDGET:
        raise SettingError(
            "calibrate", "would take too long for this window; set max_checks or beta"
        )
    rng, scores = np.random.default_rng(0), np.zeros(length)
    highest = np.empty(int(np.clip(BUDGET / cost, FEWEST_RUNS, MOST_RUNS)))
    for run in range(len(highest)):
        Scorer(options, math.inf).update_column(rng.random((length, 1)), 0, scores)
        highest[run] = scores.max()
    runs_in_horizon = max((horizon - window + 1) / (length - window + 1), 1.0)
    chance = -math.expm1(math.log1p(-options.false_alarm) / runs_in_horizon)
    edge = float(np.quantile(highest, 1 - max(chance, TAIL)))
    excess = float((highest[highest >= edge] - edge).mean())
    return min(edge + excess * math.log(max(TAIL / chance, 1.0)) + 1e-9, options.threshold)


def highest_score(options: NuncOptions) -> float:
    """That of a step of any size in noise that has no ties. For the global variants, roughly."""
    size = options.window
    if options.method == "semiparametric":
        shares = np.ones(options.probe_count)
    else:
        positions = size * quantile_levels(size, options.probe_count) - 0.5
        shares = np.clip(np.floor(positions) + 1, 0.5, size - 0.5) / size
    if options.method != "local":
        past = (options.horizon or STREAM_HORIZON) - size
        return float(_fit(past * shares, past) - _fit(past * shares, past + size)) if past else 0.0
    below, left = size * shares, split_points(size, options.max_checks)[:, None]
    sides = _fit(np.minimum(below, left), left) + _fit(np.maximum(below - left, 0), size - left)
    return float(sides.max() - _fit(below, size))


def _fit(below: Floats, size: int | Ints) -> Floats:
    """Twice the log likelihood of a segment, summed over the probes."""
    terms = (n * np.log(np.maximum(n / size, 1e-300)) for n in (below, size - below))
    return np.asarray(2 * sum(terms, start=np.zeros(1)).sum(axis=-1))


def blindness(options: NuncOptions) -> list[str]:
    """A warning, if no step can reach the threshold."""
    threshold, highest = threshold_for(options), highest_score(options)
    if threshold <= highest:
        return []
    cure = "set calibrate in place of beta" if options.beta else "set calibrate"
    if options.calibrate or options.probes:
        cure = "a lower beta" if options.beta else "a larger false_alarm"
    return [
        f"NUNC cannot find a step of any size: its threshold is {threshold:.0f}, and a window of "
        f"{options.window} scores at most {highest:.0f}; take a longer window, or {cure}"
    ]


@lru_cache(maxsize=64)
def warn_if_blind(options: NuncOptions) -> None:
    """Once for these options, however many channels have them."""
    for warning in blindness(options):
        log.warning("%s", warning)
