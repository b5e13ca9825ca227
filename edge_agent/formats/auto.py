"""Picks a format for each payload."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from ..api.arrays import Floats
from ..api.errors import describe
from ..api.format import Format, Reading
from ..guard import caller_for, is_built_in
from ..registry import installed
from .text import TextFormat

log = logging.getLogger(__name__)


class AutoFormat(Format):
    """Whichever installed text format recognises the payload, or else `text`."""

    name = "auto"

    def __init__(self, options: object = None) -> None:
        super().__init__(options)
        # Later plugins are asked first: SenML before the JSON that it is a kind of.
        formats = reversed(installed().all(Format).values())
        self._candidates = {one: not is_built_in(one) for one in formats if _can_recognise(one)}
        self._text = TextFormat()
        self._instances: dict[type[Format], Format] = {}

    def get_state(self) -> Mapping[str, Any] | None:
        return self._text.get_state()

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._text.set_state(state)

    def parse(self, payload: bytes) -> Sequence[Reading]:
        for candidate, is_outside in self._candidates.items():
            if is_outside:
                readings = self._try_outside(candidate, payload)
                if readings is not None:
                    return readings
            elif candidate.recognises(payload):
                return self._parse_as(candidate, payload)
        return self._text.parse(payload)

    def parse_all(self, payloads: Sequence[bytes]) -> tuple[list[str], Floats] | None:
        # An outside format might claim a line by its numbers.
        return None if any(self._candidates.values()) else self._text.parse_all(payloads)

    def _parse_as(self, chosen: type[Format], payload: bytes) -> Sequence[Reading]:
        if chosen not in self._instances:
            self._instances[chosen] = chosen()
        return self._instances[chosen].parse(payload)

    def _try_outside(self, candidate: type[Format], payload: bytes) -> Sequence[Reading] | None:
        """One that cannot even say whether a payload is its own must not spoil the others'."""
        call = caller_for(candidate)
        try:
            is_its_own = call(candidate.recognises, payload)
        except Exception as error:
            log.error("the format %s is set aside: %s", candidate.name, describe(error))
            self._candidates = {k: v for k, v in self._candidates.items() if k is not candidate}
            return None
        if not is_its_own:
            return None
        readings: list[Reading] = call(lambda: list(self._parse_as(candidate, payload)))
        return readings


def _can_recognise(plugin: type[Format]) -> bool:
    return any("recognises" in vars(base) for base in plugin.__mro__ if base is not Format)
