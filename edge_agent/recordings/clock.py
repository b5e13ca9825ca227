"""A table's time column: finding it, and reading it."""

import re
from collections.abc import Callable
from datetime import datetime, timedelta, tzinfo
from itertools import pairwise

import numpy as np

from ..api.arrays import Floats
from ..api.errors import UserError
from ..common.dates import DAY
from ..formats.names import names_a_time, words
from ..formats.times import DateOrder, clock_seconds, epoch_seconds, parse_time, timestamp
from .cells import read_number
from .find_table import Row, Shape
from .ordering import runs_backwards

EXCEL_EPOCH = datetime(1899, 12, 30)
EXCEL_DAYS = (25_569, 80_000)
AXIS_NAMES = frozenset(
    {"t", "n", "i", "no", "nr", "row", "sample", "step", "day", "week", "month", "year", "hour"}
    | {
        "minute",
        "second",
        "ms",
        "index",
        "unnamed",
        "#",
        "obs",
        "record",
        "recnbr",
        "recno",
        "scan",
    }
)
CALENDAR_NAMES = frozenset(
    {"year", "month", "day", "hour", "minute", "second", "yy", "yyyy", "mm", "dd", "hh"}
)
_WHEN = re.compile(r"t|last_(changed|updated)(_ts)?|(created|recorded|received)_at")
_DATED = re.compile("dat[eu]|time|zeit", re.I)
SECONDS_IN = {"ms": 1e-3, "millis": 1e-3, "us": 1e-6, "micros": 1e-6, "min": 60.0, "h": 3600.0}


def _numbers(shape: Shape, column: int, decimal: str) -> list[float]:
    numbers = (read_number(cell, decimal) for cell in shape.column(column))
    return [number for number in numbers if number is not None and number == number]


def is_axis(shape: Shape, column: int, decimal: str) -> bool:
    """Whether a column of numbers counts rows or time."""
    numbers, name = _numbers(shape, column, decimal), shape.names[column]
    steps = {round(b - a, 9) for a, b in pairwise(numbers)}
    if len(shape.names) < 2 or not steps:
        return False
    if (words(name) or [name])[0] in AXIS_NAMES and len(words(name)) <= 2 and min(steps) > 0:
        return True
    is_epoch = all(map(epoch_seconds, numbers)) and min(steps) >= 0 < max(steps)
    counts = steps == {1} or (len(steps) == 1 and min(steps) > 0 and not shape.has_header)
    return column == 0 and len(numbers) > 2 and (counts or is_epoch)


def calendar_columns(shape: Shape) -> list[int]:
    """Those of a date that is spread over several, such as Year, Month and Day."""
    columns = [i for i, name in enumerate(shape.names) if name.lower() in CALENDAR_NAMES]
    return columns if len(columns) > 1 else []


def find_time_columns(shape: Shape, decimal: str) -> list[int]:
    """One column, or a date's and a time of day's, or none."""
    dates, clocks = (
        [i for i, k in enumerate(shape.kinds) if k == kind] for kind in ("date", "clock")
    )
    # An export may also give the start and end of what was asked for, in every row.
    dates.sort(key=lambda column: len(set(shape.column(column))) == 1 and not clocks)
    if dates and clocks and ":" not in "".join(shape.column(dates[0])):
        return [dates[0], clocks[0]]
    named = [i for i, name in enumerate(shape.names) if names_a_time(name) or _WHEN.fullmatch(name)]
    named += [
        i for i, name in enumerate(shape.names) if _DATED.search(name) and _is_compact(shape, i)
    ]
    numeric = [i for i in named if shape.kinds[i] == "number" and len(shape.names) > 1]
    numeric = [i for i in numeric if shape.names[i] != "t" or is_axis(shape, i, decimal)]
    first = _numbers(shape, 0, decimal)
    epochs = [0] if first and is_axis(shape, 0, decimal) and epoch_seconds(first[0]) else []
    return (dates or numeric or epochs or clocks)[:1]


