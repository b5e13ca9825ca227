"""An epidemic as a chain of chance events: each day's cases come from the cases before it.

A real outbreak's chance swings carry over into its later course, and a deterministic path can
follow them only with changes of rate. Here the infectious are counted from the cases themselves.
A day's count is then Poisson with mean rate * S * I / N, so the gamma prior integrates out exactly.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edge_agent import Floats

from .options import ModelOptions
from .outbreak import I0_LOG_SD, Bounds, Proposal, State, accept, rate_prior

#: No real rate is steadier from day to day than this share of itself.
WOBBLE = 0.03
#: The starts search these log odds that a person is infected by the end.
ATTACK_GRID = np.linspace(-4, 7, 34)
#: Steps of those log odds are log-uniform between these, since the best size depends on the data.
#: Those of log I0 range upwards from the options'.
SMALLEST_STEP, LARGEST_STEP = 0.01, 2.0
#: Weekdays differ if, over this many weeks or more, their F statistic passes this.
FEWEST_WEEKS, WEEKDAY_F = 3, 4.0
FEWEST_INFECTIOUS = 0.5
#: The order to start from has at most this many places to cut.
MOST_PLACES = 400


class Exposure(NamedTuple):
    #: The log odds that a person is infected by the end, which sets the population.
    attack: float
    #: The running sum of each day's weighted S * I / N.
    sums: list[float]
    #: The terms of the log evidence that do not depend on the order.
    constant: float


class RenewalOutbreak:
    def __init__(self, counts: Floats, options: ModelOptions, rng: "np.random.Generator") -> None:
        counts = _without_weekdays(counts)
        self._rng, self._total = rng, float(counts.sum())
        self._shape, self._rate = rate_prior(options)
        self._log_gamma_constant = self._shape * math.log(self._rate) - math.lgamma(self._shape)
        self._i0_step = math.sqrt(options.initial_infected_variance)
        self._log_median = math.log(options.initial_infected)
        recovery, days = options.recovery_rate, np.arange(len(counts))
        staying = math.exp(-recovery)
        # Of those infectious at dawn, and of the day's own cases: the mean share through the day.
        lasting = (1 - staying) / recovery
        joining = (1 - lasting) / recovery
        at_dawn = np.convolve(counts, lasting * np.append(0, staying**days))[: len(counts)]
        self._from_cases = lasting * at_dawn + joining * counts + FEWEST_INFECTIOUS
        self._from_first = lasting * staying**days
        self._infected_share = (np.cumsum(counts) - counts / 2) / self._total
        self._weights = 1 / _dispersion(counts, recovery * self._from_cases)
        self._cases = self._weights * counts
        self._case_sums: list[float] = [0.0, *np.cumsum(self._cases).tolist()]
        self._first_cases = max(float(counts[:3].mean()), 0.3) * self._rate / self._shape

    def starts(self, count: int) -> list[State]:
        """Each is the best within its own range of the population's size."""
        grids = np.array_split(ATTACK_GRID, min(count, len(ATTACK_GRID)))
        return [
            max(map(self._best_order, grid.tolist()), key=self._penalised_evidence)
            for grid in grids
        ]

    def propose(self, state: State, bounds: Bounds) -> Proposal:
        moved = self._state(bounds, state.log_i0, state.fit)
        return Proposal(moved.log_evidence - state.log_evidence, lambda: moved)

    def step(self, state: State) -> State:
        rng, attack, log_i0 = self._rng, state.fit.attack, state.log_i0
        size = SMALLEST_STEP * (LARGEST_STEP / SMALLEST_STEP) ** rng.random()
        if self._i0_step and rng.random() < 0.5:
            log_i0 += self._i0_step * math.sqrt(size / SMALLEST_STEP) * rng.standard_normal()
        else:
            attack += size * rng.standard_normal()
            if self._i0_step:  # The number who were infected at first stays as it was.
                log_i0 += math.log(_share(attack) / _share(state.fit.attack))
        if log_i0 >= 0:
            return state
        trial = self._state(state.bounds, log_i0, self._exposure(attack, log_i0))
        return trial if accept(rng, trial.log_evidence - state.log_evidence) else state

    def draw_rates(self, state: State) -> Floats:
        bounds = list(state.bounds)
        cases, exposure = (
            np.diff(np.asarray(s)[bounds]) for s in (self._case_sums, state.fit.sums)
        )
        return np.asarray(self._rng.gamma(self._shape + cases) / (self._rate + exposure))

    def _exposure(self, attack: float, log_i0: float) -> Exposure:
        share = _share(attack)
        first = math.exp(log_i0) * self._total / share
        daily = (1 - share * self._infected_share) * (self._from_cases + first * self._from_first)
        daily += 1e-300
        # The share that is infected by the end has a uniform prior.
        prior = 2 * math.log(share) - attack - ((log_i0 - self._log_median) / I0_LOG_SD) ** 2 / 2
        sums = [0.0, *(self._weights * daily).cumsum().tolist()]
        return Exposure(attack, sums, float(self._cases @ np.log(daily)) + prior)

    def _state(self, bounds: Bounds, log_i0: float, exposure: Exposure) -> State:
        """The prior of a cut is weighted by the square of its jump in log rate.

        Or a cut that changes nothing would be cheap, and any two epidemics could share an order.
        """
        evidence, last = exposure.constant, (0.0, 0.0)
        for start, stop in pairwise(bounds):
            shape = self._shape + self._case_sums[stop] - self._case_sums[start]
            rate = self._rate + exposure.sums[stop] - exposure.sums[start]
            evidence += self._log_gamma_constant + math.lgamma(shape) - shape * math.log(rate)
            if start:
                jump = math.log(shape / rate / last[0]) ** 2 + 1 / shape + last[1]
                evidence += math.log(jump * self._shape / 2)
            last = shape / rate, 1 / shape
        return State(bounds, log_i0, evidence, exposure)

    def _penalised_evidence(self, state: State) -> float:
        return state.log_evidence - len(state.bounds) * math.log(len(self._cases))

    def _best_order(self, attack: float) -> State:
        """By dynamic programming, with Stirling's formula for the gamma function."""
        log_i0, days = self._log_median, len(self._cases)
        if self._i0_step:
            log_i0 = math.log(min(self._first_cases * _share(attack) / self._total, 0.5))
        exposure = self._exposure(attack, log_i0)
        places = np.unique(np.linspace(0, days, min(days, MOST_PLACES) + 1).astype(int))
        cases, exposed = np.take(self._case_sums, places), np.take(exposure.sums, places)
        shape = self._shape + np.abs(cases - cases[:, None])
        fits = shape * (np.log(shape / (self._rate + np.abs(exposed - exposed[:, None]))) - 1)
        fits += np.log(2 * math.pi / shape) / 2 + self._log_gamma_constant - math.log(days)
        best, last = np.zeros(len(places)), np.zeros(len(places), dtype=np.int64)
        for stop in range(1, len(places)):
            totals = best[:stop] + fits[stop, :stop]
            last[stop] = totals.argmax()
            best[stop] = totals[last[stop]]
        cuts = [len(places) - 1]
        while cuts[-1]:
            cuts.append(int(last[cuts[-1]]))
        return self._state(tuple(places[cuts[::-1]].tolist()), log_i0, exposure)


