"""Detection for a person who wants the changes that matter, and not every cut that the model makes.

The model has normal noise, so it explains a glitch by a block of its own, a run of equal values by
a block with no noise, and a signal that is jumpy by nature by a change at every jump.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edge_agent import Change, Floats, Progress

from .detection import DetectResult, detect
from .options import DetectOptions

#: A block this short is a glitch, or the samples caught between two regimes.
LONGEST_TRANSIENT = 2
#: More changes than this, with fewer samples than this to each, are the signal's own habit.
RESTLESS = 10
#: A channel with more repeats than this is rounded to steps as large as its noise.
MOST_REPEATS = 0.2


@dataclass(frozen=True)
class Tidied:
    result: DetectResult
    changes: list[Change]
    change_probability: Floats
    outliers: list[int]
    notes: list[str]


def detect_tidily(y: Floats, options: DetectOptions, progress: Progress) -> Tidied:
    if options.model == "series":
        y = unrounded(y, options.seed)
    width, coarse = 1, y
    result = detect(y, options, progress=progress)
    changes = result.changes
    while options.model == "series" and len(changes) > max(RESTLESS, len(coarse) / RESTLESS):
        width *= 2
        coarse = _block_means(y, width)
        result = detect(coarse, options, progress=progress)
        changes = result.changes

    transient = _transients(changes, len(coarse))
    remaining = np.isfinite(coarse).all(axis=1) & ~transient
    if transient.any() and options.model == "series" and np.count_nonzero(remaining) > RESTLESS:
        result = detect(np.where(transient[:, None], np.nan, coarse), options, progress=progress)
        changes = result.changes
    changes = _joined(changes, len(coarse))

    cuts = np.array([-len(y), *(change.change_sample for change in changes)])
    lone = [
        int(at) for at in np.flatnonzero(transient) if np.abs(cuts - at).min() > LONGEST_TRANSIENT
    ]
    probability = np.zeros(len(y))
    probability[::width] = result.change_probability
    note = f"the signal jumps all the time, so it was analysed in means of {width} samples"
    return Tidied(
        result,
        [_widened(change, width) for change in changes],
        probability,
        lone if width == 1 else [],
        [note] if width > 1 else [],
    )


def unrounded(y: Floats, seed: int) -> Floats:
    """Spread each coarsely rounded value over the step that it stands for."""
    spread, rng = y.copy(), np.random.default_rng(seed)
    for column in spread.T:
        moves = np.abs(np.diff(column[np.isfinite(column)]))
        if moves.any() and np.mean(moves == 0) > MOST_REPEATS:
            # Not the very smallest move, since converted readings often jitter in the last digit.
            step = np.quantile(moves[moves > 0], 0.25) / (1 if np.count_nonzero(moves) > 8 else 8)
            column += step * rng.uniform(-0.5, 0.5, len(column))
    return spread


def _block_means(y: Floats, width: int) -> Floats:
    present, starts = np.isfinite(y), np.arange(0, len(y), width)
    counts = np.add.reduceat(present.astype(np.float64), starts)
    return np.asarray(
        np.add.reduceat(np.where(present, y, 0), starts) / np.where(counts, counts, np.nan)
    )


def _transients(changes: list[Change], samples: int) -> NDArray[np.bool_]:
    transient = np.zeros(samples, dtype=bool)
    for start, stop in pairwise([0, *(change.change_sample for change in changes), samples]):
        transient[start:stop] = bool(changes) and stop - start <= LONGEST_TRANSIENT
    return transient


def _joined(changes: list[Change], samples: int) -> list[Change]:
    """Changes with only a transient between them are one, and a transient at an end is none."""
    joined: list[Change] = []
    for change in changes:
        if joined and change.change_sample - joined[-1].change_sample <= LONGEST_TRANSIENT:
            first = joined.pop()
            assert first.interval and change.interval
            likelier = max(first, change, key=lambda one: one.probability or 0.0)
            change = replace(likelier, interval=(first.interval[0], change.interval[1]))
        joined.append(change)
    return [c for c in joined if LONGEST_TRANSIENT < c.change_sample < samples - LONGEST_TRANSIENT]


def _widened(change: Change, width: int) -> Change:
    first, last = change.interval or (change.change_sample, change.change_sample)
    interval = (first * width - width // 2, last * width + width // 2)
    return replace(change, change_sample=change.change_sample * width, interval=interval)
