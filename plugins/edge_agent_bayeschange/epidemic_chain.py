"""The samplers for epidemics: detection in one, and clustering of several."""

import math
from collections.abc import Callable
from dataclasses import fields

import numpy as np

from edge_agent import Floats, Ints, Progress

from .chain import (
    Chain,
    ClusterChain,
    Schedule,
    acceptance_rates,
    kernel_rng,
    new_parameters,
    new_tally,
    share_of,
)
from .kernels import layout, orders
from .options import ClusterOptions, DetectOptions, ModelOptions
from .outbreak import Bounds, Outbreak, State, try_order
from .paths import PathOutbreak
from .renewal import RenewalOutbreak

USUAL_ITERATIONS, CLUSTER_ITERATIONS = 12_000, 2000
PILOT_ITERATIONS = 400

#: The log prior ratio of a move, from the old bounds, the move (j, old cut, new cut) and the new.
PriorGain = Callable[[Ints, tuple[int, int, int], Bounds], float]


class _Mover:
    """Tries a split or merge, and then a shuffle, on epidemics that share an order."""

    def __init__(self, options: ModelOptions) -> None:
        self.rng, self.kernel_rng = np.random.default_rng(options.seed), kernel_rng(options.seed)
        self.tally = new_tally()
        self._split_probability = options.split_probability

    def step(self, outbreaks: list[Outbreak], states: list[State], gain: PriorGain) -> list[State]:
        for shuffle in (False, True):
            bounds, k = np.array(states[0].bounds, dtype=np.int64), len(states[0].bounds) - 1
            j, old, new, ratio = (
                orders.propose_shuffle(self.kernel_rng, bounds, k)
                if shuffle
                else orders.propose_split_or_merge(
                    self.kernel_rng, bounds, k, self._split_probability
                )
            )
            if old == new:
                continue
            order = tuple(sorted({*states[0].bounds} - {old} | {0, new}))
            ratio += gain(bounds, (j, old, new), order)
            moved = try_order(self.rng, outbreaks, states, order, ratio)
            kind = (
                layout.SHUFFLE_MOVE if shuffle else layout.MERGE_MOVE if old else layout.SPLIT_MOVE
            )
            self.tally[kind] += 1, moved is not None
            states = moved or states
        return states


def _outbreak(counts: Floats, options: ModelOptions, rng: "np.random.Generator") -> Outbreak:
    is_stochastic = options.stochastic
    if is_stochastic is None:
        is_stochastic = options.initial_infected_variance > 0
    return (RenewalOutbreak if is_stochastic else PathOutbreak)(counts, options, rng)


def _log_mass(state: State) -> float:
    """Roughly, with one chance in the number of days for each cut."""
    return state.log_evidence - len(state.bounds) * math.log(state.bounds[-1])


def sample_epidemic(counts: Floats, options: DetectOptions, progress: Progress) -> list[Chain]:
    schedules = Schedule.of(options, USUAL_ITERATIONS).shared(options.chains)
    mover = _Mover(options)
    outbreak = _outbreak(counts, options, mover.rng)
    starts = sorted(outbreak.starts(max(len(schedules), 2)), key=_log_mass, reverse=True)
    return [
        _run(outbreak, start, mover, options, schedule, share_of(progress, number, len(schedules)))
        for number, (start, schedule) in enumerate(zip(starts, schedules, strict=False))
    ]


def _run(
    outbreak: Outbreak,
    state: State,
    mover: _Mover,
    options: DetectOptions,
    schedule: Schedule,
    progress: Progress,
) -> Chain:
    parameters, days = new_parameters(options), state.bounds[-1]
    rates, masses = [], []

    def prior_gain(bounds: Ints, move: tuple[int, int, int], _: Bounds) -> float:
        return orders.prior_gain(bounds, len(bounds) - 1, *move, parameters)

    cut_counts, kept, rows, i0_moves = np.zeros(days), [], [], 0
    for iteration in range(schedule.iterations):
        if iteration == schedule.burn_in:
            mover.tally[:], i0_moves = 0, 0
        [before] = mover.step([outbreak], [state], prior_gain)
        state = outbreak.step(before)
        i0_moves += state is not before
        bounds, blocks = np.array(state.bounds, dtype=np.int64), len(state.bounds) - 1
        orders.update_order_prior(mover.kernel_rng, bounds, blocks, parameters, mover.tally)
        if iteration >= schedule.burn_in:
            cut_counts[bounds[1:-1]] += 1
        if iteration in schedule.kept:
            kept.append(bounds)
            rates.append(np.repeat(outbreak.draw_rates(state), np.diff(bounds).tolist()))
            masses.append(_log_mass(state))
            sigma, delta = parameters[[layout.SIGMA, layout.DELTA]]
            rows.append((math.exp(state.log_i0), sigma, delta, blocks, state.log_evidence))
        progress((iteration + 1) / schedule.iterations)

    sampled = schedule.iterations - schedule.burn_in
    names = ("initial_infected", "sigma", "delta", "blocks", "log_likelihood")
    return Chain(
        np.concatenate(kept),
        cut_counts / sampled,
        dict(zip(names, np.array(rows).T, strict=True)),
        acceptance_rates(mover.tally) | {"initial_infected": i0_moves / sampled},
        max(masses),
        np.array(rates),
    )


