"""roboBayes on whole arrays, with every result kept."""

import copy
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edge_agent import (
    Analysis,
    Change,
    Floats,
    PlotTarget,
    Progress,
    UserError,
    as_series,
    plot_analysis,
)

from .model import RoboBayes, RunLengths, ThresholdEvent
from .options import RoboBayesOptions

ROWS_BETWEEN_PROGRESS = 20_000


@dataclass(frozen=True)
class Regime:
    """The posterior expectations for samples `start` to `stop - 1`, outliers left out."""

    start: int
    stop: int
    #: (covariates, channels)
    coefficients: Floats
    #: (channels, channels); NaN if the regime is too short to have an expected covariance.
    covariance: Floats


@dataclass(frozen=True)
class RoboBayesResult:
    events: list[ThresholdEvent]
    #: For each sample, the probability of a change within `recent_window`.
    recent_change: Floats
    #: The posterior after each sample, if `keep_posteriors` was set.
    posteriors: list[RunLengths] | None
    _model: RoboBayes = field(repr=False)
    _rows: Floats = field(repr=False)

    @property
    def posterior(self) -> RunLengths:
        """The posterior after the last sample."""
        return self._model.posterior()

    @property
    def outliers(self) -> list[int]:
        return [event.change_sample for event in self.events if event.event_type == "outlier"]

    def changes(self, threshold: float | None = None) -> list[ThresholdEvent]:
        """The changes declared at one of the thresholds; by default the lowest."""
        thresholds = self._model.options.thresholds
        if threshold is not None and threshold not in thresholds:
            raise UserError(f"the analysis ran with the thresholds {thresholds}, not {threshold}")
        return [event for event in self.events if event.threshold == (threshold or thresholds[0])]

    def regimes(self, threshold: float | None = None) -> list[Regime]:
        """The model of each stretch between changes."""
        usable = np.asarray(np.isfinite(self._rows).all(axis=1))
        usable[self.outliers] = False
        cuts = [0, *(event.change_sample for event in self.changes(threshold)), len(self._rows)]
        return [self._regime(a, b, self._rows[a:b][usable[a:b]]) for a, b in pairwise(cuts)]

    def analysis(self, threshold: float | None = None) -> Analysis:
        """In the form that `analyze` prints and plots."""
        changes = [
            Change(e.change_sample, e.score, sample=e.sample) for e in self.changes(threshold)
        ]
        return Analysis(
            changes, self.recent_change, "probability of a recent change", self.outliers
        )

    def plot(self, path: PlotTarget = None, threshold: float | None = None) -> Any:
        """The samples, changes and outliers, as a matplotlib figure, which `path` saves."""
        return plot_analysis(
            self._rows[:, self._model.covariates :], self.analysis(threshold), path
        )

    def extend(
        self, y: ArrayLike, x: ArrayLike | None = None, *, progress: Progress | None = None
    ) -> "RoboBayesResult":
        """The analysis continued over further samples. This result stays as it is."""
        model = copy.deepcopy(self._model)
        rows = model.join(y, x)
        model.learn_prior(rows)
        events, recent = list(self.events), np.empty(len(rows))
        posteriors = None if self.posteriors is None else list(self.posteriors)
        stride = ROWS_BETWEEN_PROGRESS if posteriors is None else 1
        for at in range(0, len(rows), stride):
            events += model.update_rows(rows[at : at + stride], recent[at : at + stride])
            if posteriors is not None:
                posteriors.append(model.posterior())
            if progress:
                progress(min(1.0, (at + stride) / len(rows)))
        recent = np.concatenate([self.recent_change, recent])
        return RoboBayesResult(events, recent, posteriors, model, np.vstack([self._rows, rows]))

    def _regime(self, start: int, stop: int, rows: Floats) -> Regime:
        prior, k, d = self._model.prior, self._model.covariates, self._model.channels
        from_start = slice(k - self._model.run_covariates, k)
        rows[:, from_start] -= rows[:1, from_start]
        root = np.asarray(np.linalg.qr(np.vstack([prior.root(), rows]), mode="r"))
        spare_dof = prior.dof + len(rows) - d - 1
        covariance = root[k:, k:].T @ root[k:, k:] / (spare_dof if spare_dof > 0 else np.nan)
        return Regime(start, stop, np.linalg.solve(root[:k, :k], root[:k, k:]), covariance)


def detect(
    y: ArrayLike,
    x: ArrayLike | None = None,
    options: RoboBayesOptions | None = None,
    *,
    run_covariates: int = 0,
    keep_posteriors: bool = False,
    progress: Progress | None = None,
) -> RoboBayesResult:
    """Run `RoboBayes` over `y`, (samples, channels), and `x`, (samples, covariates).

    >>> y = np.random.default_rng(1).normal(size=200) + 6 * (np.arange(200) >= 120)
    >>> y[60] = 85
    >>> result = detect(y)
    >>> [change.change_sample for change in result.changes()], result.outliers
    ([120], [60])
    """
    y = as_series(y, "y")
    if not len(y):
        raise UserError("y has no samples")
    covariates = 1 if x is None else as_series(x, "x").shape[1]
    model = RoboBayes(y.shape[1], covariates, run_covariates, options)
    no_rows = np.empty((0, covariates + y.shape[1]))
    empty = RoboBayesResult([], np.empty(0), [] if keep_posteriors else None, model, no_rows)
    return empty.extend(y, x, progress=progress)
