"""Drops held repeats, sets glitches aside, and scales what is left."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..api.arrays import Floats
from .kernels import condition
from .kernels.fields import FIELDS, RAW, REMEMBERED, RESOLUTION, VALUE
from .state import Holding, Scale, Screening, Steps, Tracking

MAD_TO_SD = 1.4826
STAGES: dict[str, Any] = {
    "steps": Steps,
    "holding": Holding,
    "screening": Screening,
    "scale": Scale,
    "tracking": Tracking,
}


class Glitch(NamedTuple):
    decided_at: float
    row: float
    time: float
    reading: float
    #: From the value before it.
    distance: float


def robust_sd(deviations: Floats) -> float:
    """From the median deviation, or the ninth decile where rounding makes most of them 0."""
    ordered = np.sort(np.abs(deviations))
    return float(max(MAD_TO_SD * ordered[len(ordered) // 2], 0.5 * ordered[len(ordered) * 9 // 10]))


def _level_and_spread(values: Floats) -> tuple[float, float]:
    level = float(np.sort(values)[len(values) // 2])
    return level, robust_sd(values - level)


class Cleaner:
    def __init__(self, trust_steps: bool) -> None:
        """With `trust_steps`, a flat channel's first step is not taken for its resolution."""
        self._trust_steps = trust_steps
        self.steps: Any = Steps()
        self.holding: Any = Holding()
        self.screening: Any = Screening()
        self.scale = Scale()
        self.tracking: Any = Tracking()
        #: The samples that jumped, and wait for the next ones.
        self.suspects: Floats = np.empty((FIELDS, 0))

    def start(self, warm_up: Floats) -> None:
        self.steps, self.holding = Steps(), Holding(float(warm_up[RAW, 0]))
        self.suspects = np.empty((FIELDS, 0))
        self.rescale(warm_up[VALUE])

    def rescale(self, values: Floats) -> None:
        """Go on from what these show, whatever a few wild values among them were."""
        level, spread = _level_and_spread(values)
        self.scale = Scale(level, spread or 1e-3 * abs(level) or 1.0)
        self.screening = Screening(level, robust_sd(np.diff(values, prepend=level)))
        self.tracking = Tracking(level, spread, 0.0, level, level)

    def clean(self, samples: Floats, *, is_rate: bool) -> tuple[Floats, list[Glitch]]:
        (
            released,
            self.suspects,
            glitches,
            self.steps,
            self.holding,
            self.screening,
            self.tracking,
        ) = condition.clean(
            samples,
            self.suspects,
            self._trust_steps or is_rate,
            self.steps,
            self.holding,
            self.screening,
            self.scale,
            self.tracking,
        )
        return released, [Glitch(*glitch) for glitch in glitches] if glitches else []

    def scaled_again(self, remembered: Floats) -> Floats:
        """Remembered samples as detectors are given them."""
        samples = np.zeros((FIELDS, remembered.shape[1]))
        samples[:REMEMBERED], samples[RESOLUTION] = remembered, Steps(*self.steps).resolution
        if samples.size:
            level, spread = _level_and_spread(samples[VALUE, :64])
            condition.track(samples, self.scale, Tracking(level, spread, 0.0, level, level))
        return samples

    def get_state(self) -> dict[str, Any]:
        return {name: kind(*getattr(self, name))._asdict() for name, kind in STAGES.items()}

    def set_state(self, state: Mapping[str, Any]) -> None:
        for name, kind in STAGES.items():
            setattr(self, name, kind(**{key: float(value) for key, value in state[name].items()}))
