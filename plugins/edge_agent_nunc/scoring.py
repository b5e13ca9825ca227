"""The kernel with its arrays, at a given threshold."""

import math
from functools import lru_cache

import numpy as np

from edge_agent import Event, Floats, Ints

from .kernels import layout, nunc
from .options import NuncOptions

VARIANTS = {"local": layout.LOCAL, "global": layout.GLOBAL, "semiparametric": layout.SEMIPARAMETRIC}
NO_OUTPUT = np.empty(0)


@lru_cache(maxsize=16)
def _xlogx(largest: int) -> Floats:
    n = np.arange(largest + 1.0)
    return np.asarray(n * np.log(np.maximum(n, 1)))


def quantile_levels(window: int, count: int) -> Floats:
    c, k = math.log(2 * window - 1), np.arange(1, count + 1)
    return np.asarray(1 / (1 + np.exp(c - c * (2 * k - 1) / count)))


@lru_cache(maxsize=16)
def split_points(window: int, max_checks: int | None) -> Ints:
    """The sizes of the left part that are tried: evenly spaced, the centre among them."""
    count = min(max_checks or window, window - 1)
    offsets = (np.arange(count) - count // 2) * window / (count + 1)
    return (window + 1) // 2 + np.floor(offsets + 0.5).astype(np.int64)


class Scorer:
    def __init__(self, options: NuncOptions, threshold: float) -> None:
        self.options, self.threshold = options, threshold
        self.state = np.zeros(layout.STATE_SIZE, dtype=np.int64)
        self.window = np.zeros((layout.WINDOW_ROWS, options.window))
        self.probes = np.zeros((layout.PROBE_ROWS, options.probe_count))
        self.probes[layout.LEVEL] = quantile_levels(options.window, options.probe_count)
        self.probes[layout.PROBE] = options.probes or 0.0
        self._variant = VARIANTS[options.method]
        self._splits = split_points(options.window, options.max_checks)
        self._xlogx = _xlogx(2 * options.window)

    def update_column(self, block: Floats, column: int, scores: Floats = NO_OUTPUT) -> list[Event]:
        """Take a column of a contiguous block. `scores` may be an array to fill, one a row."""
        alarms = nunc.update(
            block,
            column,
            self._variant,
            self.threshold,
            self.options.restart,
            self.state,
            self.window,
            self.probes,
            self._splits,
            self._xlogx,
            scores,
        )
        return [
            Event(int(sample), int(change), score, (column,)) for sample, change, score in alarms
        ]
