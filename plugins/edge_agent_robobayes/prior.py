"""The prior of a regime and of an outlier, from the settings and the first samples."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from edge_agent import Floats, SettingError

from .options import RoboBayesOptions

MAD_TO_SD = 1.4826
OUTLIER_SDS = 10.0
#: As heavy-tailed as the prior of a regime, so that no spike is too large to be an outlier.
OUTLIER_DOF = 0.1


@dataclass(frozen=True)
class Prior:
    coefficients: Floats
    precision: Floats
    scatter: Floats
    dof: float
    outlier_mean: Floats
    outlier_covariance: Floats
    #: Degrees of freedom of the outlier's t density, or 0 for a normal one.
    outlier_dof: float

    def root(self) -> Floats:
        """Upper-triangular R, where R'R is the prior's joint scatter of (x, y)."""
        k, d = self.coefficients.shape
        root = np.zeros((k + d, k + d))
        root[:k, :k] = np.linalg.cholesky(self.precision).T
        root[:k, k:] = root[:k, :k] @ self.coefficients
        root[k:, k:] = np.linalg.cholesky(self.scatter).T
        return root


def choose_prior(options: RoboBayesOptions, x: Floats, y: Floats, run_covariates: int) -> Prior:
    """The published defaults, in the units of the rows given. With no rows the units are 1."""
    k, d = x.shape[1], y.shape[1]
    coefficients, x_scale, noise = np.zeros((k, d)), np.ones(k), np.ones(d)
    outlier_mean, outlier_covariance, outlier_dof = np.full(d, 0.5), 2 * np.eye(d), 0.0
    if len(y):
        x = x.copy()
        x[:, k - run_covariates :] -= x[0, k - run_covariates :]
        x_scale = np.sqrt(np.mean(x**2, axis=0))
        x_scale[x_scale == 0] = 1.0
        coefficients, noise = _robust_fit(x / x_scale, y)
        coefficients /= x_scale[:, None]
        outlier_mean = np.median(y, axis=0)
        outlier_covariance = np.diag((OUTLIER_SDS * noise) ** 2)
        outlier_dof = OUTLIER_DOF if options.outlier_covariance is None else 0.0
    dof = d - 0.9 if options.prior_dof is None else options.prior_dof
    if dof <= d - 1:
        raise SettingError("prior_dof", f"must be above {d - 1} for {d} channels, not {dof}")
    return Prior(
        _mean(options, "prior_coefficients", coefficients),
        _positive_definite(options, "prior_precision", 0.01 * np.diag(x_scale**2)),
        _positive_definite(
            options, "prior_scatter", (0.9 * np.eye(d) + 0.1) * np.outer(noise, noise)
        ),
        dof,
        _mean(options, "outlier_mean", outlier_mean),
        _positive_definite(options, "outlier_covariance", outlier_covariance),
        outlier_dof,
    )


def _robust_fit(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Coefficients and noise sd that a few wild samples do not spoil.

    A handful of samples cannot fix the slopes, so they shrink to 0 and the constant, if there is
    one, takes the level.
    """
    constant = np.flatnonzero((x == x[0]).all(axis=0) & (x[0] != 0))[:1]
    level = np.median(y, axis=0) if len(constant) else np.zeros(y.shape[1])
    centred = y - level
    reach = 5 * MAD_TO_SD * np.median(np.abs(centred), axis=0)
    tame = np.where(reach > 0, np.clip(centred, -reach, reach), centred)
    fit = np.linalg.solve(x.T @ x + 0.1 * np.eye(x.shape[1]), x.T @ tame)
    residuals = centred - x @ fit
    noise = MAD_TO_SD * np.median(np.abs(residuals - np.median(residuals, axis=0)), axis=0)
    noise = np.where(noise > 0, noise, residuals.std(axis=0))
    # A flat start gives no scale. The prior's heavy tail forgives one that is far too small.
    noise = np.where(noise > 1e-14 * np.abs(level), noise, 1e-12 * np.maximum(np.abs(level), 1e-3))
    coefficients = np.zeros_like(fit) if len(constant) else fit
    coefficients[constant] = level / x[0, constant, None]
    return np.asarray(coefficients, np.float64), noise


def _array(key: str, given: Any, shape: tuple[int, ...]) -> Floats:
    try:
        array = np.array(given, dtype=np.float64)
    except ValueError:
        raise SettingError(key, "has rows of different lengths") from None
    if array.shape != shape:
        raise SettingError(key, f"must have the shape {shape}, not {array.shape}")
    return array


def _mean(options: RoboBayesOptions, key: str, default: Floats) -> Floats:
    given = getattr(options, key)
    if given is None:
        return default
    is_number = isinstance(given, float)
    return np.full(default.shape, given) if is_number else _array(key, given, default.shape)


def _positive_definite(options: RoboBayesOptions, key: str, default: Floats) -> Floats:
    given = getattr(options, key)
    if given is None:
        return default
    is_number = isinstance(given, float)
    matrix = given * np.eye(len(default)) if is_number else _array(key, given, default.shape)
    if not np.allclose(matrix, matrix.T, atol=0) or np.linalg.eigvalsh(matrix)[0] <= 0:
        raise SettingError(key, "must be symmetric and positive definite")
    return matrix
