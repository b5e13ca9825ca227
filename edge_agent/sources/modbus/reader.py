"""Reads all the registers of one meter, in as few requests as it takes."""

import logging
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .line import Line, NoAnswer, Refused, Unasked
from .options import MOST_WORDS_ALLOWED, Meter, Register, Request, neighbours

#: A refused request is made in parts, for twice as many polls each time, up to this many.
MOST_POLLS_IN_PARTS = 128

log = logging.getLogger(__name__)

Values = dict[str, float | bool]


@dataclass
class Refusal:
    polls: int
    polls_left: int


class MeterReader:
    def __init__(self, line: Line, meter: Meter, missing: Sequence[float], who: str) -> None:
        self._line, self._id, self._missing, self._who = line, meter.id, missing, who
        groups = neighbours(meter.registers)
        self._registers = [register for group in groups for register in group]
        self._groups = deque(groups)
        self._refusals: dict[tuple[Register, ...], Refusal] = {}
        #: The registers whose refusal has been logged, and still holds.
        self._told: set[str] = set()

    def poll(self) -> tuple[list[dict[str, Any]], NoAnswer | None]:
        """SenML records, and why some request got no answer."""
        values: Values = {}
        failure: NoAnswer | None = None
        for _ in range(len(self._groups)):
            try:
                self._read(self._groups[0], values)
            except Unasked as error:
                failure = error
                break
            except NoAnswer as error:
                failure = error
            # The next poll goes on from here, so that one request with no answer stops no other.
            self._groups.rotate(-1)
            if failure and not values:
                break
        records = [_record(one, values[one.name]) for one in self._registers if one.name in values]
        return records, failure

    def _read(self, group: tuple[Register, ...], values: Values) -> None:
        refusal = self._refusals.get(group)
        if refusal and refusal.polls_left:
            refusal.polls_left -= 1
            self._read_in_parts(group, values)
            return
        try:
            values |= self._read_at_once(group)
        except Refused as why:
            if len(group) == 1 and group[0].scale_register is None:
                self._tell(group[0], why)
                return
            polls = min(2 * refusal.polls, MOST_POLLS_IN_PARTS) if refusal else 1
            self._refusals[group] = Refusal(polls, polls - 1)
            self._read_in_parts(group, values)
        else:
            self._refusals.pop(group, None)
            self._told -= {register.name for register in group}

    def _read_at_once(self, group: tuple[Register, ...]) -> Values:
        start, end = min(one.span.start for one in group), max(one.span.stop for one in group)
        if end - start > MOST_WORDS_ALLOWED:
            raise Refused("it is too far from its `scale_register`")
        cells = self._cells(group[0], start, end - start)
        return {register.name: register.value(cells, self._missing) for register in group}

    def _read_in_parts(self, group: tuple[Register, ...], values: Values) -> None:
        """So that one bad address does not cost the others."""
        [register, *others] = group
        if others:
            for one in group:
                self._read((one,), values)
            return
        assert register.scale_register is not None
        try:
            scale = self._cells(register, register.scale_register, 1)
            own = self._cells(register, register.address, register.end - register.address)
            # An inverter changes a value and its scale together.
            is_steady = scale == self._cells(register, register.scale_register, 1)
        except Refused as why:
            self._tell(register, why)
            return
        values[register.name] = (
            register.value(own | scale, self._missing) if is_steady else math.nan
        )
        self._told.discard(register.name)

    def _cells(self, like: Register, address: int, length: int) -> dict[int, int]:
        request = Request(self._id, like.table, address, length)
        return request.cells(self._line.read(request))

    def _tell(self, register: Register, why: Refused) -> None:
        if register.name not in self._told:
            self._told.add(register.name)
            log.warning("%s refuses to give %s: %s", self._who, register.name, why)


def _record(register: Register, value: float | bool) -> dict[str, Any]:
    if isinstance(value, bool):
        return {"n": register.name, "vb": value}
    return {"n": register.name, "v": value, "u": register.unit}
