"""Reads a table: CSV, TSV, or columns of numbers."""

import math
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..api import limits
from ..api.arrays import Floats
from ..api.errors import UserError, suggest
from ..config.tables import matches
from ..intake.selection import Selection
from .cells import decimal_mark, is_number, read_number
from .clock import Clock, calendar_columns, find_time_columns, is_axis, settle_date_order
from .flaws import Flaws
from .options import Block, ReadOptions
from .shape import Row, find_shape, is_comment, kind_of, sensor_column, split_rows
from .source_file import SourceFile

CELLS_PER_BLOCK = 8000
LONGEST_ROW_LINES = 20
_SUMMARY = re.compile(
    r"\s*(totals?|sum|summe|average|avg|mean|median|min|max|count|std\w*)\b", re.I
)


class TableReader:
    def __init__(
        self, file: SourceFile, options: ReadOptions, selection: Selection, flaws: Flaws
    ) -> None:
        self._file, self._options, self._selection, self._flaws = file, options, selection, flaws
        self._shape = shape = find_shape(file.first_lines(), options)
        if selection.split_by:
            raise UserError("split_by cannot split a table; save each sensor to its own file")
        numeric = [i for i, kind in enumerate(shape.kinds) if kind == "number"]
        cells = (cell for column in numeric for cell in shape.column(column))
        self._decimal = options.decimal or decimal_mark(cells, shape.delimiter)
        self._clock = self._find_clock()
        self._columns = self._choose_columns()
        self._names = [shape.names[column] for column in self._columns]
        self._rows_read = 0
        if column := sensor_column(shape):
            flaws.add("column seems to name several sensors, which are read as one", text=column)
        foreign = [name for name in self._names if not name.isascii()]
        if foreign and not file.encoding and foreign[0].encode() not in file.head:
            flaws.add(
                "name is not UTF-8, and is read as Windows-1252; see --encoding", text=foreign[0]
            )

    def blocks(self) -> Iterator[Block]:
        rows = self._rows(self._file)
        while batch := list(islice(rows, 1 + CELLS_PER_BLOCK // len(self._shape.names))):
            values = self._clean_values(batch)
            if values is None:
                batch = [row for row in batch if self._is_data(*row)]
                values = np.array([self._values(*row) for row in batch]).reshape(
                    -1, len(self._names)
                )
            dated = bool(self._clock and self._clock.dated)
            values = self._selection.convert(self._names, values)
            yield Block("", self._names, self._times(batch), values, dated, bool(self._clock))
            self._rows_read += len(batch)

    def _rows(self, file: SourceFile) -> Iterator[Row]:
        before = previous = self._shape.lines_before
        lines = file.lines(lambda: self._flaws.add("lines are too long, and are dropped"))
        for line, cells in split_rows(islice(lines, before, None), self._shape.delimiter, before):
            if line - previous > LONGEST_ROW_LINES:
                raise UserError(f"a quote on line {previous + 1} is never closed")
            previous = line
            if cells:
                yield line, cells

    def _find(self, wanted: str, flag: str) -> list[int]:
        names = self._shape.names
        if wanted in names:
            return [names.index(wanted)]
        if wanted.isdecimal() and 0 < int(wanted) <= len(names):
            return [int(wanted) - 1]
        if found := [i for i, name in enumerate(names) if matches(name, wanted)]:
            return found
        raise UserError(f"{flag}: it has no column {wanted!r}; {suggest(wanted, names)}")

    def _find_clock(self) -> Clock | None:
        shape, wanted = self._shape, self._options.time
        columns = find_time_columns(shape, self._decimal)
        if (
            wanted
            and wanted != "none"
            and (chosen := self._find(wanted, "--time")[0]) not in columns
        ):
            columns = [chosen]
        if wanted == "none" or not columns:
            return None
        order = self._options.date_order
        if order is None and shape.kinds[columns[0]] == "date":
            order = settle_date_order(self._all_cells(columns[0]))
        return Clock(shape, columns, self._decimal, order)

    def _all_cells(self, column: int) -> Iterator[str]:
        yield from self._shape.column(column)
        if self._file.can_be_reopened:
            with SourceFile(self._file.path, self._options.encoding) as again:
                yield from (cells[column] for _, cells in self._rows(again) if column < len(cells))

    def _choose_columns(self) -> list[int]:
        shape, times = self._shape, self._clock.columns if self._clock else []
        numeric = [
            i for i, k in enumerate(shape.kinds) if k in ("number", "empty") and i not in times
        ]
        chosen = []
        for wanted in self._options.columns:
            found = self._find(wanted, "--columns")
            if not set(found) & set(numeric):
                raise UserError(f"--columns: {shape.names[found[0]]!r} does not hold readings")
            chosen += [column for column in found if column in numeric]
        if not chosen:
            chosen = [i for i in numeric if self._selection.watches(shape.names[i])]
            calendar = calendar_columns(shape)
            signals = [
                i for i in chosen if i not in calendar and not is_axis(shape, i, self._decimal)
            ]
            chosen = signals if any(shape.kinds[i] == "number" for i in signals) else chosen
        if len(shape.names) == 1 and not self._selection.is_choosy:
            chosen = numeric
        if not chosen:
            names = ", ".join(shape.names[:20])
            hint = "the config's channels and ignore" if self._selection.is_choosy else "--columns"
            raise UserError(f"none of its columns ({names}) is a signal to watch; see {hint}")
        if len(chosen) > limits.CHANNELS_PER_STREAM:
            raise UserError(f"it has over {limits.CHANNELS_PER_STREAM} channels; see --columns")
        return list(dict.fromkeys(chosen))

    def _clean_values(self, batch: list[Row]) -> Floats | None:
        """The quick way, for rows in which nothing is out of the ordinary."""
        rows = [cells for _, cells in batch]
        if len(set(map(len, rows))) > 1 or len(rows[0]) != len(self._shape.names):
            return None
        columns = list(zip(*rows, strict=True))
        if 0 not in self._columns and any(
            not cell[:1].isdigit() and (_SUMMARY.match(cell) or cell[:1] == "#")
            for cell in columns[0]
        ):
            return None
        values = np.empty((len(rows), len(self._columns)))
        for position, column in enumerate(self._columns):
            text = "\n".join(columns[column])
            if "_" in text or (self._decimal == "," and "." in text):
                return None
            try:
                cells = (
                    text.replace(",", ".").split("\n") if self._decimal == "," else columns[column]
                )
                values[:, position] = list(map(float, cells))
            except ValueError:
                return None
        return values

    def _is_data(self, line: int, cells: list[str]) -> bool:
        """False for an empty row, a comment, a repeated header, a banner or a row of totals."""
        if not any(cell.strip() for cell in cells):
            # One quoted empty cell is how a missing value is written in a file of one column.
            return cells == [""] and len(self._shape.names) == 1
        if is_comment(cells):
            return False
        shape = self._shape
        if shape.kinds[0] != "text" and _SUMMARY.match(cells[0]):
            self._flaws.add("rows are totals, and are skipped", line, cells[0])
            return False
        if any(is_number(cells[column]) for column in self._columns if column < len(cells)):
            return shape.has_header or self._is_whole(line, cells)
        kinds = {kind_of(cell) for cell in cells}
        is_failed_reading = len(shape.names) == 1 and shape.has_header and cells != shape.names
        if "text" not in kinds or kinds - {"text", "empty"} or is_failed_reading:
            return True
        self._flaws.add("rows hold no number, and are skipped", line, cells[0])
        return False

    def _is_whole(self, line: int, cells: list[str]) -> bool:
        """With no header it may be a serial log, where a line with stray words is noise."""
        kinds = zip(map(kind_of, cells), self._shape.kinds, strict=False)
        if any(kind == "text" and usual == "number" for kind, usual in kinds):
            self._flaws.add("rows hold words among their numbers, and are skipped", line, cells[0])
            return False
        return True

    def _values(self, line: int, cells: list[str]) -> list[float]:
        if any(cell.strip() for cell in cells[len(self._shape.names) :]):
            self._flaws.add("rows have too many cells, and count as missing", line, cells[-1])
            return [math.nan] * len(self._columns)
        values = []
        for column in self._columns:
            number = read_number(cells[column], self._decimal) if column < len(cells) else math.nan
            if number is None:
                self._flaws.add("cells are not numbers, and count as missing", line, cells[column])
            values.append(math.nan if number is None else number)
        return values

    def _times(self, batch: list[Row]) -> Floats:
        if self._clock is None:
            return np.arange(self._rows_read, self._rows_read + len(batch), dtype=np.float64)
        clean = self._clock.read_all(batch)
        if clean is not None and (np.diff(clean, prepend=self._clock.latest) >= 0).all():
            self._clock.latest = float(clean[-1])
            return clean
        times = []
        for line, cells in batch:
            text = self._clock.text(cells)
            before = self._clock.latest
            time, is_own = self._clock.read(text)
            if not is_own:
                self._flaws.add("rows have no readable time, and get the one before", line, text)
            if time < before:
                self._flaws.add("rows go back in time; is it several series in one?", line, text)
            times.append(time)
        return np.array(times, dtype=np.float64)
