"""Detection for a person who wants the changes that matter, and not every cut that the model makes.

The model has normal noise about levels or lines, so it explains a glitch or a long tail by blocks
of their own, and a wandering series by a change wherever its wiggles grow or shrink.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edge_agent import Analysis, Change, Floats, Progress

from .detection import DetectResult, detect
from .options import DetectOptions
from .outline import detect_outline, jumps, needs_outline
from .residuals import is_normal, with_normal_noise

#: A block this short is a glitch, or the samples caught between two regimes.
LONGEST_TRANSIENT = 2
#: This few samples say too little of their noise to tidy it.
FEWEST = 10
MOST_ROUNDS = 3
#: Neighbours whose probabilities add up to less than this are seldom in the same draw.
HEDGE = 1.3
OUTLINED = (
    "the series wanders, so these are the changes of its outline, and its sudden jumps; "
    "--no-tidy also finds where its wiggles change"
)


def detect_tidily(
    y: Floats, options: DetectOptions, progress: Progress
) -> tuple[DetectResult, Analysis]:
    """The last run of the sampler, and what is made of it."""
    result, transient = _detect_in_any_noise(y, options, progress)
    changes, probability = _joined(result.changes, len(y)), result.change_probability
    y, notes = np.where(transient[:, None], np.nan, y), []
    if np.count_nonzero(np.isfinite(y).all(axis=1)) > FEWEST and needs_outline(y, result, changes):
        result = detect_outline(y, result, progress)
        changes, probability = _with_jumps(result, jumps(y, changes))
        notes = [OUTLINED]
    cuts = np.array([-len(y), *(change.change_sample for change in changes)])
    lone = [
        int(at) for at in np.flatnonzero(transient) if np.abs(cuts - at).min() > LONGEST_TRANSIENT
    ]
    return result, Analysis(
        changes, probability, "change probability", lone, notes + result.warnings
    )


def _with_jumps(outline: DetectResult, sudden: list[Change]) -> tuple[list[Change], Floats]:
    """A jump takes the place of an outline's change whose interval it is in."""
    probability = outline.change_probability.copy()
    changes = _joined(outline.changes, len(probability))
    for jump in sudden:
        at = jump.change_sample
        changes = [c for c in changes if c.interval and not c.interval[0] <= at <= c.interval[1]]
        probability[at] = max(probability[at], jump.probability or 0.0)
    return sorted(changes + sudden, key=lambda change: change.change_sample), probability


def _detect_in_any_noise(
    y: Floats, options: DetectOptions, progress: Progress
) -> tuple[DetectResult, NDArray[np.bool_]]:
    """Also returns which samples were left out as transients."""
    result = detect(y, options, progress=progress)
    transient = _transients(result.changes, len(y))
    if np.count_nonzero(np.isfinite(y).all(axis=1) & ~transient) <= FEWEST:
        return result, transient
    y, phi = np.where(transient[:, None], np.nan, y), float(result.traces["phi"].mean())
    odd = [i for i, x in enumerate(y.T) if not is_normal(x, _bounds(result), phi)]
    if not odd:
        return detect(y, options, progress=progress) if transient.any() else result, transient
    # Blocks tell what is noise, and noise what is a block. Starting from one block keeps out those
    # that the long tail made.
    bounds, tamed = [0, len(y)], y.copy()
    for _ in range(MOST_ROUNDS):
        for i in odd:
            tamed[:, i] = with_normal_noise(y[:, i], bounds)
        result, earlier = detect(tamed, options, progress=progress), bounds
        if (bounds := _bounds(result)) == earlier:
            break
    return result, transient


def _bounds(result: DetectResult) -> list[int]:
    """Of the blocks that are long enough to have a level that their noise cannot sway."""
    samples = len(result.change_probability)
    cuts = [*(change.change_sample for change in _joined(result.changes, samples)), samples]
    return [0, *(start for start, stop in pairwise(cuts) if stop - start >= FEWEST), samples]


def _transients(changes: list[Change], samples: int) -> NDArray[np.bool_]:
    transient = np.zeros(samples, dtype=bool)
    for start, stop in pairwise([0, *(change.change_sample for change in changes), samples]):
        transient[start:stop] = bool(changes) and stop - start <= LONGEST_TRANSIENT
    return transient


def _joined(changes: list[Change], samples: int) -> list[Change]:
    """Changes with only a transient between them are one, and a transient at an end is none.

    So are two that share one change's probability: Binder's loss hedges an uncertain cut that way.
    """
    joined: list[Change] = []
    for change in changes:
        if joined:
            first = joined[-1]
            assert first.interval and change.interval
            chances = first.probability or 0.0, change.probability or 0.0
            is_hedge = sum(chances) < HEDGE and first.interval[1] + 1 >= change.interval[0]
            if is_hedge or change.change_sample - first.change_sample <= LONGEST_TRANSIENT:
                change = replace(
                    (joined.pop(), change)[chances[1] > chances[0]],
                    probability=min(sum(chances), 1.0) if is_hedge else max(chances),
                    interval=(first.interval[0], change.interval[1]),
                )
        joined.append(change)
    return [c for c in joined if LONGEST_TRANSIENT < c.change_sample < samples - LONGEST_TRANSIENT]
