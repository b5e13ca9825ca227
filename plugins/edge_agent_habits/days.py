"""The extremes of each measure, day by day."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from edge_agent import Floats

from .kernels import bars
from .kernels.measures import (
    AVERAGE_HOURS,
    COLUMNS,
    COUNTS,
    HELD_HOURS,
    HELD_MINUTES,
    MEASURES,
    PEAK,
    PEAKS,
    QUANTUM,
    STARTS,
    SUMS,
)
from .state import Levels, Totals

DAYS_KEPT = 28
#: The measures in their order, as they are called in a saved state.
NAMES = (
    "peak",
    *(f"held {minutes} min" for minutes in HELD_MINUTES),
    *(f"held {hours} h" for hours in HELD_HOURS),
    *(f"average {hours} h" for hours in AVERAGE_HOURS),
    "step",
    "spell",
    "swell",
)
TABLES = {"peaks": PEAKS, "sums": SUMS, "counts": COUNTS}
EMPTY = {"peaks": -np.inf, "sums": 0.0, "counts": 0.0}


def by_name(table: Floats) -> dict[str, Floats]:
    return {name: table[..., measure] for measure, name in enumerate(NAMES)}


def from_names(named: Mapping[str, Floats], unknown: float) -> Floats:
    """A measure that was added since they were saved is `unknown`."""
    missing = np.full_like(named["peak"], unknown)
    return np.stack([named.get(name, missing) for name in NAMES], axis=-1)


def nothing(*days: int) -> Floats:
    return np.full((*days, 2, MEASURES), -np.inf)


@dataclass
class Days:
    """It has a row for each day, oldest first, or for each half day. `measures` has the columns."""

    rows: Floats = field(default_factory=lambda: np.empty((0, COLUMNS)))

    @classmethod
    def of_one(cls, peaks: Floats, sums: Floats, counts: Floats, totals: Totals) -> "Days":
        return cls(np.concatenate([peaks, sums, counts, totals], axis=None)[None])

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, days: slice) -> "Days":
        return Days(self.rows[days].copy())

    def __add__(self, later: "Days") -> "Days":
        return Days(np.concatenate([self.rows[len(later) - DAYS_KEPT :], later.rows]))

    @property
    def peaks(self) -> Floats:
        """By day, side and measure."""
        return self._table(PEAKS)

    @property
    def level(self) -> float:
        """The mean of the minutes' midpoints, with no spike cut down."""
        sums, counts = (self._table(one)[..., PEAK].sum(axis=0) for one in (SUMS, COUNTS))
        highs, negated_lows = sums / counts
        return float(highs - negated_lows) / 2

    @property
    def quantum(self) -> float:
        return float(self.rows[:, QUANTUM].min(initial=np.inf))

    @property
    def switches(self) -> bool:
        return bars.switches(self.rows)

    def usual_levels(self) -> Levels:
        return Levels(*bars.usual_levels(self.rows)) if len(self) else Levels()

    def merged(self) -> "Days":
        return Days(bars.merged(self.rows))

    def packed(self) -> bytes:
        """In a third to a half of the space, with no loss."""
        return zlib.compress(self.rows.T.tobytes(), 1)

    @classmethod
    def unpacked(cls, packed: bytes) -> "Days":
        return cls(np.frombuffer(zlib.decompress(packed)).reshape(COLUMNS, -1).T.copy())

    def get_state(self) -> dict[str, Any]:
        tables = {name: by_name(self._table(first)) for name, first in TABLES.items()}
        return tables | dict(zip(Totals._fields, self.rows[:, STARTS:].T, strict=True))

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Days":
        tables = (from_names(state[name], EMPTY[name]).reshape(-1, 2 * MEASURES) for name in TABLES)
        return cls(np.column_stack([*tables, *(state[name] for name in Totals._fields)]).copy())

    def _table(self, first: int) -> Floats:
        return self.rows[:, first : first + 2 * MEASURES].reshape(-1, 2, MEASURES)