class _EpidemicClusters:
    def __init__(self, counts: list[Floats], options: ClusterOptions, log_odds: float) -> None:
        self._options, self._log_odds = options, log_odds
        self.mover = _Mover(options)
        self._outbreaks = [_outbreak(series, options, self.mover.rng) for series in counts]
        self.states = [max(one.starts(2), key=_log_mass) for one in self._outbreaks]
        # An epidemic that leaves its cluster proposes each cut as often as it has it alone.
        shared = {field.name: getattr(options, field.name) for field in fields(ModelOptions)}
        shared.update(iterations=PILOT_ITERATIONS, burn_in=None, chains=1)
        pilot = DetectOptions(**shared)
        self._cut_chances = [
            sample_epidemic(series, pilot, lambda done: None)[0]
            .change_probability[1:]
            .clip(0.2 / len(series), 0.98)
            for series in counts
        ]

    def iterate(self) -> None:
        for i, outbreak in enumerate(self._outbreaks):
            self._reassign(i)
            self.states[i] = outbreak.step(self.states[i])
        # Going by member keeps the choice of cluster independent of the orders themselves.
        for i in range(len(self.states)):
            members = [m for m, s in enumerate(self.states) if s.bounds == self.states[i].bounds]
            for _ in range(self._options.order_steps if members[0] == i else 0):
                self._refresh(members)

    def _log_weight(self, order: Bounds, sharing: int) -> float:
        """The prior weight of an order that `sharing` other epidemics have."""
        own = math.log(self._options.alpha) + (len(order) - 2) * self._log_odds
        return math.log(math.exp(own) + sharing) if sharing else own

    def _reassign(self, i: int) -> None:
        """Propose, at even chances, another epidemic's order or a fresh one."""
        rng, chances, state = self.mover.rng, self._cut_chances[i], self.states[i]
        others = [other.bounds for m, other in enumerate(self.states) if m != i]

        def log_target_over_proposal(order: Bounds) -> float:
            cuts, sharing = chances[[cut - 1 for cut in order[1:-1]]], others.count(order)
            fresh = np.log1p(-chances).sum() + np.log(cuts / (1 - cuts)).sum()
            proposal = math.log(math.exp(fresh) + sharing / len(others)) if sharing else fresh
            return self._log_weight(order, sharing) - float(proposal)

        if rng.random() < 0.5:
            order = others[rng.integers(len(others))]
        else:
            cuts = np.flatnonzero(rng.random(len(chances)) < chances) + 1
            order = (0, *cuts.tolist(), state.bounds[-1])
        if order != state.bounds:
            ratio = log_target_over_proposal(order) - log_target_over_proposal(state.bounds)
            [self.states[i]] = try_order(rng, [self._outbreaks[i]], [state], order, ratio) or [
                state
            ]

    def _refresh(self, members: list[int]) -> None:
        taken = {state.bounds for m, state in enumerate(self.states) if m not in members}

        def prior_gain(bounds: Ints, _: tuple[int, int, int], order: Bounds) -> float:
            if order in taken:
                return -math.inf
            old = tuple(bounds.tolist())
            return sum(
                self._log_weight(order, n) - self._log_weight(old, n) for n in range(len(members))
            )

        outbreaks, states = [self._outbreaks[m] for m in members], [self.states[m] for m in members]
        for m, state in zip(members, self.mover.step(outbreaks, states, prior_gain), strict=True):
            self.states[m] = state


def cluster_epidemics(
    counts: list[Floats], options: ClusterOptions, log_odds: float, progress: Progress
) -> ClusterChain:
    schedule = Schedule.of(options, CLUSTER_ITERATIONS)
    clusters = _EpidemicClusters(counts, options, log_odds)
    labels, kept = [], []
    for iteration in range(schedule.iterations):
        clusters.iterate()
        if iteration in schedule.kept:
            drawn = [state.bounds for state in clusters.states]
            labels.append([drawn.index(order) for order in drawn])
            kept.append([np.array(state.bounds, dtype=np.int64) for state in clusters.states])
        progress((iteration + 1) / schedule.iterations)
    by_series = [list(draws) for draws in zip(*kept, strict=True)]
    return ClusterChain(np.array(labels), by_series, acceptance_rates(clusters.mover.tally))
