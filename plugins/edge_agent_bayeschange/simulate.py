"""Simulated epidemics, for trying the epidemic model."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edge_agent import Floats, Ints, UserError, as_columns


class Epidemic(NamedTuple):
    #: In days from the start, rising.
    infection_times: Floats
    daily_counts: Ints


def simulate_epidemic(
    susceptible: int,
    infected: int,
    infection_rates: ArrayLike,
    recovery_rate: float = 0.125,
    seed: int = 0,
) -> Epidemic:
    """A stochastic SIR epidemic by the Doob-Gillespie algorithm, with a rate for each day.

    >>> epidemic = simulate_epidemic(10_000, 50, [0.2] * 60 + [0.5] * 40)
    >>> len(epidemic.daily_counts), bool(60 < epidemic.daily_counts.argmax() < 80)
    (100, True)
    """
    rates = as_columns(infection_rates, 1, "infection_rates")[:, 0]
    if susceptible < 1 or infected < 1:
        raise UserError("susceptible and infected must each be at least 1")
    if not (np.isfinite(rates) & (rates >= 0)).all() or not 0 < recovery_rate < np.inf:
        raise UserError("infection_rates must be 0 or more, and recovery_rate above 0")
    rng, population = np.random.default_rng(seed), susceptible
    times = []
    for day, rate in enumerate(rates.tolist()):
        # Waiting times have no memory, so each day can start afresh under its own rate.
        now = float(day)
        while infected and susceptible:
            contagion = rate * susceptible / population
            now += rng.standard_exponential() / (infected * (contagion + recovery_rate))
            if now >= day + 1:
                break
            if rng.random() * (contagion + recovery_rate) < contagion:
                susceptible, infected = susceptible - 1, infected + 1
                times.append(now)
            else:
                infected -= 1
    infection_times = np.array(times)
    counts = np.bincount(infection_times.astype(np.intp), minlength=len(rates))
    return Epidemic(infection_times, counts)
