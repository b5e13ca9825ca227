"""The outline of a series that wanders: the few straight lines that a plot of it shows.

When a series forgets its past no faster than it is recorded, it has no levels to change between.
The model then takes it for a random walk, and cuts wherever the size of its wiggles changes.
"""

import math
from dataclasses import replace

import numpy as np

from edge_agent import Change, Floats, Progress

from .detection import DetectResult, detect

#: A series wanders if it is worth fewer independent samples than this.
FEWEST_INDEPENDENT = 10
#: It keeps a course if it gets this much farther, in squares, than a random walk would, and its
#: moves are related: Box and Pierce's statistic of four lags is beyond its 5% point.
PERSISTENT, RELATED = 1.5, 9.5
#: Detail below this share of the sd is ignored in 100 samples. More samples of the same curve are
#: no more evidence, so it grows with their root.
RESOLUTION = 0.15
#: An outline has at most this many changes, and more jumps than this are the signal's own habit.
MOST_CHANGES = 10
#: A jump is this many times the rms of the moves that are within this many samples of it.
JUMP, NEARBY = 5.0, 20


def needs_outline(y: Floats, result: DetectResult, changes: list[Change]) -> bool:
    """A random walk, with or without a few jumps, is just what the model describes."""
    options, phi = result.options, float(result.traces["phi"].mean())
    if options.sets_a_prior or options.resolution or options.phi is not None:
        return False
    wanders = len(y) * (1 - phi) / (1 + phi) < FEWEST_INDEPENDENT
    return wanders and (_keeps_a_course(y) or jumps(y, changes) != changes)


def detect_outline(y: Floats, result: DetectResult, progress: Progress) -> DetectResult:
    resolution = RESOLUTION * math.sqrt(len(y) / 100)
    while True:
        trend = result.options.trend is not False
        options = replace(result.options, phi=0.0, trend=trend, resolution=resolution)
        outline = detect(y, options, progress=progress)
        if len(outline.changes) <= MOST_CHANGES:
            return outline
        resolution *= 2


def jumps(y: Floats, changes: list[Change]) -> list[Change]:
    """Those that are sudden, which count however small they look on a plot."""
    rows = np.flatnonzero(np.isfinite(y).all(axis=1))
    moves = np.diff(y[rows], axis=0)

    def is_jump(change: Change) -> bool:
        at = int(rows.searchsorted(change.change_sample)) - 1
        others = np.vstack([moves[max(0, at - NEARBY) : at], moves[at + 1 :][:NEARBY]])
        # Less the largest, which may be the other edge of a pulse.
        usual = np.sqrt(np.mean(np.sort(others**2, axis=0)[:-1], axis=0))
        return bool((np.abs(moves[at]) > JUMP * usual).any())

    return list(filter(is_jump, changes)) if len(changes) <= MOST_CHANGES else []


def _keeps_a_course(y: Floats) -> bool:
    y = y[np.isfinite(y).all(axis=1)]
    lag = max(2, len(y) // 32)
    if len(y) < 8 * lag:
        return False
    near, far = (np.mean((y[n:] - y[:-n]) ** 2, axis=0) / n for n in (lag, 4 * lag))
    moves = np.diff(y / np.maximum(np.ptp(y, axis=0), 1e-300), axis=0)
    products = np.array([(moves[n:] * moves[:-n]).sum(axis=0) for n in range(1, 5)])
    are_related = len(moves) * (products**2).sum(axis=0) > RELATED * (moves**2).sum(axis=0) ** 2
    return bool((are_related & (far > PERSISTENT * near)).any())
