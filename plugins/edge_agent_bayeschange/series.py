"""A series made ready for the kernels: its prior, and the running sums of its samples."""

import math
from typing import NamedTuple

import numpy as np

from edge_agent import Floats, Ints, SettingError, UserError

from .kernels import layout
from .options import ModelOptions

FEWEST_SAMPLES = 2
#: The default prior: a block's covariance is the local one, held with this many degrees of freedom
#: beyond the fewest possible, and its mean is worth at most this share of a sample.
SPARE_DOF = 4.0
LARGEST_WEIGHT = 0.03
LOCAL_SAMPLES = 80


class Series(NamedTuple):
    """The arrays that the kernels' `block_fit` describes."""

    sums: Floats
    prior: Floats
    by_size: Floats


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
    centred = y - np.median(y, axis=0)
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


def prepare(y: Floats, options: ModelOptions, parameters: Floats) -> Series:
    """Also writes the prior's weight and degrees of freedom into `parameters`."""
    d = y.shape[1]
    dof = d - 1 + SPARE_DOF if options.prior_dof is None else options.prior_dof
    if dof <= d - 1:
        raise SettingError("prior_dof", f"must be above {d - 1} for {d} channels, not {dof}")
    weight = options.prior_weight or usual_weight(y)
    parameters[[layout.MEAN_PRECISION, layout.DOF]] = weight, dof

    u = y - _prior_mean(y, options)
    scale = np.abs(u).max(axis=0)
    scale[scale == 0] = 1.0
    u /= scale
    scatter = _prior_scatter(u, scale, options)
    pivots = np.diag(np.linalg.cholesky(scatter)) ** 2
    constant = d * math.log(weight) / 2 + dof * np.log(pivots).sum() / 2
    per_sample = d * math.log(math.pi) / 2 + np.log(scale).sum()
    by_size = _log_gamma_ratios(dof, d, len(y)) + constant - per_sample * np.arange(len(y) + 1)
    return Series(_running_sums(u), np.vstack([scatter, pivots, np.zeros((d + 2, d))]), by_size)


def usual_weight(y: Floats) -> float:
    """Small enough that a block's mean may lie anywhere that the series goes."""
    centred = y - np.median(y, axis=0)
    u = centred / np.maximum(np.abs(centred).max(axis=0), 1e-300)
    return float(min(LARGEST_WEIGHT, *(_local_variance(u) / np.maximum(u.var(axis=0), 1e-28))))


def _local_variance(u: Floats) -> Floats:
    """Each channel's usual variance over a short stretch, which its changes hardly touch."""
    length = max(2, min(LOCAL_SAMPLES, len(u) // 3))
    variances = u[: len(u) // length * length].reshape(-1, length, u.shape[1]).var(axis=1, ddof=1)
    # A channel that is mostly flat has only its steps to go by.
    local = np.median(variances, axis=0)
    return np.asarray(np.where(local > 1e-28, local, np.maximum(0.01 * u.var(axis=0), 1e-28)))


def _prior_mean(y: Floats, options: ModelOptions) -> Floats:
    if options.prior_mean is None:
        return np.asarray(np.median(y, axis=0))
    mean = np.array(options.prior_mean)
    if mean.shape not in ((), y.shape[1:]):
        raise SettingError("prior_mean", f"must be one number or {y.shape[1]}, one a channel")
    return mean


def _prior_scatter(u: Floats, scale: Floats, options: ModelOptions) -> Floats:
    d, given = u.shape[1], options.prior_scatter
    if given is None:
        return np.diag(SPARE_DOF * _local_variance(u))
    if not isinstance(given, float) and [len(row) for row in given] != [d] * d:
        raise SettingError("prior_scatter", f"must be a number or a {d} by {d} matrix")
    scatter = given * np.eye(d) if isinstance(given, float) else np.array(given)
    if not np.allclose(scatter, scatter.T, atol=0) or np.linalg.eigvalsh(scatter)[0] <= 0:
        raise SettingError("prior_scatter", "must be symmetric and positive definite")
    return np.asarray(scatter / np.outer(scale, scale))


def _log_gamma_ratios(dof: float, d: int, samples: int) -> Floats:
    """log Gamma_d((dof + n) / 2) - log Gamma_d(dof / 2), for n from 0 to `samples`."""
    table = np.array([math.lgamma((dof + n) / 2) for n in range(1 - d, samples + 1)])
    totals = np.convolve(table, np.ones(d), mode="valid")
    return np.asarray(totals - totals[0])


def _running_sums(u: Floats) -> Floats:
    samples, d = u.shape
    i, j = np.tril_indices(d)
    sums = np.zeros((samples + 1, 2 * d + 2 * len(i)))
    sums[:-1, :d] = sums[1:, d : 2 * d] = u
    for column, (a, b) in enumerate(zip(u.T[i], u.T[j], strict=True), start=2 * d):
        sums[1:, column] = a * b
        sums[2:, column + len(i)] = a[1:] * b[:-1] + a[:-1] * b[1:]
    np.cumsum(sums[:, d:], axis=0, out=sums[:, d:])
    return sums
