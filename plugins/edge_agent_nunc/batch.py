"""NUNC on a whole array, with the score's history."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from edge_agent import Event, Floats, Progress, UserError, as_columns

from .model import Nunc
from .options import NuncOptions

ROWS_BETWEEN_PROGRESS = 50_000


@dataclass(frozen=True)
class NuncResult:
    changes: list[Event]
    #: The score at each sample; NaN while the window fills and where a value is missing.
    scores: Floats
    threshold: float


def detect(
    x: ArrayLike, options: NuncOptions | None = None, *, progress: Progress | None = None
) -> NuncResult:
    """Run `Nunc` over `x`. Unless `horizon` is set, `false_alarm` is for the whole of `x`.

    >>> x = np.random.default_rng(1).normal(size=600) * np.repeat([1, 8], 300)
    >>> [change.change_sample for change in detect(x, NuncOptions(method="global")).changes]
    [300]
    """
    block, options = as_columns(x, 1, "x"), options or NuncOptions()
    if len(block) < options.window:
        raise UserError(f"the window of {options.window} is longer than the {len(block)} samples")
    model = Nunc(replace(options, horizon=options.horizon or len(block)))
    changes, scores = [], np.full(len(block), np.nan)
    for start in range(0, len(block), ROWS_BETWEEN_PROGRESS):
        rows = slice(start, start + ROWS_BETWEEN_PROGRESS)
        changes += model.update_column(block[rows], 0, scores[rows])
        if progress:
            progress(min(1.0, rows.stop / len(block)))
    return NuncResult(changes, scores, model.threshold)
