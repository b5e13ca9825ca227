"""Decides whether a channel is a counter, and if so turns its readings into increases."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..api.arrays import Floats
from .kernels import counting
from .kernels.fields import RAW, ROW, VALUE
from .state import Counting, Rising

FEWEST_RISES = 8


class Counter:
    def __init__(self, *, may_count: bool = True) -> None:
        #: At most one is set. With neither, it is a level for good.
        self.counting: Counting | None = None
        self.rising: Rising | None = Rising() if may_count else None

    def judge(self, warm_up: Floats) -> None:
        moves = np.diff(warm_up)
        if self.rising and moves.min() >= 0 and np.count_nonzero(moves) >= FEWEST_RISES:
            self.reverse()

    def reverse(self) -> None:
        self.counting, self.rising = None if self.counting else Counting(), None

    def misjudged_at(self, readings: Floats) -> int:
        """The index of the coming reading that will show the judgement to be wrong, or -1."""
        if self.counting:
            return counting.until_doubted(readings, self.counting)
        return counting.keep_rising(readings, self.rising)[0] if self.rising else -1

    def take(self, samples: Floats) -> tuple[Floats, Floats | None]:
        """The samples; for a counter, of its increase for each row, and beside them the whole."""
        if self.rising:
            rising = Rising(*counting.keep_rising(samples[RAW], self.rising)[1])
            self.rising = rising if rising.rises >= 0 else None
        if not self.counting:
            return samples, None
        rises, rows, state = counting.increases(samples[ROW], samples[RAW], self.counting)
        self.counting, known = Counting(*state), np.isfinite(rises)
        samples[RAW] = samples[VALUE] = rises / np.maximum(rows, 1)
        return np.ascontiguousarray(samples[:, known]), rises[known]

    def get_state(self) -> dict[str, Any]:
        return {name: state and state._asdict() for name, state in vars(self).items()}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self.counting = state["counting"] and Counting(**state["counting"])
        self.rising = state["rising"] and Rising(**state["rising"])
