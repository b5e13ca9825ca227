"""Keeps each channel in one unit, and gives each quantity a channel."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from ..api.format import Quantity
from ..common import capacity
from ..formats.units import MEASURES, are_alike, convert

#: Readings that take turns in two units this often, from the start, are of two things.
TURNS = 6
#: Unless they agree to within this share, as Celsius and Fahrenheit of one sensor do.
AGREEMENT = 0.1


class Quantities:
    def __init__(self, wanted: Callable[[str], str]) -> None:
        """`wanted` gives the unit that the config wants a channel in, if any."""
        self._wanted = wanted
        #: By channel.
        self.units: dict[str, str] = {}
        #: By channel while it is new: its turns so far, and its last unit and value.
        self._turns: dict[str, tuple[int, str, float]] = {}

    def place(self, name: str, quantity: Quantity) -> tuple[str, float]:
        """The channel that a field's reading belongs to, and its value in that channel's unit."""
        unit, own = quantity.unit, self.units.get(name)
        if not self.is_changed(name, unit):
            return name, float(quantity)
        if own is None:
            wanted = self._wanted(name)
            own = wanted if wanted in MEASURES and are_alike(unit, wanted) else unit
            if self._note(name, own):
                self._turns[name] = 0, "", math.nan
        if unit != own and self.units.get(apart := f"{name} ({unit})"):
            return apart, float(quantity)
        if not are_alike(unit, own):
            alike = (
                (other, its)
                for other, its in self.units.items()
                if other == f"{name} ({its})" and are_alike(unit, its)
            )
            other, its = next(alike, (f"{name} ({unit})", unit))
            self._note(other, its)
            return other, convert(quantity, unit, its)
        value = convert(quantity, unit, own)
        return self._take_turn(name, quantity, value) if name in self._turns else (name, value)

    def is_changed(self, name: str, unit: str) -> bool:
        """Whether a reading in this unit needs `place`."""
        return bool(unit) and (unit != self.units.get(name) or name in self._turns)

    def get_state(self) -> dict[str, Any]:
        return dict(self.units)

    def set_state(self, state: Mapping[str, str]) -> None:
        self.units = dict(state)

    def _note(self, name: str, unit: str) -> bool:
        has_room = len(self.units) < 2 * capacity.CHANNELS_PER_STREAM
        if has_room := has_room and len(name) <= capacity.NAME_LENGTH:
            self.units[name] = unit
        return has_room

    def _take_turn(self, name: str, quantity: Quantity, value: float) -> tuple[str, float]:
        turns, last_unit, last = self._turns.pop(name)
        unit, is_own = quantity.unit, quantity.unit == self.units[name]
        if unit == last_unit or math.isclose(value, last, rel_tol=AGREEMENT):
            return name, value
        if turns < TURNS or is_own:
            self._turns[name] = turns + 1, unit, value
            return name, value if is_own or not turns else math.nan
        self._note(apart := f"{name} ({unit})", unit)
        return apart, float(quantity)
