"""A series made ready for the kernels: the running sums of its samples, and a prior."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from edge_agent import Floats, Ints, SettingError, UserError, median

from .kernels import layout
from .noise import blur, half_squared_move
from .options import ModelOptions

FEWEST_SAMPLES = 2
#: The default prior holds a block's covariance with this many degrees of freedom beyond the fewest
#: possible. Until blocks show otherwise, its mean is worth at most this share of a sample.
SPARE_DOF = 4.0
LARGEST_WEIGHT = 0.03
#: A block's rise may be this many times as far as its mean may stray.
RISE = 2.0
FEWEST_STEPS = 5


class Series(NamedTuple):
    """The arrays that the kernels' `block_fit` describes."""

    sums: Floats
    prior: Floats
    by_size: Floats


class Belief(NamedTuple):
    """What the priors that were left unset are made from."""

    phi: float
    #: The blocks seen so far, and whether they share their noise and may have slopes.
    blocks: int = 1
    shares_noise: bool = False
    has_trend: bool = False


def usable_rows(values: Floats) -> Ints:
    """The rows with no value missing."""
    rows = np.flatnonzero(np.isfinite(values).all(axis=1))
    if len(rows) < FEWEST_SAMPLES:
        raise UserError(f"at least {FEWEST_SAMPLES} complete samples are needed, not {len(rows)}")
    return rows


def set_phi(parameters: Floats, phi: float) -> None:
    parameters[[layout.PHI, layout.LOG_INNOVATION]] = phi, math.log1p(-phi * phi)


def informative_columns(y: Floats) -> list[int]:
    """The columns that are not constant and not a combination of earlier ones.

    The others have no noise of their own, which would make one long block infinitely likely.
    """
    centred = y - median(y)
    largest = np.abs(centred).max(axis=0)
    kept: list[int] = []
    basis = [np.full(len(y), len(y) ** -0.5)]
    for column in np.flatnonzero(largest):
        rest = centred[:, column] / largest[column]
        size = np.linalg.norm(rest)
        for unit in basis:
            rest = rest - unit * (unit @ rest)
        if np.linalg.norm(rest) > 1e-5 * size:
            kept.append(int(column))
            basis.append(rest / np.linalg.norm(rest))
    return kept or [0]


class Samples:
    """Scaled and summed once, to be given any number of priors."""

    def __init__(self, y: Floats, options: ModelOptions) -> None:
        self._options = options
        u = y - _prior_mean(y, options)
        self._scale = np.abs(u).max(axis=0)
        self._scale[self._scale == 0] = 1.0
        u /= self._scale
        self._variance = np.maximum(u.var(axis=0), 1e-28)
        blurs = np.array([blur(x) if options.prior_scatter is None else 0.0 for x in u.T])
        blurs += options.resolution**2 * self._variance
        moves = blurs + [half_squared_move(x) for x in u.T]
        # A channel that is mostly flat has only its steps to go by.
        self._moves = np.where(moves > 1e-26, moves, 1e-4 * self._variance)
        self._sums = _running_sums(u, blurs)

    def __len__(self) -> int:
        return len(self._sums) - 1

    def usual_weight(self, belief: Belief) -> float:
        """Small enough that a block's mean may lie anywhere that the series goes."""
        spread = float((self._variance / self._noise(belief.phi)).max())
        # Each block that has been seen counts for as much as the caution does.
        seen = belief.blocks - 1
        return (1 + seen) / (max(1 / LARGEST_WEIGHT, spread) + seen * max(spread, 2.0))

    def prepare(self, belief: Belief, parameters: Floats, weight: float = 0.0) -> Series:
        """Also writes phi, and the prior's weights and degrees of freedom, into `parameters`."""
        options, d = self._options, len(self._scale)
        spare = SPARE_DOF + belief.shares_noise * belief.blocks
        dof = d - 1 + spare if options.prior_dof is None else options.prior_dof
        if dof <= d - 1:
            raise SettingError("prior_dof", f"must be above {d - 1} for {d} channels, not {dof}")
        weight = options.prior_weight or weight or self.usual_weight(belief)
        parameters[[layout.MEAN_PRECISION, layout.DOF]] = weight, dof
        parameters[layout.TREND_PRECISION] = belief.has_trend * weight / RISE**2
        set_phi(parameters, belief.phi)

        if options.prior_scatter is None:
            pivots = (dof - d + 1) * self._noise(belief.phi)
            scatter = np.diag(pivots)
        else:
            scatter = _given_scatter(options, d) / np.outer(self._scale, self._scale)
            pivots = np.diag(np.linalg.cholesky(scatter)) ** 2
        constant = d * math.log(weight) / 2 + dof * np.log(pivots).sum() / 2
        per_sample = d * math.log(math.pi) / 2 + np.log(self._scale).sum()
        sizes = np.arange(len(self) + 1)
        by_size = _log_gamma_ratios(dof, d, len(self)) + constant - per_sample * sizes
        return Series(self._sums, np.vstack([scatter, pivots, np.zeros((d + 3, d))]), by_size)

    def gain_as_a_walk(self, belief: Belief, bounds: Ints) -> float:
        """How much likelier, in logs, the blocks' means are as steps from each to the next.

        The prior draws each mean afresh, and so charges a staircase its whole height at each step.
        """
        sizes, d = np.diff(bounds), len(self._scale)
        if len(sizes) < FEWEST_STEPS or belief.has_trend or self._options.prior_weight:
            return 0.0
        means = np.diff(self._sums[bounds, d : 2 * d], axis=0) / sizes[:, None]
        noise = self._noise(belief.phi)
        afresh = noise / self.usual_weight(belief)
        error = noise * np.mean(1 / sizes) * (1 + belief.phi) / (1 - belief.phi)
        steps = np.maximum(np.diff(means, axis=0).var(axis=0), 2 * error)
        gains = (np.log(afresh / steps) + means[1:] ** 2 / afresh - 1).sum(axis=0) / 2
        return float(np.maximum(gains - math.log(len(sizes)), 0).sum())

    def _noise(self, phi: float) -> Floats:
        return np.asarray(self._moves / (1 - phi))


