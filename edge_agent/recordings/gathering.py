"""Makes channels of the rows of a table whose cells say what they hold, by a name or a unit."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from ..api.errors import UserError
from ..api.format import Quantity
from ..common import capacity
from ..config.values import matches
from ..intake.quantities import Quantities
from ..intake.selection import Selection
from ..intake.states import States
from .options import Block


class Gatherer:
    """For one stream of a file."""

    def __init__(self, selection: Selection, wanted: Sequence[str], states: States) -> None:
        """`wanted` are patterns of channels, which override the selection."""
        self._selection, self._wanted, self._states = selection, wanted, states
        self._quantities = Quantities(selection.wanted_unit)
        self._columns: dict[str, int | None] = {}
        self.names: list[str] = []
        self._times: list[float] = []
        self._rows: list[dict[int, float]] = []

    def is_state(self, name: str, cell: str) -> bool:
        """A channel stays what it was at its first value."""
        states, is_known = self._states, name in self._columns
        return name in states.texts if is_known else states.is_state(name, cell)

    def add(self, time: float, fields: Mapping[str, float | str]) -> None:
        """A text is that of a state."""
        row = {}
        for name, given in fields.items():
            value = self._states.code(name, given) if isinstance(given, str) else given
            if not math.isfinite(value):
                continue
            if isinstance(value, Quantity):
                name, value = self._quantities.place(name, value)
            if name not in self._columns:
                self._columns[name] = self._new_column(name)
            if (column := self._columns[name]) is not None:
                row[column] = value
        self._times.append(time)
        self._rows.append(row)

    def take(self, like: Block) -> Iterator[Block]:
        times, rows, self._times, self._rows = self._times, self._rows, [], []
        if rows and self.names:
            values = np.full((len(rows), len(self.names)), np.nan)
            for number, row in enumerate(rows):
                values[number, list(row)] = list(row.values())
            names, known = list(self.names), self._quantities.units
            yield like._replace(
                channels=names,
                times=np.array(times),
                values=self._selection.convert(names, values, self._states.texts),
                texts=self._states.copy_of_texts(),
                units=[self._selection.unit(name, known.get(name, "")) for name in names],
            )

    def _new_column(self, name: str) -> int | None:
        if name not in self._states.texts and not (
            _is_among(name, self._wanted) if self._wanted else not self._selection.why_not(name)
        ):
            return None
        if len(self.names) >= capacity.CHANNELS_PER_STREAM:
            raise UserError(f"it has over {len(self.names)} channels; see --columns and --split-by")
        self.names.append(name)
        return len(self.names) - 1


def _is_among(name: str, patterns: Iterable[str]) -> bool:
    return any(matches(name, pattern) for pattern in patterns)
