"""Notices that one stream carries several sensors under the same names, and keeps them apart."""

from collections.abc import Mapping
from typing import Any

from ..api import limits
from ..api.format import Label
from ..formats.names import WHAT_NAMES, names_any_value, naming_rank, spelled
from ..formats.signs import STABILITY
from ..formats.times import clock_seconds, parse_time

Fields = Mapping[str, float | str]

MOST_CANDIDATES, MOST_LABELS = 4, 64
#: A sensor that has had the plain names for this many readings keeps them.
ESTABLISHED = 16
_STATES = STABILITY | {"OK", "ERR", "ERROR", "WARN", "ON", "OFF", "GS", "NT"}


class Mixture:
    def __init__(self) -> None:
        #: The fields that have proved to tell sensors apart.
        self.keys: list[str] = []
        #: Fields that may, each with its latest values. None before the first reading.
        self.candidates: dict[str, list[str]] | None = None
        #: What those fields hold for the sensor that has the plain names, if one has.
        self._plain: dict[str, str] = {}
        self._readings = 0

    def fields(self, fields: Fields, split_by: tuple[str, ...]) -> Fields:
        if self.candidates is None:
            self.candidates = {name: [] for name in _candidates(fields) if name not in split_by}
        self._readings += 1
        labels = {
            name: spelled(fields[name])[: limits.NAME_LENGTH]
            for name in self.candidates
            if name in fields and (name != "value" or isinstance(fields[name], Label))
        }
        for name, label in labels.items():
            if name not in self.keys:
                self._weigh(name, label, fields)
        own = [labels[key] for key in self.keys if key in labels]
        if not own or all(self._plain.get(key) == labels.get(key) for key in self.keys):
            return fields
        prefix = ".".join(own)
        if self.keys == ["value"] and len(fields) == 2 + ("time" in fields):
            return {prefix if name == "value2" else name: v for name, v in fields.items()}
        return {
            name if name in labels or name == "time" else f"{prefix}.{name}": value
            for name, value in fields.items()
        }

    def get_state(self) -> dict[str, Any]:
        counts = {"readings": min(self._readings, ESTABLISHED), "candidates": self.candidates}
        return {"keys": self.keys, "plain": self._plain, **counts}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self.keys, self._plain = state["keys"], state["plain"]
        self._readings, self.candidates = state["readings"], state["candidates"]

    def _weigh(self, name: str, label: str, fields: Fields) -> None:
        assert self.candidates
        seen = self.candidates[name]
        if seen and label == seen[-1]:
            return
        # An id may count messages, or change with the battery. It names a sensor if it returns.
        if label in seen or (seen and _says_what(name, fields)):
            self.keys.append(name)
            if self._readings > ESTABLISHED:
                self._plain[name] = seen[-1] if len(seen) > 2 and label != seen[0] else seen[0]
            seen.clear()
        else:
            seen[:] = [*seen[1 - MOST_LABELS :], label]


def _says_what(name: str, fields: Fields) -> bool:
    """Whether the field names the quantity, because the number's own name does not."""
    rank = 0 if name == "value" else naming_rank(name)
    is_text = isinstance(fields[name], str) and rank is not None and rank < len(WHAT_NAMES)
    return is_text and any(names_any_value(other) for other in fields if other != name)


def _candidates(fields: Fields) -> list[str]:
    ranked = sorted((rank, name) for name in fields if (rank := naming_rank(name)) is not None)
    found = [
        name
        for _, name in ranked
        if not any(part.isdecimal() for part in name.split("."))
        and (not name.lower().endswith(("type", "kind")) or _says_what(name, fields))
    ]
    # A line of cells, of which the first is a word.
    first = fields.get("value")
    if isinstance(first, Label) and first.upper() not in _STATES:
        is_time = clock_seconds(first) is not None or parse_time(first, "dmy") is not None
        found = found if is_time or first[:1].isdigit() else ["value", *found]
    return found[:MOST_CANDIDATES]
