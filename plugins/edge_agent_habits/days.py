"""The extremes of each measure, day by day."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from edge_agent import Floats

from .kernels.measures import AVERAGE_HOURS, HELD_HOURS, HELD_MINUTES, MEASURES, PEAK

DAYS_KEPT = 28
#: How many of the fields of `Days` are by side and measure, and how many are not.
TABLES, TOTALS = 3, 5
#: The measures in their order, as they are called in a saved state.
NAMES = (
    "peak",
    *(f"held {minutes} min" for minutes in HELD_MINUTES),
    *(f"held {hours} h" for hours in HELD_HOURS),
    *(f"average {hours} h" for hours in AVERAGE_HOURS),
    "step",
    "spell",
    "duty",
)


def by_name(table: Floats) -> dict[str, Floats]:
    return {name: table[..., measure] for measure, name in enumerate(NAMES)}


def from_names(named: Mapping[str, Floats]) -> Floats:
    return np.stack([named[name] for name in NAMES], axis=-1)


def nothing(*days: int) -> Floats:
    return np.full((*days, 2, MEASURES), -np.inf)


@dataclass
class Days:
    """Each array has an entry for each day, oldest first. Or it is a half day, with one."""

    #: By side and measure: the most extreme value, and the sum and number of all.
    peaks: Floats = field(default_factory=lambda: nothing(0))
    sums: Floats = field(default_factory=lambda: nothing(0))
    counts: Floats = field(default_factory=lambda: nothing(0))
    #: As in `Totals`.
    starts: Floats = field(default_factory=lambda: np.empty(0))
    resting: Floats = field(default_factory=lambda: np.empty(0))
    deviation: Floats = field(default_factory=lambda: np.empty(0))
    quantum: Floats = field(default_factory=lambda: np.empty(0))
    spacing: Floats = field(default_factory=lambda: np.empty(0))

    def __len__(self) -> int:
        return len(self.peaks)

    def __getitem__(self, days: slice) -> "Days":
        return Days(*[array[days] for array in vars(self).values()])

    def __add__(self, later: "Days") -> "Days":
        pairs = zip(vars(self).values(), vars(later).values(), strict=True)
        return Days(*[np.concatenate([old[len(later) - DAYS_KEPT :], new]) for old, new in pairs])

    @property
    def level(self) -> float:
        """The mean of the minutes' midpoints, with no spike cut down."""
        highs, negated_lows = self.sums[..., PEAK].sum(axis=0) / self.counts[..., PEAK].sum(axis=0)
        return float(highs - negated_lows) / 2

    @property
    def is_slow(self) -> bool:
        """Whether readings are more than three hours apart on most days."""
        return 2 * int(np.isinf(self.spacing).sum()) > len(self)

    def merged(self) -> "Days":
        """All as one."""
        ways: dict[str, np.ufunc] = {
            "peaks": np.maximum,
            "quantum": np.minimum,
            "spacing": np.minimum,
        }
        arrays = vars(self).items()
        return Days(*[ways.get(name, np.add).reduce(one, keepdims=True) for name, one in arrays])

    def packed(self) -> bytes:
        """In a third to a half of the space, with no loss."""
        by_measure = (np.moveaxis(array, 0, -1) for array in vars(self).values())
        return zlib.compress(b"".join(array.tobytes() for array in by_measure), 1)

    @classmethod
    def unpacked(cls, packed: bytes) -> "Days":
        rows = np.frombuffer(zlib.decompress(packed)).reshape(TABLES * 2 * MEASURES + TOTALS, -1)
        tables = rows[:-TOTALS].reshape(TABLES, 2, MEASURES, rows.shape[1])
        return cls(*np.moveaxis(tables, -1, 1).copy(), *rows[-TOTALS:])

    def get_state(self) -> dict[str, Any]:
        return {
            name: by_name(array) if array.ndim > 1 else array for name, array in vars(self).items()
        }

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Days":
        saved = (state[one.name] for one in fields(cls))
        return cls(
            *(from_names(one) if isinstance(one, Mapping) else np.array(one) for one in saved)
        )
