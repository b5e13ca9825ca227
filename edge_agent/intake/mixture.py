"""Notices that one stream carries several sensors under the same names, and keeps them apart."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..api.format import Label
from ..common import capacity
from ..formats.names import WHAT_NAMES, names_any_value, naming_rank, spelled, words
from ..formats.signs import STABILITY
from ..formats.times import clock_seconds, parse_time
from .housekeeping import RADIO, housekeeping
from .interleaving import takes_turns

Fields = Mapping[str, float | str]

MOST_CANDIDATES, MOST_LABELS = 4, 64
#: A sensor that has had the plain names for this many readings keeps them.
ESTABLISHED = 16
FIRST_READINGS, MOST_FIELDS = 12, 24
_STATES = STABILITY | {"OK", "ERR", "ERROR", "WARN", "ON", "OFF", "GS", "NT", "TRUE", "FALSE"}


class Mixture:
    def __init__(self) -> None:
        #: The fields that have proved to tell sensors apart.
        self.keys: list[str] = []
        #: Fields that may, each with its latest values. None before the first reading.
        self.candidates: dict[str, list[str]] | None = None
        #: What those fields hold for the sensor that has the plain names, if one has.
        self._plain: dict[str, str] = {}
        self._readings = 0
        #: By a sensor's new id, the one that its channels are named for.
        self._first_ids: dict[str, str] = {}
        #: The first readings, from which a field of any name may show that it is such a one.
        self._first: list[Fields] | None = []
        #: A field of numbers that seems to be one, and may as well be a state that flips.
        self.suspect = ""

    @property
    def is_pure(self) -> bool:
        return not self.candidates and self._first is None

    @property
    def named_keys(self) -> list[str]:
        """The keys that `split_by` could name."""
        return [key for key in self.keys if key != "value"]

    def fields(self, fields: Fields, split_by: tuple[str, ...]) -> Fields:
        if self.candidates is None:
            self.candidates = {name: [] for name in _candidates(fields) if name not in split_by}
        self._readings += 1
        if self._first is not None:
            self._look_at_values(fields, split_by)
        labels = {
            name: spelled(fields[name])[: capacity.NAME_LENGTH]
            for name in self.candidates
            if name in fields and (name != "value" or isinstance(fields[name], Label))
        }
        if labels.get("id") in self._first_ids:
            labels["id"] = self._first_ids[labels["id"]]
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

    def take_for(self, new_id: str, old_id: str) -> None:
        self._first_ids[new_id] = self._first_ids.pop(old_id, old_id)

    def get_state(self) -> dict[str, Any]:
        counts = {"readings": min(self._readings, ESTABLISHED), "candidates": self.candidates}
        return {"keys": self.keys, "plain": self._plain, "first_ids": self._first_ids, **counts}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self.keys, self._plain = state["keys"], state["plain"]
        self._first_ids = state["first_ids"]
        self._readings, self.candidates = state["readings"], state["candidates"]
        self._first = None if self._readings >= FIRST_READINGS else []

    def _look_at_values(self, fields: Fields, split_by: tuple[str, ...]) -> None:
        assert self._first is not None and self.candidates is not None
        first = [*self._first, fields]
        if self.keys or not 1 < len(fields) <= MOST_FIELDS or len(first) < FIRST_READINGS:
            self._first = None if self.keys or not 1 < len(fields) <= MOST_FIELDS else first
            return
        self._first = None
        columns = {n: [one[n] for one in first] for n in fields if all(n in one for one in first)}
        numbers = {name: column for name, column in columns.items() if _is_one_quantity(column)}
        for name, labels in columns.items():
            others: Iterable[Any] = (column for other, column in numbers.items() if other != name)
            is_few = name not in split_by and 1 < len(set(map(str, labels))) <= FIRST_READINGS // 3
            if is_few and any(takes_turns(labels, values) for values in others):
                if name in numbers or str(labels[0]).upper() in _STATES:
                    self.suspect = self.suspect or name
                else:
                    self.candidates[name], self.keys, self.suspect = [], [name], ""
                    return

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


def _is_one_quantity(column: list[float | str]) -> bool:
    units = {getattr(value, "unit", "") for value in column}
    return len(units) == 1 and not any(isinstance(value, str) for value in column)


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
        and housekeeping(name) != RADIO
        and not (words(name) == ("channel",) and RADIO in map(housekeeping, fields))
        and (not name.lower().endswith(("type", "kind")) or _says_what(name, fields))
    ]
    # A line of cells, of which the first is a word.
    first = fields.get("value")
    if isinstance(first, Label) and first.upper() not in _STATES:
        is_time = clock_seconds(first) is not None or parse_time(first, "dmy") is not None
        found = found if is_time or first[:1].isdigit() else ["value", *found]
    return found[:MOST_CANDIDATES]
