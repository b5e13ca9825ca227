"""What is shown of an epidemic: its survival function, and each block's infection rate."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from edge_agent import Change, Floats

SURVIVAL = "share of cases still to come"


class InfectionRate(NamedTuple):
    """Per day, from the day `first` to the day `last`."""

    first: int
    last: int
    median: float
    interval: tuple[float, float]

    def __str__(self) -> str:
        low, high = self.interval
        days = f"days {self.first} to {self.last}"
        return f"{days}: infection rate {self.median:.3g}, interval {low:.3g} to {high:.3g}"


def block_rates(daily: Floats, changes: list[Change], credibility: float) -> list[InfectionRate]:
    """`daily` is (draws, days). Each draw gives a block the rate that most of its days have."""
    rates, tail = [], (1 - credibility) / 2
    for start, stop in pairwise([0, *(c.change_sample for c in changes), daily.shape[1]]):
        draws = np.median(daily[:, start:stop], axis=1)
        low, median, high = np.quantile(draws, [tail, 0.5, 1 - tail]).tolist()
        rates.append(InfectionRate(start, stop - 1, median, (low, high)))
    return rates


def survival(counts: Floats) -> Floats:
    """The empirical survival function of the infection times, at the end of each day."""
    return np.asarray(1 - np.cumsum(counts) / counts.sum())
