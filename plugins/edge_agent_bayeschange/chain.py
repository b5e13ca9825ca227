"""What every sampler needs: a schedule, random numbers, parameters and a convergence check."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_agent import Floats, Ints

from .kernels import layout
from .options import DetectOptions, ModelOptions

SPLITMIX_CONSTANTS = (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
MOVE_NAMES = ("split", "merge", "shuffle", "phi", "sigma", "delta")
LARGEST_R_HAT = 1.2


class Schedule(NamedTuple):
    iterations: int
    burn_in: int
    thin: int

    @classmethod
    def of(cls, options: ModelOptions, usual_iterations: int) -> "Schedule":
        iterations = options.iterations or usual_iterations + (options.burn_in or 0)
        burn_in = iterations // 4 if options.burn_in is None else options.burn_in
        return cls(iterations, burn_in, -(-(iterations - burn_in) // options.draws))

    @property
    def kept(self) -> range:
        """The iterations whose draws are kept."""
        return range(self.burn_in, self.iterations, self.thin)


class Chain(NamedTuple):
    """What a detection sampler returns."""

    #: The kept draws' bounds, end to end.
    bounds: Ints
    change_probability: Floats
    traces: dict[str, Floats]
    acceptance: dict[str, float]


class ClusterChain(NamedTuple):
    """What a clustering sampler returns."""

    #: (draws, series): series with one label share an order in that draw.
    labels: Ints
    #: For each series, the bounds of its order in each draw.
    bounds: list[list[Ints]]
    acceptance: dict[str, float]


def kernel_rng(seed: int) -> NDArray[np.uint64]:
    # Scrambled, so that neighbouring seeds do not give shifted copies of one stream.
    state = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
    return np.array([state, *SPLITMIX_CONSTANTS], dtype=np.uint64)


def new_parameters(options: ModelOptions) -> Floats:
    parameters = np.zeros(layout.PARAMETERS)
    parameters[layout.SPLIT_PROBABILITY] = options.split_probability
    if isinstance(options, DetectOptions):
        delta = 0.1 if options.delta is None else options.delta
        lowest_sigma = max(0.0, -delta)
        sigma = lowest_sigma + 0.1 * (1 - lowest_sigma) if options.sigma is None else options.sigma
        parameters[[layout.SIGMA, layout.DELTA]] = sigma, delta
        parameters[layout.SIGMA_STEP] = options.sigma is None
        parameters[layout.DELTA_STEP] = 1.5 * (options.delta is None)
        parameters[[layout.DELTA_SHAPE, layout.DELTA_RATE]] = (
            options.delta_shape,
            options.delta_rate,
        )
    return parameters


def new_tally() -> Ints:
    return np.zeros((layout.MOVES, 2), dtype=np.int64)


def acceptance_rates(tally: Ints) -> dict[str, float]:
    rows = zip(MOVE_NAMES, tally.tolist(), strict=True)
    return {name: accepted / tried for name, (tried, accepted) in rows if tried}


def convergence_warnings(traces: Mapping[str, Floats]) -> list[str]:
    """Compare the four quarters of each trace, by the split R-hat of Gelman and Rubin."""
    quarter = len(next(iter(traces.values()))) // 4
    if quarter < 25:
        return ["too few draws to tell whether the chain has converged; raise iterations or draws"]
    unsettled = []
    for name, trace in traces.items():
        quarters = (trace[: 4 * quarter] - trace[0]).reshape(4, quarter)
        within, between = quarters.var(axis=1, ddof=1).mean(), quarters.mean(axis=1).var(ddof=1)
        if between > (LARGEST_R_HAT**2 - 1) * within:
            unsettled.append(name.replace("_", " "))
    if not unsettled:
        return []
    return [f"the chain has not converged (still moving: {', '.join(unsettled)}); raise iterations"]
