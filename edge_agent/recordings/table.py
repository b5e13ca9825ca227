"""Reads a table: CSV, TSV, or columns of numbers."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from ..api.arrays import Floats
from ..api.errors import UserError
from ..api.format import Quantity
from ..common import capacity
from ..common.error_words import suggest
from ..common.text import topic_level
from ..config.streams import StreamConfig
from ..config.values import matches
from ..formats.units import stated_unit
from ..intake.housekeeping import names_who_or_when
from ..intake.selection import TEXT, Selection
from ..intake.states import StateRules, States
from . import long_table
from .cells import decimal_mark, is_number, read_number
from .clock import Clock, calendar_columns, find_time_columns, is_axis
from .dates import column_zone, settle_date_order
from .find_table import Row, Shape, is_comment, kind_of, split_rows
from .flaws import Flaws
from .gathering import Gatherer
from .options import Block, ReadOptions
from .ordering import CELLS_PER_BLOCK, in_order
from .source_file import SourceFile

LONGEST_ROW_LINES = 20
_BRACKETED_END = re.compile(r"\s*(\(.*\)|\[.*\])$")
_SUMMARY = re.compile(
    r"\s*(totals?|sum|summe|average|avg|mean|median|min|max|count|std\w*)\b", re.I
)


class TableReader:
    def __init__(
        self,
        file: SourceFile,
        shape: Shape,
        options: ReadOptions,
        config: StreamConfig,
        flaws: Flaws,
    ) -> None:
        self._file, self._options, self._flaws, self._shape = file, options, flaws, shape
        self._selection = selection = Selection(config)
        flaws.left_out = selection.left_out
        named = [
            shape.names[self._find(one, "--columns")[0]] if one.isdecimal() else one
            for one in options.columns
        ]
        self._config = replace(
            config, table=replace(config.table, channels=named or config.table.channels)
        )
        numeric = [i for i, kind in enumerate(shape.kinds) if kind == "number"]
        cells = (cell for column in numeric for cell in shape.column(column))
        self._decimal = options.decimal or decimal_mark(cells, shape.delimiter)
        self._clock = self._find_clock()
        #: The columns that say which stream a row is of, and those that say which channel.
        self._splits = [self._find(name, "split_by")[0] for name in selection.split_by]
        self._state_columns = self._find_states()
        self._keys = self._find_keys()
        self._unit_column = long_table.unit_column(shape)
        self._columns = self._choose_columns()
        self._names = [shape.names[column] for column in self._columns]
        self._rows_read = 0
        used = {*self._columns, *self._keys, *self._splits, self._unit_column}
        for column, kind in enumerate(shape.kinds):
            if kind == "text" and column not in used and shape.has_header:
                selection.note(shape.names[column], TEXT)
        self._note_doubts()
        foreign = [name for name in self._names if not name.isascii()]
        if foreign and not file.encoding and foreign[0].encode() not in file.head:
            flaws.add(
                "name is not UTF-8, and is read as Windows-1252; see --encoding", text=foreign[0]
            )

    def blocks(self) -> Iterator[Block]:
        """In order of time."""
        dated, nothing = bool(self._clock and self._clock.dated), np.empty(0)
        like = Block("", self._names, nothing, nothing, dated, bool(self._clock))
        sample = (self._values(*row, Flaws("")) for row in self._shape.sample)
        has_units = any(isinstance(value, Quantity) for values in sample for value in values)
        is_plain = not (self._keys or self._splits or has_units or self._unit_column is not None)
        is_plain &= not self._state_columns
        blocks = self._plain_blocks(like) if is_plain else self._gathered_blocks(like)
        return in_order(blocks, backwards=self._is_newest_first) if self._is_sorted else blocks

    @property
    def _is_newest_first(self) -> bool:
        return bool(self._clock and self._clock.is_newest_first)

    @property
    def _is_sorted(self) -> bool:
        return bool(self._keys or self._splits) or self._is_newest_first

    def _note_doubts(self) -> None:
        shape, is_told = self._shape, self._keys or self._splits or self._options.names
        if not is_told and (column := long_table.unnamed_key(shape)) is not None:
            words = "column seems to say which sensor each row is of; if so, pass it to --names"
            self._flaws.add(words, text=shape.names[column])
        for column, cell in enumerate(shape.sample[-1][1][: len(shape.kinds)]):
            is_unread = shape.kinds[column] == "text" and column not in self._keys
            if is_unread and not shape.has_header and re.search(r"[=:] ?-?\d", cell):
                words = "columns hold labelled numbers, and are not read; see the format `pattern`"
                self._flaws.add(words, text=cell)

    def _batches(self) -> Iterator[list[Row]]:
        rows = self._rows(self._file, self._flaws)
        return iter(lambda: list(islice(rows, 1 + CELLS_PER_BLOCK // len(self._shape.names))), [])

    def _plain_blocks(self, like: Block) -> Iterator[Block]:
        stated = (self._shape.units.get(column, "") for column in self._columns)
        units = list(map(self._selection.unit, self._names, stated))
        for batch in self._batches():
            values = self._clean_values(batch)
            if values is None:
                batch = [row for row in batch if self._is_data(*row)]
                values = np.array([self._values(*row, self._flaws) for row in batch])
            values = self._selection.convert(self._names, values.reshape(-1, len(self._names)))
            yield like._replace(times=self._times(batch), values=values, units=units)

    def _gathered_blocks(self, like: Block) -> Iterator[Block]:
        streams: dict[str, Gatherer] = {}
        wanted = self._wanted_names() if self._keys else ["*"]
        for batch in self._batches():
            batch = [row for row in batch if self._is_data(*row)]
            for time, (line, cells) in zip(self._times(batch).tolist(), batch, strict=True):
                cells = cells + [""] * (len(self._shape.names) - len(cells))
                device = "".join(f".{topic_level(cells[i].strip())}" for i in self._splits)
                if device not in streams:
                    if len(streams) >= capacity.STREAMS_PER_GROUP:
                        raise UserError(f"split_by: it would make over {len(streams)} streams")
                    streams[device] = Gatherer(self._selection, wanted, self._states(device))
                streams[device].add(time, self._fields(line, cells, streams[device]))
            for device, stream in streams.items():
                yield from stream.take(like._replace(device=device))
        if "number" not in self._shape.kinds and not any(one.names for one in streams.values()):
            raise UserError("it has no numbers and no alarms; name a text to watch in --columns")

    def _fields(self, line: int, cells: list[str], stream: Gatherer) -> dict[str, float | str]:
        names = self._names
        if self._keys:
            key = ".".join(filter(None, (cells[column].strip() for column in self._keys)))
            names = [f"{key}.{name}" for name in names] if len(names) > 1 else [key or "value"]
        texts, cells = {}, list(cells)
        for name, column in zip(names, self._columns, strict=True):
            if (self._keys or column in self._state_columns) and stream.is_state(
                name, cells[column]
            ):
                texts[name], cells[column] = cells[column], ""
            elif self._shape.kinds[column] == "text" and not self._keys:
                cells[column] = ""
        values = self._values(line, cells, self._flaws)
        if self._unit_column is not None and (unit := stated_unit(cells[self._unit_column])):
            # Among several columns, it is of the one that stands before it.
            at = max(sum(column < self._unit_column for column in self._columns) - 1, 0)
            values[at] = Quantity(values[at], unit)
        return {**dict(zip(names, values, strict=True)), **texts}

    def _states(self, device: str = "") -> States:
        return States(StateRules(self._config, self._config.table.name + device))

    def _find_states(self) -> list[int]:
        shape, states = self._shape, self._states()
        taken = [*(self._clock.columns if self._clock else ()), *self._splits]
        return [
            column
            for column, (name, kind) in enumerate(zip(shape.names, shape.kinds, strict=False))
            if column not in taken and name not in self._options.names
            if states.rules.may_be_watched(name) and not long_table.is_named_as_key(shape, column)
            if kind != "number" or all(states.is_state(name, c) for c in shape.column(column) if c)
        ]

    def _wanted_names(self) -> list[str]:
        """What `--columns` names, in a long table, that is no column."""
        names, wanted = self._shape.names, self._options.columns
        return [one for one in wanted if not (one in names or one.isdecimal())]

    def _find_keys(self) -> list[int]:
        shape, given = self._shape, self._options.names
        if given:
            return [self._find(name, "--names")[0] for name in given if name != "none"]
        times = self._clock.columns if self._clock else []
        candidates = long_table.possible_keys(shape, [*times, *self._state_columns])
        if not candidates:
            return []
        if any(long_table.is_named_as_key(shape, column) for column in candidates):
            self._file.make_rereadable()
        # It has to be read to its end, since the second sensor may come after all of the first.
        rows = (cells for cells in self._all_rows() if self._is_like_the_sample(cells))
        keys = long_table.find_keys(shape, rows, candidates, self._clock)
        if "number" not in shape.kinds and long_table.value_column(shape, candidates):
            keys = [one for one in candidates if long_table.is_named_as_key(shape, one)] or keys
        return [column for column in keys if column not in self._splits]

    def _is_like_the_sample(self, cells: list[str]) -> bool:
        shape = self._shape
        is_whole = len(cells) >= len(shape.names) and not is_comment(cells)
        return is_whole and cells[1 : len(shape.names)] != shape.names[1:]

    def _rows(self, file: SourceFile, flaws: Flaws) -> Iterator[Row]:
        before = previous = self._shape.lines_before
        lines = file.lines(lambda: flaws.add("lines are too long, and are dropped"))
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
        if found := [
            i for i, name in enumerate(names) if matches(_BRACKETED_END.sub("", name), wanted)
        ]:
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
            texts = (
                " ".join(cells[i] for i in columns if i < len(cells)) for cells in self._all_rows()
            )
            order = settle_date_order(texts, self._flaws)
        name = " ".join(shape.names[column] for column in columns)
        zone = column_zone(name, shape.first_cell(columns[-1]), self._options.zone, self._flaws)
        return Clock(shape, columns, self._decimal, order, zone)

    def _all_rows(self) -> Iterator[list[str]]:
        """Or of a pipe, the first ones."""
        if not self._file.can_be_reopened:
            yield from (cells for _, cells in self._shape.sample)
            return
        with self._file.again() as again:
            yield from (cells for _, cells in self._rows(again, Flaws("")))

    def _choose_columns(self) -> list[int]:
        shape, times = self._shape, self._clock.columns if self._clock else []
        times = [*times, *self._keys, *self._splits]
        numeric = [
            i for i, k in enumerate(shape.kinds) if k in ("number", "empty") and i not in times
        ]
        numeric = [i for i in numeric if i not in self._state_columns]
        chosen = []
        names = self._wanted_names() if self._keys else []
        for wanted in (one for one in self._options.columns if one not in names):
            found = self._find(wanted, "--columns")
            if not set(found) & {*numeric, *self._state_columns}:
                raise UserError(f"--columns: {shape.names[found[0]]!r} does not hold readings")
            chosen += [column for column in found if column in numeric]
        texts = [i for i, kind in enumerate(shape.kinds) if kind == "text" and i not in times]
        if not chosen and self._keys:
            column = long_table.value_column(shape, numeric)
            column = column or (None if numeric else long_table.value_column(shape, texts))
            chosen = [column] if column else []
        if not (chosen or (self._options.columns and self._state_columns)):
            chosen = self._watched(numeric)
            calendar = calendar_columns(shape)
            signals = [
                i for i in chosen if i not in calendar and not is_axis(shape, i, self._decimal)
            ]
            chosen = signals if any(shape.kinds[i] == "number" for i in signals) else chosen
        if len(shape.names) == 1 and not self._selection.is_choosy:
            chosen = numeric
        chosen += [] if self._keys and chosen else self._state_columns
        if not chosen:
            known = ", ".join(shape.names[:20])
            hint = "the config's channels and ignore" if self._selection.is_choosy else "--columns"
            raise UserError(f"none of its columns ({known}) is a signal to watch; see {hint}")
        if len(chosen) > capacity.CHANNELS_PER_STREAM:
            raise UserError(f"it has over {capacity.CHANNELS_PER_STREAM} channels; see --columns")
        return list(dict.fromkeys(chosen))

    def _watched(self, numeric: list[int]) -> list[int]:
        names, selection = self._shape.names, self._selection
        signals = [i for i in numeric if not names_who_or_when(names[i])]
        if self._keys:  # Its channels are chosen once they have their names.
            return signals
        watched = [i for i in numeric if not selection.why_not(names[i], names)]
        has_others = watched or self._state_columns
        if not (has_others or selection.is_choosy):  # Then the housekeeping is what it is about.
            selection.left_out.clear()
            return signals
        return watched

    def _clean_values(self, batch: list[Row]) -> Floats | None:
        """The quick way, for rows in which nothing is out of the ordinary."""
        rows = [cells for _, cells in batch]
        if len(set(map(len, rows))) > 1 or len(rows[0]) < len(self._shape.names):
            return None
        columns = list(zip(*rows, strict=True))
        if any(map(any, columns[len(self._shape.names) :])):
            return None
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

    def _values(self, line: int, cells: list[str], flaws: Flaws) -> list[float]:
        if any(cell.strip() for cell in cells[len(self._shape.names) :]):
            flaws.add("rows have too many cells, and count as missing", line, cells[-1])
            return [math.nan] * len(self._columns)
        values = []
        for column in self._columns:
            number = read_number(cells[column], self._decimal) if column < len(cells) else math.nan
            if number is None:
                flaws.add("cells are not numbers, and count as missing", line, cells[column])
            values.append(math.nan if number is None else number)
        return values

    def _times(self, batch: list[Row]) -> Floats:
        if self._clock is None:
            self._rows_read += len(batch)
            return np.arange(self._rows_read - len(batch), self._rows_read, dtype=np.float64)
        clean = self._clock.read_all(batch)
        is_sorted = self._is_sorted
        if clean is not None and (
            is_sorted or np.diff(clean, prepend=self._clock.latest).min() >= 0
        ):
            self._clock.latest = float(clean[-1])
            return clean
        times = []
        for line, cells in batch:
            text = self._clock.text(cells)
            before = self._clock.latest
            time, is_own = self._clock.read(text)
            if not is_own:
                self._flaws.add("rows have no readable time, and get the one before", line, text)
            if time < before and not is_sorted:
                self._flaws.add(
                    "rows go back in time; if it is several series, see --names", line, text
                )
            times.append(time)
        return np.array(times, dtype=np.float64)
