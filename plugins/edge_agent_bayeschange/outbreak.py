"""One epidemic's likelihood, with the infection rates integrated out.

Thousands of cases make the likelihood far narrower than the prior, so draws from the prior would
all miss it. The same integral is taken by importance sampling around the best fit.
"""

import math
from typing import NamedTuple

import numpy as np

from edge_agent import Floats, Ints, UserError

from .kernels import sir
from .options import ModelOptions

#: An order: its bounds from 0 to the number of days.
Bounds = tuple[int, ...]

I0_LOG_SD = 3.0
USUAL_REPRODUCTION = 3.2
PROPOSAL_DOF = 6.0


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


class Fit(NamedTuple):
    """A normal approximation to the posterior of (log I0, log rates) under one order."""

    bounds: Ints
    mode: Floats
    #: Laplace's approximation to the rates' integral at the mode's I0, with I0's prior.
    peak: float
    i0_precision: float
    #: How the best rates move with log I0, and the root of their covariance around that.
    slopes: Floats
    root: Floats

    def approximate(self, log_i0: float) -> float:
        return float(self.peak - self.i0_precision * (log_i0 - self.mode[0]) ** 2 / 2)


class State(NamedTuple):
    bounds: Bounds
    fit: Fit
    log_i0: float
    #: The estimate that the chain accepted; keeping it is what makes the chain exact.
    log_evidence: float


