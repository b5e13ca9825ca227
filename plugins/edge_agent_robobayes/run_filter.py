"""Owns the kernel's arrays: one run-length filter under a fixed prior."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from edge_agent import Floats, Ints

from .kernels import bocpd, layout
from .options import RoboBayesOptions
from .prior import Prior

#: (threshold number or `layout.OUTLIER`, sample, change sample, probability)
KernelEvent = tuple[int, int, int, float]

TABULATED_COUNTS = 4096
SPARE_COLUMNS = 12
NO_OUTPUT = np.empty(0)


@lru_cache(maxsize=16)
def _log_t_constants(dof: float, channels: int) -> Floats:
    halves = (dof + 1 + np.arange(TABULATED_COUNTS)) / 2
    ratios = [math.lgamma(half) - math.lgamma(half - channels / 2) for half in halves]
    return np.asarray(np.array(ratios) - channels / 2 * math.log(math.pi))


def _empty_run(prior: Prior, run_covariates: int) -> Floats:
    root, k = prior.root(), len(prior.coefficients)
    factor = [[row[j] ** 2, *(row[j + 1 :] / row[j])] for j, row in enumerate(root)]
    run = np.concatenate([np.zeros(layout.FACTOR), *factor, np.zeros(run_covariates)])
    run[layout.LOG_WEIGHT] = -np.inf
    run[layout.LOG_DET] = 2 * np.log(np.diag(root)[k:]).sum()
    return run


def _outlier_density(prior: Prior) -> tuple[Floats, float]:
    """The mean above the whitening matrix, and the log density at the mean."""
    d, dof = len(prior.outlier_mean), prior.outlier_dof
    whitening = np.linalg.inv(np.linalg.cholesky(prior.outlier_covariance))
    log_peak = float(np.log(np.diag(whitening)).sum())
    if dof:
        log_peak += math.lgamma((dof + d) / 2) - math.lgamma(dof / 2)
    log_peak -= d / 2 * math.log((dof or 2) * math.pi)
    return np.ascontiguousarray(np.vstack([prior.outlier_mean, whitening])), log_peak


class RunFilter:
    def __init__(self, options: RoboBayesOptions, prior: Prior, run_covariates: int) -> None:
        k, d = prior.coefficients.shape
        self.prior = prior
        self._empty_run = _empty_run(prior, run_covariates)
        self._constants = _log_t_constants(prior.dof, d)
        self._outlier, outlier_log_peak = _outlier_density(prior)
        hazard = 1 / options.expected_run
        settings = {
            layout.HAZARD: hazard,
            layout.LOG_HAZARD: math.log(hazard),
            layout.LOG_NO_HAZARD: math.log1p(-hazard),
            layout.CHANNELS: d,
            layout.RUN_COVARIATES: run_covariates,
            layout.PRIOR_DOF: prior.dof,
            layout.MIN_RUNS: options.min_runs,
            layout.RUN_THRESHOLD: options.run_threshold,
            layout.GROUP: options.group,
            layout.SEARCH_WINDOW: options.search_window,
            layout.DELAY: options.delay,
            layout.MIN_SAMPLES: options.min_samples,
            layout.RECENT_WINDOW: options.recent_window,
            layout.OUTLIER_WINDOW: options.outlier_window * options.remove_outliers,
            layout.NO_OUTLIER_PRIOR: options.no_outlier_prior,
            layout.OUTLIER_THRESHOLD: options.outlier_threshold,
            layout.OUTLIER_DOF: prior.outlier_dof,
            layout.OUTLIER_LOG_PEAK: outlier_log_peak,
        }
        self._settings = np.array([settings[i] for i in sorted(settings)] + options.thresholds)

        # Two snapshot periods, each long enough to reach back past the earliest suspect.
        self._history = np.zeros((2 * (options.outlier_window + 2), k + d))
        self._state = np.zeros(layout.LAST_CHANGE + len(options.thresholds), dtype=np.int64)
        self._state[: layout.TABLES] = options.min_runs
        columns = options.min_runs + len(self._history) + SPARE_COLUMNS
        self._tables = np.zeros((layout.TABLES, len(self._empty_run), columns))
        self._tables[layout.LIVE] = self._empty_run[:, None]
        self._tables[layout.LIVE, layout.LOG_WEIGHT, 0] = 0.0
        self._work = np.zeros((layout.RESIDUAL + k + d, columns))

    def update(self, rows: Floats, recent: Floats = NO_OUTPUT) -> list[KernelEvent]:
        """Take contiguous rows of (x, y). `recent` may be an array to fill, one value a row."""
        taken, events = bocpd.update(
            rows,
            self._tables,
            self._state,
            self._work,
            self._history,
            self._empty_run,
            self._constants,
            self._settings,
            self._outlier,
            recent,
        )
        if taken == len(rows):
            return events
        # Fewer than 1 / run_threshold old runs can be kept, so this growth ends.
        self._widen(self._tables.shape[2] // 4)
        return events + self.update(rows[taken:], recent[taken:])

    def get_state(self) -> dict[str, Any]:
        used = self._tables[: layout.TRIAL, :, : self._state[: layout.TRIAL].max()]
        return {"tables": used, "state": self._state, "history": self._history}

    def set_state(self, state: Mapping[str, Any]) -> None:
        used = state["tables"]
        if (
            used.shape[2] < self._state[layout.LIVE]
            or state["history"].shape != self._history.shape
        ):
            raise ValueError("the state was saved under other options")
        self._widen(max(0, used.shape[2] - self._tables.shape[2]))
        self._tables[: layout.TRIAL, :, : used.shape[2]] = used
        self._state[:], self._history[:] = state["state"], state["history"]

    def _widen(self, columns: int) -> None:
        self._tables = np.pad(self._tables, [(0, 0), (0, 0), (0, columns)])
        self._work = np.pad(self._work, [(0, 0), (0, columns)])

    def posterior(self) -> tuple[Ints, Floats]:
        """The run lengths that are kept, rising, and their probabilities."""
        runs = self._tables[layout.LIVE, :, : self._state[layout.LIVE]]
        runs = runs[:, runs[layout.LOG_WEIGHT] > -np.inf]
        lengths = self._state[layout.SEEN] - runs[layout.START].astype(np.int64)
        order = np.argsort(lengths)
        weights = np.exp(runs[layout.LOG_WEIGHT, order])
        return lengths[order], weights / weights.sum()
