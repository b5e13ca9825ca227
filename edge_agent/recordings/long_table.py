"""Long tables, which have a row for each sensor and time: which columns say whose a row is."""

import calendar
from collections import Counter
from collections.abc import Iterable

from ..formats.names import UNIT_NAMES, names_any_value, naming_rank
from ..intake.interleaving import takes_turns
from .cells import read_number
from .clock import Clock
from .find_table import Shape

MOST_NAMES, MOST_KEYS = 2000, 16
#: The share of the rows that do not go on in time which the names must account for.
NEARLY_ALL = 0.9
_WEEKDAYS = {day[:3].lower() for day in calendar.day_name}


def unit_column(shape: Shape) -> int | None:
    known = {name.lower() for name in UNIT_NAMES}
    return next((i for i, name in enumerate(shape.names) if name.lower() in known), None)


def value_column(shape: Shape, columns: list[int]) -> int | None:
    """The one column, of these, whose name leaves open what it holds."""
    found = [i for i in columns if names_any_value(shape.names[i]) and shape.kinds[i] != "empty"]
    return found[0] if len(found) == 1 else None


def possible_keys(shape: Shape, times: list[int]) -> list[int]:
    taken = {*times, unit_column(shape)}
    is_named = [naming_rank(name) is not None for name in shape.names]
    found = [
        column
        for column, kind in enumerate(shape.kinds)
        if column not in taken and (kind == "text" or (kind == "number" and is_named[column]))
    ]
    return sorted(sorted(found, key=lambda column: not is_named[column])[:MOST_KEYS])


def is_named_as_key(shape: Shape, column: int) -> bool:
    name = shape.names[column]
    is_vague = name.lower() in ("type", "kind", "label", "tag") and shape.has_header
    has_any_value = any(map(names_any_value, shape.names))
    is_named = naming_rank(name) is not None and (has_any_value or not is_vague)
    # A column of labels beside a signal is more often a list of its faults.
    return is_named and shape.kinds[column] == "text" and name.lower() != "label"


def find_keys(
    shape: Shape, rows: Iterable[list[str]], candidates: list[int], clock: Clock | None
) -> list[int]:
    """A column of repeated names is a key if it is named so, if time stands still or starts
    again just where it changes, or if its names take turns and each has values of its own.
    """
    names: dict[int, set[str]] = {column: set() for column in candidates}
    stalls: Counter[frozenset[int]] = Counter()
    before: list[str] = []
    blanks: Counter[int] = Counter()
    count, latest = 0, None
    for cells in rows:
        time = clock.time_of(cells) if clock else None
        time = -time if time and clock and clock.is_newest_first else time
        for column, seen in names.items():
            if len(seen) <= MOST_NAMES:
                seen.add(cells[column])
            blanks[column] += not cells[column].strip()
        if latest is not None and time is not None and time <= latest:
            stalls[frozenset(c for c in candidates if cells[c] != before[c])] += 1
        before, latest, count = cells, time, count + 1
    repeated = [c for c, seen in names.items() if 1 < len(seen) <= min(MOST_NAMES, count / 2)]
    # What is mostly blank notes events, such as the press of a logger's button.
    repeated = [c for c in repeated if 2 * blanks[c] <= count or is_named_as_key(shape, c)]
    keys = [c for c in repeated if is_named_as_key(shape, c)]
    keys = keys or [c for c in repeated if _takes_turns(shape, c)][:1]

    def explained(columns: list[int]) -> int:
        return sum(n for changed, n in stalls.items() if not changed.isdisjoint(columns))

    wider = list(keys)
    while others := [c for c in repeated if explained([*wider, c]) > explained(wider)]:
        wider.append(max(others, key=lambda column: explained([*wider, column])))
    return sorted(wider if explained(wider) >= NEARLY_ALL * stalls.total() else keys)


def _takes_turns(shape: Shape, column: int) -> bool:
    labels = shape.column(column)
    if labels[0][:3].lower() in _WEEKDAYS:
        return False
    numeric = [i for i, kind in enumerate(shape.kinds) if kind == "number" and i != column]
    for other in numeric[:MOST_KEYS]:
        numbers = (read_number(cell, ".") for cell in shape.column(other))
        pairs = [(a, b) for a, b in zip(labels, numbers, strict=False) if b is not None and b == b]
        if takes_turns([label for label, _ in pairs], [number for _, number in pairs]):
            return True
    return False


def unnamed_key(shape: Shape) -> int | None:
    """A column of a few whole numbers that seems to say whose each row is."""
    for column, kind in enumerate(shape.kinds[:MOST_KEYS]):
        labels = set(shape.column(column))
        is_few = kind == "number" and 1 < len(labels) <= MOST_KEYS and "".join(labels).isdigit()
        if is_few and len(shape.sample) > 4 * len(labels) and _takes_turns(shape, column):
            return column
    return None
