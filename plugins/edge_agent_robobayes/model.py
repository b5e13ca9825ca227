"""roboBayes on a stream of responses and covariates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edge_agent import Event, Floats, Ints, UserError, as_columns

from .kernels import layout
from .options import RoboBayesOptions
from .prior import Prior, choose_prior
from .run_filter import NO_OUTPUT, RunFilter

#: A warm-up that is mostly missing values ends after this many times its length.
WARMUP_PATIENCE = 20


@dataclass(frozen=True, slots=True)
class ThresholdEvent(Event):
    """An event, with the threshold that declared it. An outlier has none."""

    threshold: float | None = None


class RunLengths(NamedTuple):
    """A posterior over the number of samples in the current run. Truncated runs are left out."""

    lengths: Ints
    probabilities: Floats


class RoboBayes:
    """Robust online Bayesian change detection for `y = B'x + e`, in bounded memory.

    Wendelberger, Gray, Reich and Wilson, arXiv:2112.12899. `y` has `channels` columns and `x` has
    `covariates`, of which the last `run_covariates` are measured from their value at each run's
    first sample. A row with a NaN in it is missing.

    >>> y = np.random.default_rng(1).normal(size=200) + 6 * (np.arange(200) >= 120)
    >>> [event.change_sample for event in RoboBayes().update(y)]
    [120]
    """

    def __init__(
        self,
        channels: int = 1,
        covariates: int = 1,
        run_covariates: int = 0,
        options: RoboBayesOptions | None = None,
    ) -> None:
        if channels < 1 or covariates < 1:
            raise UserError("channels and covariates must each be at least 1")
        if not 0 <= run_covariates <= covariates:
            raise UserError(f"run_covariates must be from 0 to {covariates}, the covariates")
        self.channels, self.covariates, self.run_covariates = channels, covariates, run_covariates
        self.options = options or RoboBayesOptions()
        self._held = np.empty((0, covariates + channels))
        # Choosing a prior now reports a bad one before any sample has come.
        self._filter = self._new_filter(self._held)
        self._warming = self.options.warmup > 0

    @property
    def prior(self) -> Prior:
        """The prior in use. It is final once the warm-up is over."""
        return self._filter.prior

    def update(self, y: ArrayLike, x: ArrayLike | None = None) -> list[ThresholdEvent]:
        """Take the next sample, or several. Without `x`, the one covariate is a constant."""
        return self.update_rows(self.join(y, x))

    def join(self, y: ArrayLike, x: ArrayLike | None) -> Floats:
        """Checked rows of (x, y)."""
        responses = as_columns(y, self.channels, "y")
        if x is None and self.covariates > 1:
            raise UserError(f"x is needed: the model has {self.covariates} covariates")
        design = np.ones((len(responses), 1)) if x is None else as_columns(x, self.covariates, "x")
        if len(design) != len(responses):
            raise UserError(f"x has {len(design)} rows and y has {len(responses)}")
        return np.hstack([design, responses])

    def update_rows(self, rows: Floats, recent: Floats = NO_OUTPUT) -> list[ThresholdEvent]:
        """Take rows from `join`. After the warm-up, `recent` may be an array to fill."""
        earliest = 0
        if self._warming:
            rows = self._held = np.vstack([self._held, rows])
            length = self._warmup_length(rows)
            if length > len(rows):
                return []
            self.learn_prior(rows)
            earliest = length - 1
        found = self._filter.update(rows, recent)
        return [self._event(t, max(at, earliest), change, p) for t, at, change, p in found]

    def learn_prior(self, rows: Floats) -> None:
        """End the warm-up, with the prior from the first of `rows`. They are not yet taken."""
        if self._warming:
            self._filter = self._new_filter(rows[: self._warmup_length(rows)])
            self._held, self._warming = self._held[:0].copy(), False

    def posterior(self) -> RunLengths:
        """The posterior now. The samples of a warm-up count once it is over."""
        return RunLengths(*self._filter.posterior())

    def get_state(self) -> dict[str, Any]:
        """Plain data from which a new model with the same arguments can go on."""
        warmup = self._held if self._warming else None
        return {"warmup": warmup, "prior": vars(self.prior), **self._filter.get_state()}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._filter = RunFilter(self.options, Prior(**state["prior"]), self.run_covariates)
        self._filter.set_state(state)
        self._warming = state["warmup"] is not None
        self._held = np.array(state["warmup"] if self._warming else self._held[:0])

    def _warmup_length(self, rows: Floats) -> int:
        limit = WARMUP_PATIENCE * self.options.warmup
        complete = np.flatnonzero(np.isfinite(rows[:limit]).all(axis=1))
        enough = len(complete) >= self.options.warmup
        return int(complete[self.options.warmup - 1]) + 1 if enough else limit

    def _new_filter(self, rows: Floats) -> RunFilter:
        rows = rows[np.isfinite(rows).all(axis=1)].clip(-1e60, 1e60)
        x, y = rows[:, : self.covariates], rows[:, self.covariates :]
        prior = choose_prior(self.options, x, y, self.run_covariates)
        return RunFilter(self.options, prior, self.run_covariates)

    def _event(self, number: int, sample: int, change: int, probability: float) -> ThresholdEvent:
        if number == layout.OUTLIER:
            return ThresholdEvent(sample, change, probability, event_type="outlier")
        return ThresholdEvent(
            sample, change, probability, threshold=self.options.thresholds[number]
        )