def _share(log_odds: float) -> float:
    return 1 / (1 + math.exp(-log_odds))


def _without_weekdays(counts: Floats) -> Floats:
    """If some days of the week report more than others do, as they would be without that."""
    weeks = (len(counts) - 6) // 7
    if weeks < FEWEST_WEEKS:
        return counts
    logs = np.log(counts + 0.5)
    usual = np.convolve(logs, np.ones(7) / 7, mode="valid")[: 7 * weeks].reshape(-1, 7)
    excess = logs[3:][: 7 * weeks].reshape(-1, 7) - usual
    weights = 1 / (np.exp(-usual) + WOBBLE**2)
    effects = (weights * excess).sum(axis=0) / weights.sum(axis=0)
    effects -= effects.mean()
    unexplained = (weights * (excess - effects) ** 2).sum() / (7 * (weeks - 1))
    if (weights * effects**2).sum() / 6 <= WEEKDAY_F * unexplained:
        return counts
    factors = np.resize(np.roll(np.exp(effects), 3), len(counts))
    return np.asarray(counts * factors.mean() / factors)


def _dispersion(counts: Floats, recoveries: Floats) -> Floats:
    """By day, how many times its Poisson variance a count has, for judging a lasting change.

    Nobody sees the recoveries, and their chance adds the reproduction number to it.
    """
    week = np.ones(7)
    usual, recovered = (np.convolve(x, week)[3:-3] / 7 for x in (counts, recoveries))
    # A Poisson count's root has a variance of 1/4, and its third difference one of 5.
    bumps = np.diff(np.sqrt(counts + 0.375), 3) ** 2 if len(counts) > 3 else np.zeros(1)
    noise = max(1.0, float(np.minimum(bumps, 50 * np.median(bumps)).mean()) / 5)
    # A rate that changed during a day leaves it between its neighbours, and is no block of its own.
    moves = np.diff(np.pad(counts / recoveries, 1, mode="edge"))
    between = np.minimum(moves[1:] ** 2, moves[:-1] ** 2) * (moves[1:] * moves[:-1] > 0)
    split = between * recoveries**2 / (usual + 1)
    return np.asarray(noise + usual / recovered + WOBBLE**2 * usual + split)
