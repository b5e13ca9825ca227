"""NUNC on a whole array, with the score's history."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edge_agent import (
    Analysis,
    Change,
    Event,
    Floats,
    PlotTarget,
    Progress,
    UserError,
    as_columns,
    plot_analysis,
)

from .model import Distributions, distributions_of
from .options import NuncOptions
from .scoring import Scorer
from .thresholds import blindness, threshold_for, warn_if_blind

ROWS_BETWEEN_PROGRESS = 50_000


@dataclass(frozen=True)
class NuncResult:
    changes: list[Event]
    #: The score at each sample; NaN while the window fills and where a value is missing.
    scores: Floats
    threshold: float
    warnings: list[str] = field(default_factory=list)
    #: What was analysed, (samples, 1), and how.
    values: Floats = field(default_factory=lambda: np.empty((0, 1)), repr=False)
    options: NuncOptions = field(default_factory=NuncOptions, repr=False)

    def distributions(self, sample: int | None = None) -> Distributions:
        """As they stood at a sample: by default the first alarm, or with none the last sample."""
        if sample is None:
            sample = self.changes[0].sample if self.changes else len(self.values) - 1
        if not 0 <= sample < len(self.values):
            raise UserError(f"sample must be from 0 to {len(self.values) - 1}, not {sample}")
        scorer = Scorer(self.options, self.threshold)
        scorer.update_column(self.values[:sample], 0)
        scorer.threshold = math.inf  # Or an alarm at that very sample would restart it.
        scorer.update_column(self.values[sample : sample + 1], 0)
        return distributions_of(scorer)

    def analysis(self) -> Analysis:
        """In the form that `analyze` prints and plots."""
        changes = [Change(e.change_sample, sample=e.sample, score=e.score) for e in self.changes]
        details = {"threshold": self.threshold}
        return Analysis(changes, self.scores, "score", warnings=self.warnings, details=details)

    def plot(self, path: PlotTarget = None) -> Any:
        """The samples, changes and scores, as a matplotlib figure, which `path` saves."""
        return plot_analysis(self.values, self.analysis(), path)


def detect(
    x: ArrayLike, options: NuncOptions | None = None, *, progress: Progress | None = None
) -> NuncResult:
    """Run `Nunc` over `x`. Unless `horizon` is set, `false_alarm` is for the whole of `x`.

    >>> x = np.random.default_rng(1).normal(size=600) * np.repeat([1, 8], 300)
    >>> [change.change_sample for change in detect(x, NuncOptions(method="global")).changes]
    [300]
    """
    result = scan(as_columns(x, 1, "x"), options or NuncOptions(), progress)
    warn_if_blind(result.options)
    return result


def scan(block: Floats, options: NuncOptions, progress: Progress | None) -> NuncResult:
    """Its warnings are left to the caller."""
    if len(block) < options.window:
        raise UserError(f"the window of {options.window} is longer than the {len(block)} samples")
    options = replace(options, horizon=options.horizon or len(block))
    model = Scorer(options, threshold_for(options))
    changes, scores = [], np.full(len(block), np.nan)
    for start in range(0, len(block), ROWS_BETWEEN_PROGRESS):
        rows = slice(start, start + ROWS_BETWEEN_PROGRESS)
        changes += model.update_column(block[rows], 0, scores[rows])
        if progress:
            progress(min(1.0, rows.stop / len(block)))
    return NuncResult(changes, scores, model.threshold, blindness(options), block, options)
