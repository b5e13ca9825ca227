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
#: The kernel's sample numbers are kept below this, since its int may have 32 bits.
HIGHEST_NUMBER = 1 << 30
NO_OUTPUT = np.empty(0)
RUN_ROWS = {
    "log_weight": layout.LOG_WEIGHT,
    "probability": layout.PROBABILITY,
    "start": layout.START,
    "count": layout.COUNT,
    "log_det": layout.LOG_DET,
}


@lru_cache(maxsize=4)  # For priors that differ only in their precision.
def _log_t_constants(dof: float, channels: int) -> Floats:
    halves = (dof + 1 + np.arange(TABULATED_COUNTS)) / 2
    ratios = [math.lgamma(half) - math.lgamma(half - channels / 2) for half in halves]
    return np.asarray(np.array(ratios) - channels / 2 * math.log(math.pi))


@lru_cache(maxsize=16)
def _constants(dof: float, channels: int, precision: float) -> Floats:
    """The rows `layout.T_CONSTANT` and `layout.LESS_LOG_G`."""
    general = _log_t_constants(dof, channels)
    log_g = np.log1p(1 / (precision + np.arange(TABULATED_COUNTS)))
    return np.array([general, general - channels / 2 * log_g])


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


def _from_format_1(state: Mapping[str, Any]) -> dict[str, Any]:
    """It held the kernel's arrays, in the order that is spelled out here."""
    *sizes, _, seen, surprise = state["state"][:6].tolist()
    tables = []
    for table, size in zip(state["tables"], sizes, strict=True):
        runs = table[:, :size][:, (table[0, :size] > -np.inf) & (table[5, :size] > 0)]
        names = ("log_weight", "probability", "start", "count", "log_det")
        tables.append(dict(zip(names, runs, strict=False)) | {"factor": runs[5:]})
    newest = max(seen - 1, 0) // (len(state["history"]) // 2)
    return {
        "samples_seen": seen,
        "last_surprise": surprise,
        "last_changes": state["state"][6:],
        "latest_rows": np.roll(state["history"], -seen, axis=0),
        "runs": tables[0],
        "earlier_runs": [tables[1 + (newest + i) % 2] for i in (1, 0)],
    }


class RunFilter:
    def __init__(self, options: RoboBayesOptions, prior: Prior, run_covariates: int) -> None:
        k, d = prior.coefficients.shape
        self.prior = prior
        self._empty_run = _empty_run(prior, run_covariates)
        self._constants = _constants(prior.dof, d, self._empty_run[layout.FACTOR])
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
        tables = layout.TABLES if options.remove_outliers else 1
        self._tables = np.zeros((tables, len(self._empty_run), columns))
        self._tables[layout.LIVE] = self._empty_run[:, None]
        self._tables[layout.LIVE, layout.LOG_WEIGHT, 0] = 0.0
        #: The sample that the kernel calls 0.
        self._origin = 0

    def update(self, rows: Floats, recent: Floats = NO_OUTPUT) -> list[KernelEvent]:
        """Take contiguous rows of (x, y). `recent` may be an array to fill, one value a row."""
        if self._state.item(layout.SEEN) > HIGHEST_NUMBER:
            self._move_origin()
        taken, events = bocpd.update(
            rows,
            self._tables,
            self._state,
            self._history,
            self._empty_run,
            self._constants,
            self._settings,
            self._outlier,
            recent,
        )
        if origin := self._origin:
            events = [(t, origin + now, origin + change, p) for t, now, change, p in events]
        if taken == len(rows):
            return events
        # Fewer than 1 / run_threshold old runs can be kept, so this growth ends.
        self._widen(self._tables.shape[2] // 4)
        return events + self.update(rows[taken:], recent[taken:])

    def get_state(self) -> dict[str, Any]:
        """Under names, which do not depend on how the kernel lays it out."""
        seen, period = int(self._state[layout.SEEN]) + self._origin, len(self._history) // 2
        runs = self._runs(layout.LIVE)
        earlier = [self._runs(table) for table in self._snapshots(seen)]
        return {
            "samples_seen": seen,
            "last_surprise": int(self._state[layout.SURPRISE]) + self._origin,
            "last_changes": self._state[layout.LAST_CHANGE :] + self._origin,
            "latest_rows": np.roll(self._history, -seen % (2 * period), axis=0),
            "runs": runs,
            # As they stood at the last two multiples of the period, from which outliers are tried.
            "earlier_runs": earlier or [{name: row[..., :0] for name, row in runs.items()}] * 2,
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        if "tables" in state:
            state = _from_format_1(state)
        if state["latest_rows"].shape != self._history.shape:
            raise ValueError("the state was saved under other options")
        seen, period = state["samples_seen"], len(self._history) // 2
        self._origin = 0
        self._state[[layout.SEEN, layout.SURPRISE]] = seen, state["last_surprise"]
        self._state[layout.LAST_CHANGE :] = state["last_changes"]
        self._history[:] = np.roll(state["latest_rows"], seen % (2 * period), axis=0)
        self._set_runs(layout.LIVE, state["runs"])
        for i, table in enumerate(self._snapshots(seen)):
            self._set_runs(table, state["earlier_runs"][i])

    def _snapshots(self, seen: int) -> list[int]:
        """Their tables, the older first; none if no outliers are tried."""
        newest = max(seen - 1, 0) // (len(self._history) // 2)
        return [layout.SNAPSHOT + (newest + i) % 2 for i in (1, 0) if len(self._tables) > 1]

    def _move_origin(self) -> None:
        """By whole turns of the history and of the newest runs, so that all stays in its place."""
        turn = len(self._history) * int(self._settings[layout.MIN_RUNS])
        shift = (int(self._state[layout.SEEN]) - HIGHEST_NUMBER // 2) // turn * turn
        self._origin += shift
        self._state[layout.SEEN :] -= shift
        self._tables[:, layout.START] -= shift

    def _runs(self, table: int) -> dict[str, Floats]:
        runs = self._tables[table, :, : self._state[table]]
        runs = runs[:, (runs[layout.LOG_WEIGHT] > -np.inf) & (runs[layout.FACTOR] > 0)]
        runs[layout.START] += self._origin
        return {name: runs[row] for name, row in RUN_ROWS.items()} | {
            "factor": runs[layout.FACTOR :]
        }

    def _set_runs(self, table: int, runs: Mapping[str, Floats]) -> None:
        starts, newest = runs["start"].astype(np.int64), int(self._settings[layout.MIN_RUNS])
        is_old = starts <= starts.max(initial=0) - newest
        columns = np.where(is_old, newest - 1 + np.cumsum(is_old), starts % newest)
        self._state[table] = newest + is_old.sum()
        self._widen(max(0, self._state[table] - self._tables.shape[2]))
        self._tables[table] = self._empty_run[:, None]
        self._tables[table, layout.FACTOR :][:, columns] = runs["factor"]
        for name, row in RUN_ROWS.items():
            self._tables[table, row, columns] = runs[name]

    def _widen(self, columns: int) -> None:
        self._tables = np.pad(self._tables, [(0, 0), (0, 0), (0, columns)])

    def posterior(self) -> tuple[Ints, Floats]:
        """The run lengths that are kept, rising, and their probabilities."""
        runs = self._tables[layout.LIVE, :, : self._state[layout.LIVE]]
        runs = runs[:, runs[layout.LOG_WEIGHT] > -np.inf]
        lengths = self._state[layout.SEEN] - runs[layout.START].astype(np.int64)
        order = np.argsort(lengths)
        weights = np.exp(runs[layout.LOG_WEIGHT, order])
        return lengths[order], weights / weights.sum()
