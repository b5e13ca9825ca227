"""Picks a format for each payload."""

from collections.abc import Mapping
from typing import Any

from ..api.format import Format, Reading
from ..registry import installed
from .text import TextFormat


class AutoFormat(Format):
    """Whichever installed text format recognises the payload, or else `text`."""

    name = "auto"

    def __init__(self, options: object = None) -> None:
        super().__init__(options)
        # Later plugins are asked first: SenML before the JSON that it is a kind of.
        self._candidates = list(reversed(installed().all(Format).values()))
        self._instances: dict[type[Format], Format] = {TextFormat: TextFormat()}

    def get_state(self) -> Mapping[str, Any] | None:
        return self._instances[TextFormat].get_state()

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._instances[TextFormat].set_state(state)

    def parse(self, payload: bytes) -> list[Reading]:
        chosen = next((f for f in self._candidates if f.recognises(payload)), TextFormat)
        if chosen not in self._instances:
            self._instances[chosen] = chosen()
        return list(self._instances[chosen].parse(payload))
