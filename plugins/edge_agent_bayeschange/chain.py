"""What every sampler needs: a schedule, random numbers and parameters."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge_agent import Floats, Ints, Progress

from .kernels import layout
from .options import DetectOptions, ModelOptions
from .seeds import scrambled

SPLITMIX_CONSTANTS = (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
MOVE_NAMES = ("split", "merge", "shuffle", "phi", "sigma", "delta")
#: Pitman-Yor favours blocks of a sample or two, which litter a series that has many changes.
SHORT_BLOCK = 10
#: Iterations and draws are shared among no more chains than get this many of each.
FEWEST_TO_SHARE = 10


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

    def shared(self, chains: int) -> list["Schedule"]:
        """Among the chains, so that together they cost and keep what one would."""
        draws = len(self.kept)
        chains = max(1, min(chains, draws // FEWEST_TO_SHARE))
        burn_in = self.burn_in // chains
        shares = (len(range(number, draws, chains)) for number in range(chains))
        return [Schedule(burn_in + share * self.thin, burn_in, self.thin) for share in shares]


class Chain(NamedTuple):
    """What a detection sampler returns."""

    #: The kept draws' bounds, end to end.
    bounds: Ints
    change_probability: Floats
    traces: dict[str, Floats]
    acceptance: dict[str, float]
    #: The log of the posterior's mass around where it started, up to a constant.
    log_mass: float
    #: For an epidemic, (draws, days): the infection rate.
    rates: Floats | None = None


class ClusterChain(NamedTuple):
    """What a clustering sampler returns."""

    #: (draws, series): series with one label share an order in that draw.
    labels: Ints
    #: For each series, the bounds of its order in each draw.
    bounds: list[list[Ints]]
    acceptance: dict[str, float]


def share_of(progress: Progress, number: int, parts: int) -> Progress:
    return lambda done: progress((number + done) / parts)


def kernel_rng(seed: int, chain: int = 0) -> NDArray[np.uint64]:
    # Scrambled, so that neighbouring seeds do not give shifted copies of one stream.
    return np.array([scrambled(int(seed), chain), *SPLITMIX_CONSTANTS], dtype=np.uint64)


def new_parameters(options: ModelOptions) -> Floats:
    parameters = np.zeros(layout.PARAMETERS)
    parameters[layout.SPLIT_PROBABILITY] = options.split_probability
    if isinstance(options, DetectOptions):
        delta = 0.1 if options.delta is None else options.delta
        lowest_sigma = max(0.0, -delta)
        sigma = lowest_sigma + 0.1 * (1 - lowest_sigma) if options.sigma is None else options.sigma
        parameters[[layout.SIGMA, layout.DELTA]] = sigma, delta
        parameters[layout.SHORT_BLOCK] = 0 if options.sets_a_prior else SHORT_BLOCK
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
