"""Holds a sudden jump back until the next samples show whether it was a glitch."""

import numpy as np

from .fields import FIELDS, RAW, RELEASED, RESOLUTION, ROW, TIME, VALUE
from .repeats import MOVE_MEMORY, learn_move
from .tracking import MEAN_DEVIATION_TO_SD, MEMORY

#: A jump of this many usual steps is a suspect.
SUSPECT_STEPS = 5.0
LONGEST_GLITCH = 2
#: It was a glitch if the signal comes back to within this share of the jump.
RETURN_SHARE = 0.35
#: With more suspects than this in about MEMORY samples, they are the detectors' business.
MOST_UNREST = 2.7
#: Then it counts as this many, so that the detectors see the burst whole.
BURST_UNREST = 10.0


def copy_sample(target: np.ndarray, at: int, source: np.ndarray, index: int) -> None:
    for field in range(FIELDS):
        target[field, at] = source[field, index]


def screen(
    samples: np.ndarray, count: int, suspects: np.ndarray, state: tuple[float, float, float]
) -> tuple[
    np.ndarray,
    np.ndarray,
    list[tuple[float, float, float, float, float]],
    tuple[float, float, float],
]:
    """Of the earlier suspects and the first `count` samples: those let through, and the suspects.

    A glitch is (row at which it was decided, its row, its time, its reading, its distance).
    """
    calm, usual_step, unrest = state
    glitches: list[tuple[float, float, float, float, float]] = []
    waiting: int = suspects.shape[1]
    queue = np.empty((FIELDS, waiting + count))
    for i in range(waiting):
        copy_sample(queue, i, suspects, i)
    released: int = 0
    for i in range(count):
        value: float = samples[VALUE, i]
        now: float = samples[RELEASED, i]
        if waiting and abs(value - calm) < RETURN_SHARE * abs(queue[VALUE, released] - calm):
            for at in range(released, released + waiting):
                away: float = queue[VALUE, at] - calm
                glitches.append((now, queue[ROW, at], queue[TIME, at], queue[RAW, at], away))
            waiting = 0
        copy_sample(queue, released + waiting, samples, i)
        resolution: float = samples[RESOLUTION, i]
        jumped: bool = abs(value - calm) > SUSPECT_STEPS * max(usual_step, resolution)
        unrest += float(jumped and not waiting) - unrest / MEMORY
        if jumped and unrest >= MOST_UNREST:
            unrest = max(unrest, BURST_UNREST)
        waiting += 1
        if jumped and waiting <= LONGEST_GLITCH and unrest < MOST_UNREST:
            continue
        for at in range(released, released + waiting):
            step: float = MEAN_DEVIATION_TO_SD * abs(queue[VALUE, at] - calm)
            usual_step = learn_move(max(usual_step, 0.5 * resolution), step, MOVE_MEMORY)
            calm = queue[VALUE, at]
            queue[RELEASED, at] = now
        released += waiting
        waiting = 0
    return (
        queue[:, :released].copy(),
        queue[:, released : released + waiting].copy(),
        glitches,
        (calm, usual_step, unrest),
    )
