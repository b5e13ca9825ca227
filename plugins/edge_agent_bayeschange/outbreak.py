"""What the samplers need of a model of one epidemic, and the move that they make with it."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from edge_agent import Floats, UserError

from .options import ModelOptions

#: An order: its bounds from 0 to the number of days.
Bounds = tuple[int, ...]

I0_LOG_SD = 3.0
USUAL_REPRODUCTION = 3.2


class State(NamedTuple):
    bounds: Bounds
    log_i0: float
    #: With the rates integrated out. If it is an estimate, keeping it makes the chain exact.
    log_evidence: float
    #: Whatever else the model keeps.
    fit: Any


class Proposal(NamedTuple):
    #: In log evidence, as far as it is known without the work of making the state.
    gain: float
    make_state: Callable[[], State]


class Outbreak(Protocol):
    def starts(self, count: int) -> list[State]:
        """Good states that were reached from different beginnings."""

    def propose(self, state: State, bounds: Bounds) -> Proposal: ...

    def step(self, state: State) -> State:
        """A Metropolis step for all but the order. If it is rejected, `state` itself."""

    def draw_rates(self, state: State) -> Floats:
        """Each block's infection rate, from its posterior."""


def rate_prior(options: ModelOptions) -> tuple[float, float]:
    """The shape and rate of the gamma law of an infection rate."""
    usual = options.infection_shape / (USUAL_REPRODUCTION * options.recovery_rate)
    return options.infection_shape, options.infection_rate or usual


def daily_counts(values: Floats) -> Floats:
    if values.shape[1] != 1:
        raise UserError(f"an epidemic is one column of daily counts, not {values.shape[1]}")
    counts = values[:, 0].copy()
    bad = np.flatnonzero(~np.isfinite(counts) | (counts < 0))
    if len(bad):
        raise UserError(f"day {bad[0]} has the count {counts[bad[0]]}; each must be 0 or more")
    if not counts.any():
        raise UserError("the epidemic has no infections")
    return counts


def accept(rng: "np.random.Generator", log_ratio: float) -> bool:
    return -rng.standard_exponential() < log_ratio


def try_order(
    rng: "np.random.Generator",
    outbreaks: list[Outbreak],
    states: list[State],
    bounds: Bounds,
    log_ratio: float,
) -> list[State] | None:
    """Metropolis-Hastings for giving all these epidemics one order; None if it is rejected.

    A cheap approximation screens the move first, and the second stage corrects for it.
    """
    proposals = [o.propose(state, bounds) for o, state in zip(outbreaks, states, strict=True)]
    approximate_gain = sum(proposal.gain for proposal in proposals)
    if not accept(rng, log_ratio + approximate_gain):
        return None
    moved = [proposal.make_state() for proposal in proposals]
    gain = sum(s.log_evidence for s in moved) - sum(s.log_evidence for s in states)
    return moved if accept(rng, gain - approximate_gain) else None
