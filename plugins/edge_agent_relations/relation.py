"""A ridge regression of one channel's hours on a few others', and how far it usually misses.

Tables have a row for each hour, up to the one before `hour`. Their first column is the channel's
own, and the others are those of its leaders.
"""

import math
from dataclasses import dataclass

import numpy as np

from edge_agent import Floats

from .misses import WINDOWS, means, measures

#: The hours over which a leader's mean counts, beside the present one: most things lag.
MEMORIES = (3, 12, 48)
#: The first leader's line may bend at these quantiles, as a turbine's power curve does.
KNOTS = (1 / 3, 2 / 3)
#: The first terms are a constant and the time of day.
DAILY_TERMS = 5
RIDGE = 3.0
#: Misses are measured on stretches of this many hours that the fit has not seen.
FOLD = 72
FEWEST_HOURS = 10 * 24
#: A leader is in conditions that were seen while it is within this share of its range of them.
BEYOND_SEEN = 0.15
#: Of the channel's own reach, a miss of this share is as good as none.
NEGLIGIBLE = 0.02
#: A miss is lasting if this share of it is left without its worst hours.
WILD_HOURS, LASTING = 5, 0.4


@dataclass
class Relation:
    #: By leader: its mean, its sd, and the ends of what has been seen.
    leaders: Floats
    knots: Floats
    weights: Floats
    #: The usual size of each measure of its misses.
    scales: Floats
    #: The channel's lowest hours, the way from its mean to its nearer end, its mean and variance.
    lowest: float
    reach: float
    mean: float
    variance: float
    #: What is left of the channel's spread about its daily round, from 0 to about 1.
    unexplained: float
    hours: int

    @classmethod
    def fit(cls, table: Floats, hour: int, is_sound: np.ndarray) -> "Relation | None":
        """None if too few hours are known, or a channel never moves."""
        is_known = is_sound & np.isfinite(table).all(axis=1)
        known = table[is_known]
        if len(known) < FEWEST_HOURS or not np.ptp(known, axis=0).all():
            return None
        given, own, spare = known[:, 1:], known[:, 0], len(known) // 100
        leaders = np.array([given.mean(0), given.std(0), given.min(0), given.max(0)])
        knots = np.sort(given[:, 0])[[int(share * len(known)) for share in KNOTS]]
        lowest, highest = np.sort(own)[[spare, -1 - spare]].tolist()
        mean, variance = float(own.mean()), float(own.var())
        reach = max(min(mean - lowest, highest - mean), math.sqrt(variance) / 4)
        facts = lowest, reach, mean, variance, 1.0, len(known)
        relation = cls(leaders, knots, np.empty(0), np.empty(0), *facts)
        terms = relation._terms(table, hour)[is_known]
        folds = np.arange(len(known)) * max(len(known) // FOLD, 3) // len(known)
        misses = np.full((2, len(table)), np.nan)
        relation.weights, misses[0, is_known] = _cross_fit(terms, own, folds)
        misses[1, is_known] = _cross_fit(terms[:, :DAILY_TERMS], own, folds)[1]
        left, whole = np.nan_to_num(means(misses, 6))
        relation.unexplained = math.sqrt(left @ left / (whole @ whole or 1e-300))
        past = measures(misses[0], table[:, 0] - misses[0] - relation.mean, relation.variance)
        counts = np.isfinite(past).sum(axis=1)
        scales = np.sqrt(np.nansum(past * past, axis=1) / np.maximum(counts, 1))
        relation.scales = np.where(counts >= FOLD, scales + NEGLIGIBLE * reach, np.inf)
        return relation

    def expected(self, table: Floats, hour: int, *, anywhere: bool = False) -> Floats:
        """NaN in conditions that it has not seen, unless it is asked `anywhere`."""
        *_, low, high = self.leaders
        beyond = np.maximum(low - table[:, 1:], table[:, 1:] - high)
        is_seen = anywhere | (beyond <= BEYOND_SEEN * (high - low)).all(axis=1)
        return self._terms(np.where(is_seen[:, None], table, np.nan), hour) @ self.weights

    def is_lasting(self, own: Floats, expected: Floats, measure: int) -> bool:
        """Whether there is more to it than a few wild hours, which other detectors tell."""
        sizes = np.nan_to_num(np.abs(own - expected))[-WINDOWS[measure] :]
        tamed = own.copy()
        worst = len(own) - len(sizes) + np.argsort(sizes)[-min(WILD_HOURS, len(sizes) // 4) :]
        tamed[worst] = expected[worst]
        with_all, without = (self.misses(one, expected)[measure] for one in (own, tamed))
        return bool(without / with_all >= LASTING)

    def misses(self, own: Floats, expected: Floats) -> Floats:
        """Each measure of the latest misses; 0 if it is unknown."""
        return np.nan_to_num(measures(own - expected, expected - self.mean, self.variance)[:, -1])

    def _terms(self, table: Floats, hour: int) -> Floats:
        centre, scale, *_ = self.leaders
        scaled = ((table[:, 1:] - centre) / scale).T
        daily = _DAILY[:, np.arange(hour - len(table), hour) % 24]
        past = [means(scaled, hours, share=0.0) for hours in MEMORIES]
        bends = np.maximum(scaled[0] - ((self.knots - centre[0]) / scale[0])[:, None], 0)
        return np.vstack([daily, scaled, *past, bends, scaled[0] * daily[1:3]]).T


_ANGLES = np.arange(24) * np.pi / 12
_DAILY = np.array([np.ones(24), *(wave(n * _ANGLES) for n in (1, 2) for wave in (np.sin, np.cos))])


def _cross_fit(terms: Floats, own: Floats, folds: np.ndarray) -> tuple[Floats, Floats]:
    """The weights from all hours, and each hour's miss by those from the other folds."""
    centre, both = own.mean(), np.column_stack([terms, own - own.mean()])
    parts = np.split(both, np.flatnonzero(np.diff(folds)) + 1)
    products = np.array([part.T @ part for part in parts])
    products = products.sum(axis=0) - np.concatenate([products, [0 * products[0]]])
    penalty = np.diag([1e-9] + [RIDGE] * (terms.shape[1] - 1))
    weights = np.linalg.solve(products[:, :-1, :-1] + penalty, products[:, :-1, -1:])[..., 0]
    weights[:, 0] += centre
    return weights[-1].copy(), own - (terms * weights[folds]).sum(axis=1)