def _prior_mean(y: Floats, options: ModelOptions) -> Floats:
    if options.prior_mean is None:
        return np.asarray(median(y))
    mean = np.array(options.prior_mean)
    if mean.shape not in ((), y.shape[1:]):
        raise SettingError("prior_mean", f"must be one number or {y.shape[1]}, one a channel")
    return mean


def _given_scatter(options: ModelOptions, d: int) -> Floats:
    given = options.prior_scatter
    assert given is not None
    if not isinstance(given, float) and [len(row) for row in given] != [d] * d:
        raise SettingError("prior_scatter", f"must be a number or a {d} by {d} matrix")
    scatter = given * np.eye(d) if isinstance(given, float) else np.array(given)
    if not np.allclose(scatter, scatter.T, atol=0) or np.linalg.eigvalsh(scatter)[0] <= 0:
        raise SettingError("prior_scatter", "must be symmetric and positive definite")
    return scatter


@lru_cache(maxsize=2)
def _log_gamma_ratios(dof: float, d: int, samples: int) -> Floats:
    """log Gamma_d((dof + n) / 2) - log Gamma_d(dof / 2), for n from 0 to `samples`."""
    halves = (dof + np.arange(1 - d, samples + 1)) / 2
    table = np.fromiter(map(math.lgamma, halves), np.float64, len(halves))
    totals = np.convolve(table, np.ones(d), mode="valid")
    return np.asarray(totals - totals[0])


def _running_sums(u: Floats, blurs: Floats) -> Floats:
    """The blur enters the squares, as white noise of that variance would on average."""
    samples, d = u.shape
    i, j = np.tril_indices(d)
    sums = np.zeros((samples + 1, 3 * d + 2 * len(i)))
    sums[:-1, :d] = sums[1:, d : 2 * d] = u
    for column, (a, b) in enumerate(zip(i, j, strict=True), start=2 * d):
        sums[1:, column] = u[:, a] * u[:, b] + (blurs[a] if a == b else 0.0)
        sums[2:, column + len(i)] = u[1:, a] * u[:-1, b] + u[:-1, a] * u[1:, b]
    sums[1:, -d:] = np.arange(samples)[:, None] * u
    np.cumsum(sums[:, d:], axis=0, out=sums[:, d:])
    return sums
