"""Puts values in units of the warm-up's noise, and of a level and noise that follow the signal."""

import numpy as np

from .fields import RESOLUTION, SCALED, TRACKED, VALUE

MEAN_DEVIATION_TO_SD = 1.2533
MEMORY = 100.0
TRACKED_LIMIT = 30.0
FAR_SPREADS = 8.0
CALMER = 300.0
FAR_SAMPLES = 12


def follow(
    samples: np.ndarray, scale: tuple[float, float], state: tuple[float, float, float, float, float]
) -> tuple[float, float, float, float, float]:
    """Fill in SCALED and TRACKED."""
    centre, unit = scale
    level, spread, far_run, last, before_last = state
    for i in range(samples.shape[1]):
        value: float = samples[VALUE, i]
        floor: float = 0.5 * samples[RESOLUTION, i] + 1e-300
        noise: float = max(spread, floor)
        away: float = value - level
        samples[SCALED, i] = (value - centre) / unit
        samples[TRACKED, i] = max(-TRACKED_LIMIT, min(away / noise, TRACKED_LIMIT))
        limit: float = 4.0 * noise
        level += max(-limit, min(away, limit)) / MEMORY
        spread += (MEAN_DEVIATION_TO_SD * min(abs(away), limit) - spread) / MEMORY
        # Creeping after a huge step, or down from huge noise, would blind the detectors for long.
        is_calmer: bool = CALMER * max(abs(value - last), floor) < noise
        far_run = far_run + 1.0 if is_calmer or abs(away) > FAR_SPREADS * noise else 0.0
        if far_run >= FAR_SAMPLES:
            recent: float = max(abs(value - last), abs(value - before_last))
            level, spread, far_run = value, recent if is_calmer else max(spread, recent), 0.0
        before_last, last = last, value
    return level, spread, far_run, last, before_last
