"""The stages that every sample passes, in one call. `stages.py` names the parts of each state."""

# pythran export present(float64[], float64[:,:] order(C), int, float)
# pythran export clean(float64[:,:] order(C), float64[:,:] order(C), bool,
#                      (float, float, float, float, float),
#                      (float, float, float, float, float, float), (float, float, float),
#                      (float, float), (float, float, float, float, float))
# pythran export track(float64[:,:] order(C), (float, float), (float, float, float, float, float))

import numpy as np

from .fields import FIELDS, LARGEST, RAW, RELEASED, ROW, TIME, VALUE
from .glitches import screen
from .repeats import drop_repeats
from .tracking import follow


def present(times: np.ndarray, values: np.ndarray, column: int, first_row: float) -> np.ndarray:
    """The samples in one column of a block, less the missing ones."""
    count: int = 0
    for i in range(len(times)):
        count += int(abs(values[i, column]) < LARGEST)
    samples = np.zeros((FIELDS, count))
    at: int = 0
    for i in range(len(times)):
        if abs(values[i, column]) < LARGEST:
            samples[TIME, at] = times[i]
            samples[ROW, at] = first_row + i
            samples[RELEASED, at] = first_row + i
            samples[RAW, at] = values[i, column]
            samples[VALUE, at] = values[i, column]
            at += 1
    return samples


def clean(
    samples: np.ndarray,
    suspects: np.ndarray,
    trust_steps: bool,
    steps: tuple[float, float, float, float, float],
    holding: tuple[float, float, float, float, float, float],
    screening: tuple[float, float, float],
    scale: tuple[float, float],
    tracking: tuple[float, float, float, float, float],
) -> tuple[
    np.ndarray,
    np.ndarray,
    list[tuple[float, float, float, float, float]],
    tuple[float, float, float, float, float],
    tuple[float, float, float, float, float, float],
    tuple[float, float, float],
    tuple[float, float, float, float, float],
]:
    """The samples that are let through, the suspects, the glitches, and the new states."""
    fresh = samples.copy()
    count, new_steps, new_holding = drop_repeats(fresh, trust_steps, steps, holding)
    released, waiting, glitches, new_screening = screen(fresh, count, suspects, screening)
    new_tracking = follow(released, scale, tracking)
    return released, waiting, glitches, new_steps, new_holding, new_screening, new_tracking


def track(
    samples: np.ndarray, scale: tuple[float, float], state: tuple[float, float, float, float, float]
) -> tuple[float, float, float, float, float]:
    return follow(samples, scale, state)
