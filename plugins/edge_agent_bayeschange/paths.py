"""The published model of an epidemic: its cases are drawn from one deterministic path.

Thousands of cases make the likelihood far narrower than the prior, so draws from the prior would
all miss it. The same integral is taken by importance sampling around the best fit.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from edge_agent import Floats, Ints

from .kernels import sir
from .options import ModelOptions
from .outbreak import I0_LOG_SD, Bounds, Proposal, State, accept, rate_prior

PROPOSAL_DOF = 6.0
#: A start tries this many evenly spaced days for a cut, and those beside its own cuts.
START_PLACES = 25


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


class PathOutbreak:
    def __init__(self, counts: Floats, options: ModelOptions, rng: "np.random.Generator") -> None:
        self._counts, self._options, self._rng = counts, options, rng
        self._shape, self._rate = rate_prior(options)
        self._log_gamma_constant = self._shape * math.log(self._rate) - math.lgamma(self._shape)
        self._i0_step = math.sqrt(options.initial_infected_variance)
        self._log_median = math.log(options.initial_infected)
        i0_sd = I0_LOG_SD if self._i0_step else 1e-6
        self._prior = np.array([self._log_median, i0_sd, self._shape, self._rate])
        self._fits: dict[Bounds, Fit] = {}

    def starts(self, count: int) -> list[State]:
        days = len(self._counts)
        cuts = (np.linspace(0, days, min(days, 1 + 2 * n) + 1).astype(int) for n in range(count))
        return [self._start(tuple(bounds.tolist())) for bounds in cuts]

    def propose(self, state: State, bounds: Bounds) -> Proposal:
        if bounds not in self._fits:
            self._fits[bounds] = self._climb(bounds, state.fit, from_prior=False)
        fit = self._fits[bounds]
        # I0 keeps its distance from the mode. The reverse move undoes the shift exactly.
        log_i0 = state.log_i0 + (fit.mode[0] - state.fit.mode[0] if self._i0_step else 0.0)
        gain = fit.approximate(log_i0) - state.fit.approximate(state.log_i0)
        return Proposal(gain, partial(self._state, bounds, fit, log_i0))

    def step(self, state: State) -> State:
        if not self._i0_step:
            return state
        log_i0 = state.log_i0 + self._i0_step * self._rng.standard_normal()
        gain = state.fit.approximate(log_i0) - state.fit.approximate(state.log_i0)
        if not accept(self._rng, gain):
            return state
        trial = self._state(state.bounds, state.fit, log_i0)
        return trial if accept(self._rng, trial.log_evidence - state.log_evidence - gain) else state

    def draw_rates(self, state: State) -> Floats:
        """From the normal approximation."""
        fit = state.fit
        centre = fit.mode[1:] + fit.slopes * (state.log_i0 - fit.mode[0])
        return np.asarray(np.exp(centre + fit.root @ self._rng.standard_normal(len(centre))))

    def _start(self, best: Bounds) -> State:
        """The best order that adding, moving and dropping one cut at a time can reach."""
        days = len(self._counts)
        penalty = math.log(days)

        def score(bounds: Bounds) -> float:
            fit = self._climb(bounds, best_fit, from_prior=True)
            return fit.peak - penalty * len(bounds)

        best_fit = self._climb(best, None, from_prior=True)
        while True:
            fewer = [best[:j] + best[j + 1 :] for j in range(1, len(best) - 1)]
            near = {cut + shift for cut in best[1:-1] for shift in (-2, -1, 1, 2)}
            tried = {*range(0, days, 1 + days // START_PLACES), *near} & {*range(days)}
            choices = {tuple(sorted({*b, day})) for b in [best, *fewer] for day in tried}
            chosen = max(sorted(choices), key=score)
            if score(chosen) <= best_fit.peak - penalty * len(best) + 0.1:
                break
            best, best_fit = chosen, self._climb(chosen, best_fit, from_prior=True)
        self._fits[best] = best_fit
        return self._state(best, best_fit, best_fit.mode[0] if self._i0_step else self._log_median)

    def _state(self, bounds: Bounds, fit: Fit, log_i0: float) -> State:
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
        return State(bounds, log_i0, float(evidence) if log_i0 < 0 else -math.inf, fit)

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