class Outbreak:
    def __init__(self, counts: Floats, options: ModelOptions, rng: np.random.Generator) -> None:
        self._counts, self._options, self._rng = counts, options, rng
        self._shape = options.infection_shape
        self._rate = options.infection_rate or self._shape / (
            USUAL_REPRODUCTION * options.recovery_rate
        )
        self._log_gamma_constant = self._shape * math.log(self._rate) - math.lgamma(self._shape)
        self._i0_step = math.sqrt(options.initial_infected_variance)
        self._log_median = math.log(options.initial_infected)
        i0_sd = I0_LOG_SD if self._i0_step else 1e-6
        self._prior = np.array([self._log_median, i0_sd, self._shape, self._rate])
        self._fits: dict[Bounds, Fit] = {}

    def start(self) -> State:
        """The best order that adding and moving one cut at a time can reach."""
        days = len(self._counts)
        penalty = math.log(days)

        def score(bounds: Bounds) -> float:
            fit = self._climb(bounds, best_fit, from_prior=True)
            return fit.peak - penalty * len(bounds)

        best: Bounds = (0, days)
        best_fit = self._climb(best, None, from_prior=True)
        while True:
            fewer = [best[:j] + best[j + 1 :] for j in range(1, len(best) - 1)]
            choices = {tuple(sorted({*b, day})) for b in [best, *fewer] for day in range(days)}
            chosen = max(sorted(choices), key=score)
            if score(chosen) <= best_fit.peak - penalty * len(best) + 0.1:
                break
            best, best_fit = chosen, self._climb(chosen, best_fit, from_prior=True)
        self._fits[best] = best_fit
        return self.state(best, best_fit, best_fit.mode[0] if self._i0_step else self._log_median)

    def propose(self, state: State, bounds: Bounds) -> tuple[Fit, float, float]:
        """The fit and log I0 under another order, and the approximate gain in log evidence."""
        if bounds not in self._fits:
            self._fits[bounds] = self._climb(bounds, state.fit, from_prior=False)
        fit = self._fits[bounds]
        # I0 keeps its distance from the mode. The reverse move undoes the shift exactly.
        log_i0 = state.log_i0 + (fit.mode[0] - state.fit.mode[0] if self._i0_step else 0.0)
        return fit, log_i0, fit.approximate(log_i0) - state.fit.approximate(state.log_i0)

    def step_i0(self, state: State) -> State:
        if not self._i0_step:
            return state
        log_i0 = state.log_i0 + self._i0_step * self._rng.standard_normal()
        trial = self.state(state.bounds, state.fit, log_i0)
        return trial if accept(self._rng, trial.log_evidence - state.log_evidence) else state

    def state(self, bounds: Bounds, fit: Fit, log_i0: float) -> State:
        """A state with a fresh, unbiased estimate of its evidence."""
        k, draws = len(fit.slopes), self._options.monte_carlo_draws
        t = self._rng.standard_normal((k, draws))
        t /= np.sqrt(self._rng.chisquare(PROPOSAL_DOF, draws) / PROPOSAL_DOF)
        points = np.full((k + 1, draws), log_i0)
        points[1:] = (fit.mode[1:] + fit.slopes * (log_i0 - fit.mode[0]))[:, None] + fit.root @ t
        log_rates = points[1:].clip(max=100.0)
        weights = sir.log_likelihoods(points, fit.bounds, self._counts, self._options.recovery_rate)
        weights += (self._shape * log_rates - self._rate * np.exp(log_rates)).sum(axis=0)
        weights += (PROPOSAL_DOF + k) / 2 * np.log1p((t * t).sum(axis=0) / PROPOSAL_DOF)
        log_t_peak = math.lgamma((PROPOSAL_DOF + k) / 2) - math.lgamma(PROPOSAL_DOF / 2)
        log_t_peak -= k / 2 * math.log(PROPOSAL_DOF * math.pi) + np.log(fit.root.diagonal()).sum()
        evidence = np.logaddexp.reduce(weights) - math.log(draws) - log_t_peak
        evidence += (
            k * self._log_gamma_constant - ((log_i0 - self._log_median) / I0_LOG_SD) ** 2 / 2
        )
        return State(bounds, fit, log_i0, float(evidence) if log_i0 < 0 else -math.inf)

    def _climb(self, order: Bounds, near: Fit | None, *, from_prior: bool) -> Fit:
        bounds, starts = np.array(order, dtype=np.int64), []
        if near is not None:
            holders = np.searchsorted(near.bounds, (bounds[:-1] + bounds[1:]) // 2, side="right")
            starts.append(near.mode[[0, *holders]])
        if from_prior:
            log_mean = math.log(self._shape / self._rate)
            starts.append(np.array([self._log_median] + [log_mean] * (len(bounds) - 1)))
        recovery = self._options.recovery_rate
        climbs = [sir.fit(start, bounds, self._counts, recovery, self._prior) for start in starts]
        mode, value, information = max(climbs, key=lambda climb: climb[1])
        covariance = np.linalg.inv(information[1:, 1:])
        root, slopes = np.linalg.cholesky(covariance), -covariance @ information[1:, 0]
        peak = value + len(slopes) * (self._log_gamma_constant + math.log(2 * math.pi) / 2)
        peak += np.log(root.diagonal()).sum()
        precision = information[0, 0] + slopes @ information[1:, 0] if self._i0_step else 0.0
        return Fit(bounds, mode, float(peak), float(precision), slopes, root)


def accept(rng: np.random.Generator, log_ratio: float) -> bool:
    return -rng.standard_exponential() < log_ratio


def try_order(
    rng: np.random.Generator,
    outbreaks: list[Outbreak],
    states: list[State],
    bounds: Bounds,
    log_ratio: float,
) -> list[State] | None:
    """Metropolis-Hastings for giving all these epidemics one order; None if it is rejected.

    The cheap approximation screens the move first, and the second stage corrects for it.
    """
    proposals = [o.propose(state, bounds) for o, state in zip(outbreaks, states, strict=True)]
    approximate_gain = sum(gain for *_, gain in proposals)
    if not accept(rng, log_ratio + approximate_gain):
        return None
    moved = [o.state(bounds, fit, i0) for o, (fit, i0, _) in zip(outbreaks, proposals, strict=True)]
    gain = sum(s.log_evidence for s in moved) - sum(s.log_evidence for s in states)
    return moved if accept(rng, gain - approximate_gain) else None
