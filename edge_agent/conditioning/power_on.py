"""Keeps a sensor's start from being learned as its normal, or taken for a change."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..api.arrays import Floats
from .kernels import power_on
from .kernels.fields import RAW, ROW, TIME
from .state import Opening, Runs

#: A load or a flow rests at exactly 0. These do not, unless the sensor has no reading.
_NEVER_ZERO = re.compile(r"temp|humid|co2|baro|^(°[CF]|hPa|ppm) ", re.I)


class PowerOn:
    def __init__(self, tick: float, *, may_start_flat: bool) -> None:
        self._tick, self._may_start_flat, self._doubts_zero = tick, may_start_flat, False
        self._runs: Any = Runs()
        self._opening: Any = Opening()
        #: Of the present block.
        self.rows_aside: list[int] = []
        self.is_settled = self._has_ended = False

    def describe(self, name: str, unit: str) -> None:
        self._doubts_zero = bool(_NEVER_ZERO.search(f"{unit} {name}"))

    def foresee(self, times: Floats, readings: Floats) -> tuple[list[int], int]:
        """Of the coming readings, those it will set aside, and the end of a start-up or -1."""
        return self._sift(times, readings)[:2]

    def take(self, samples: Floats) -> Floats:
        aside, ended, self._runs, self._opening = self._sift(samples[TIME], samples[RAW])
        self._has_ended = ended >= 0
        if not self.is_settled:
            self.is_settled = Runs(*self._runs).moves > 0 and not Opening(*self._opening).trial
        if not aside:
            return samples
        self.rows_aside = samples[ROW, aside].astype(np.int64).tolist()
        return np.ascontiguousarray(np.delete(samples, aside, axis=1))

    def settle(self) -> bool:
        """End the block. True if all before it was the sensor's start."""
        has_ended, self._has_ended, self.rows_aside = self._has_ended, False, []
        return has_ended

    def get_state(self) -> dict[str, Any]:
        return {"runs": Runs(*self._runs)._asdict(), "opening": Opening(*self._opening)._asdict()}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._runs, self._opening = Runs(**state["runs"]), Opening(**state["opening"])

    def _sift(self, times: Floats, readings: Floats) -> tuple[list[int], int, Any, Any]:
        flags = self._may_start_flat, self._doubts_zero
        return power_on.sift(times, readings, self._tick, *flags, self._runs, self._opening)