class Clock:
    """Reads each row's time. A row with none that can be read gets the previous row's."""

    def __init__(
        self,
        shape: Shape,
        columns: list[int],
        decimal: str,
        order: DateOrder | None,
        zone: tzinfo | None,
    ) -> None:
        self.columns, self._decimal, self._order, self._zone = columns, decimal, order, zone
        self._days, self._is_started = 0, False
        self.dated = shape.kinds[columns[0]] == "date"
        self._parse: Callable[[str], float | None] = self._date
        if shape.kinds[columns[0]] == "clock":
            self._parse = self._time_of_day
        elif not self.dated:
            self._parse = self._choose_number_parser(shape)
        self.latest = 0.0
        times = [t for _, cells in shape.sample if (t := self._parse(self.text(cells))) is not None]
        if not times:
            name, example = shape.names[columns[0]], self.text(shape.sample[0][1])
            raise UserError(f"{example!r} in the column {name!r} is no time; pass --time none")
        self.is_newest_first = runs_backwards(times)
        self._days, self.latest = 0, times[0]

    def text(self, cells: list[str]) -> str:
        return " ".join(cells[column] for column in self.columns if column < len(cells))

    def read_all(self, rows: list[Row]) -> Floats | None:
        """The quick way, if each row has a time in ISO 8601. `latest` is left as it was."""
        column = self.columns[0]
        if not rows or self._parse != self._date or len(self.columns) > 1 or self._zone:
            return None
        try:
            cells = [cells[column] for _, cells in rows]
            if {cell[4:5] for cell in cells} == {"-"}:
                return np.array(list(map(datetime.timestamp, map(datetime.fromisoformat, cells))))
        except (IndexError, ValueError, OverflowError, OSError):
            pass
        return None

    def time_of(self, cells: list[str]) -> float | None:
        """For a look ahead, which leaves `latest` as it is."""
        text = self.text(cells)
        return clock_seconds(text) if self._parse == self._time_of_day else self._parse(text)

    def read(self, text: str) -> tuple[float, bool]:
        """The time, and whether it is this row's own."""
        time = self._parse(text)
        if time is None:
            return self.latest, False
        self.latest = time
        return time, True

    def _date(self, text: str) -> float | None:
        return parse_time(text, self._order, self._zone)

    def _time_of_day(self, text: str) -> float | None:
        time = clock_seconds(text)
        if time is None:
            return None
        self._days += time + self._days * DAY < self.latest - DAY / 2
        self._days -= self._is_started and time + self._days * DAY > self.latest + 0.9 * DAY
        self.latest, self._is_started = time + self._days * DAY, True
        return time + self._days * DAY

    def _choose_number_parser(self, shape: Shape) -> Callable[[str], float | None]:
        name = shape.names[self.columns[0]].lower()
        numbers = _numbers(shape, self.columns[0], self._decimal)
        first = numbers[0] if numbers else 0.0
        compact = shape.first_cell(self.columns[0])
        if (len(compact) in (8, 14) and _compact_date(compact)) or _is_compact(
            shape, self.columns[0]
        ):
            self.dated = True
            return lambda text: _compact_date(text, self._zone)
        convert: Callable[[float], float | None]
        if epoch_seconds(first):
            self.dated, convert = True, epoch_seconds
        elif EXCEL_DAYS[0] < first < EXCEL_DAYS[1] and ("dat" in name or _are_days(numbers)):
            self.dated, convert = True, lambda days: _excel_time(days, self._zone)
        else:
            spelled = words(name.replace("(", " ").replace("[", " "))
            unit = next((SECONDS_IN[word] for word in spelled if word in SECONDS_IN), 1.0)
            convert = unit.__mul__

        def parse(text: str) -> float | None:
            number = read_number(text, self._decimal)
            return None if number is None or not abs(number) < 1e30 else convert(number)

        return parse


def _are_days(numbers: list[float]) -> bool:
    """Whether they are whole seconds when read as days, and not when read as seconds."""
    are_seconds = all(abs(n * 1000 - round(n * 1000)) < 1e-4 for n in numbers)
    return not are_seconds and all(abs(n * DAY - round(n * DAY)) < 0.1 for n in numbers)


def _excel_time(days: float, zone: tzinfo | None) -> float | None:
    if not EXCEL_DAYS[0] < days < EXCEL_DAYS[1]:
        return None
    return timestamp(EXCEL_EPOCH + timedelta(seconds=round(days * DAY, 2)), zone)


def _is_compact(shape: Shape, column: int) -> bool:
    """Whether each cell is a date and an hour, such as 2024013109, and no count of seconds."""
    cells = [cell.strip() for cell in shape.column(column)]
    return len(cells) > 24 and all(len(cell) in (10, 12) and _compact_date(cell) for cell in cells)


def _compact_date(text: str, zone: tzinfo | None = None) -> float | None:
    """Such as 20240131 or 20240131093000."""
    text = text.strip()
    is_recent = text.isdigit() and text.startswith(("19", "20"))
    return parse_time(f"{text[:8]}T{text[8:]:0<6}", zone=zone) if is_recent else None
