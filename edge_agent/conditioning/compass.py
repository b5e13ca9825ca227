"""Directions in degrees, for which 359 lies beside 0."""

import cmath
import math
import re
from collections.abc import Mapping
from typing import Any

from ..api.arrays import Floats

_DIRECTION = re.compile(
    r"(?<![a-z])(dir|direction|heading|hdg|bearing|azimuth|course|cog|yaw|compass|angle|wd|wdir)[tm]?"
    r"(?![a-z])|wind_?dir|richtung"
)
TURN = 360.0
MEMORY = 32
#: Below this length of their mean, the latest directions point no way in particular.
STEADY = 0.5


def names_a_direction(name: str, unit: str) -> bool:
    spelled = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()
    is_named = _DIRECTION.search(spelled) or (unit == "°" and re.search(r"wind|field_", spelled))
    return bool(is_named) and unit in ("", "°", "deg", "degrees")


class Compass:
    """Adds whole turns to each reading, to bring it nearest to where the latest ones point."""

    def __init__(self) -> None:
        self._centre, self._mean = math.nan, 0j
        #: Where its scale starts: 0 or -180. NaN once a reading has been on neither.
        self.zero = 0.0

    def unwind(self, readings: Floats) -> list[float]:
        unwound = []
        for reading in readings.tolist():
            if not -TURN / 2 <= reading <= TURN:
                self.zero = math.nan
            if not math.isnan(self.zero):
                self.zero = -TURN / 2 if reading < 0 else self.zero
                self._centre = reading if math.isnan(self._centre) else self._centre
                self._mean += (cmath.rect(1, math.radians(reading)) - self._mean) / MEMORY
                if abs(self._mean) > STEADY:
                    self._centre = self._nearest(math.degrees(cmath.phase(self._mean)))
                reading = self._nearest(reading)
            unwound.append(reading)
        return unwound

    def get_state(self) -> dict[str, float]:
        mean = {"north": self._mean.real, "east": self._mean.imag}
        return {"centre": self._centre, "zero": self.zero, **mean}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._centre, self.zero = state["centre"], state["zero"]
        self._mean = complex(state["north"], state["east"])

    def _nearest(self, degrees: float) -> float:
        return degrees + TURN * round((self._centre - degrees) / TURN)


def as_read(degrees: float, zero: float) -> float:
    """An unwound value on the sensor's own scale. A `zero` of NaN is no direction's."""
    return degrees if math.isnan(zero) else round((degrees - zero) % TURN + zero, 10)
