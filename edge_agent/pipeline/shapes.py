"""Fits a step, a change of spread and a bend to a window: where a change began, and its kind."""

import numpy as np

from ..api.arrays import Floats, Ints
from .channel import Window
from .kernels import layout

LEAD = 60
FEWEST = 4
#: With fewer samples after it, a step is taken for a step unless a bend fits clearly better.
TOO_SOON_TO_TELL = 12
#: The log likelihood that a shape with one more parameter has to gain.
PARAMETER_COST = 3.0


def regime_start(history: Window, before: int) -> int:
    """The position of the last marked sample before a position."""
    return int(np.flatnonzero(history.columns[layout.MARK, :before]).max(initial=0))


def locate(history: Window, kind: int, span: int) -> tuple[int, int]:
    """The position and kind of a change that the gate found in about the last `span` samples."""
    reach = 2 * span + 16
    start = max(regime_start(history, len(history)), len(history) - reach - LEAD)
    x = history.columns[layout.VALUE, start:]
    x = x - np.median(x)
    scale = np.abs(x).max() or 1.0
    floor = (history.columns[layout.RESOLUTION, -1] / scale) ** 2 / 12 + 1e-14
    cuts = np.arange(max(FEWEST, len(x) - reach), len(x) - FEWEST + 1)
    fits = {
        layout.LEVEL_CHANGE: _step(x / scale, cuts, floor),
        layout.SPREAD_CHANGE: _spread(x / scale, cuts, floor) - PARAMETER_COST,
        layout.TREND_CHANGE: _bend(x / scale, cuts, floor),
    }
    if kind == layout.SPREAD_CHANGE:
        return start + int(cuts[fits[kind].argmax()]), kind
    moves = np.abs(np.diff(x))[cuts - 1]
    jump = int(cuts[moves.argmax()])
    shift = np.median(x[jump:]) - np.median(x[max(0, jump - 8) : jump])
    if 0.7 < (x[jump] - x[jump - 1]) / (shift or np.inf) < 1.4 and moves.max() > 8 * moves.mean():
        return start + jump, layout.LEVEL_CHANGE
    if len(x) - cuts[fits[layout.LEVEL_CHANGE].argmax()] < TOO_SOON_TO_TELL:
        fits[layout.TREND_CHANGE] -= PARAMETER_COST
    best = max((layout.LEVEL_CHANGE, layout.TREND_CHANGE), key=lambda one: fits[one].max())
    if best == layout.LEVEL_CHANGE and fits[layout.SPREAD_CHANGE].max() > fits[best].max():
        cut = int(cuts[fits[layout.SPREAD_CHANGE].argmax()])
        noise = np.abs(np.diff(x[cut:])).mean()
        is_level = abs(x[cut:].mean() - x[:cut].mean()) > noise
        return start + cut, layout.LEVEL_CHANGE if is_level else layout.SPREAD_CHANGE
    return start + int(cuts[fits[best].argmax()]), best


def _log_likelihood(squares: Floats, count: Ints | int, floor: float) -> Floats:
    return np.asarray(-count / 2 * np.log(np.maximum(squares / count, 0) + floor))


def _side_squares(x: Floats, cuts: Ints) -> tuple[Floats, Floats]:
    sums, squares = np.cumsum(x), np.cumsum(x * x)
    left = squares[cuts - 1] - sums[cuts - 1] ** 2 / cuts
    right = squares[-1] - squares[cuts - 1] - (sums[-1] - sums[cuts - 1]) ** 2 / (len(x) - cuts)
    return left, right


def _step(x: Floats, cuts: Ints, floor: float) -> Floats:
    left, right = _side_squares(x, cuts)
    return _log_likelihood(left + right, len(x), floor)


def _spread(x: Floats, cuts: Ints, floor: float) -> Floats:
    left, right = _side_squares(x, cuts)
    return _log_likelihood(left, cuts, floor) + _log_likelihood(right, len(x) - cuts, floor)


def _bend(x: Floats, cuts: Ints, floor: float) -> Floats:
    """Two straight lines that meet at the cut. The first is level unless a slope pays its way."""
    hinges = np.maximum(np.arange(len(x)) - cuts[:, None] + 1.0, 0)
    hinges, rest = hinges - hinges.mean(axis=1, keepdims=True), x - x.mean()
    time = np.arange(len(x)) - (len(x) - 1) / 2
    time /= np.sqrt((time * time).sum())
    sloped = hinges - (hinges * time).sum(axis=1)[:, None] * time, rest - (rest * time).sum() * time
    level_fit, sloped_fit = (
        _log_likelihood(
            (y * y).sum() - (h * y).sum(axis=1) ** 2 / (h * h).sum(axis=1), len(x), floor
        )
        for h, y in ((hinges, rest), sloped)
    )
    return np.maximum(level_fit, sloped_fit - PARAMETER_COST)
