"""Which figures of a profile are judged, over which windows, and with what margins."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge_agent import Profile

from .kernels.cells import BOTTOM, MIDDLE, TOP
from .profile_words import RANGES


class Cell(NamedTuple):
    figure: str
    hours: int
    band: int = MIDDLE
    #: For more than ever, and for less; 0 if that is no fault.
    margin_above: float = 0.0
    margin_below: float = 0.0
    #: A movement is dull only if no more than this share of the usual is left.
    most_left: float = 1 / 3

    @property
    def name(self) -> str:
        return f"{self.figure} over {self.hours} h" + {TOP: ", top", BOTTOM: ", bottom"}.get(
            self.band, ""
        )

    @property
    def is_movement(self) -> bool:
        return self.figure.startswith("movement")

    @property
    def rounding(self) -> float:
        """A sensor that flickers spans a whole step, and bends by a part of one."""
        return 1.0 if self.figure in RANGES else 0.25 * self.is_movement

    @property
    def column(self) -> int:
        return Profile._fields.index(self.figure)


def _cells(names: str, windows: Sequence[int], band: int, *margins: float) -> list[Cell]:
    return [Cell(name, hours, band, *margins) for name in names.split() for hours in windows]


_JUDGED = (
    # One step bends three parts of a scale, so a window is at least twelve of them.
    *_cells("movement_1m movement_4m movement_15m", (6, 12, 24), MIDDLE, 0.6),
    *_cells("movement_1h", (12, 24), MIDDLE, 0.6),
    # What comes in bursts shows in the liveliest hours, and a cycle that never rests, or has
    # stopped, in the calmest.
    *_cells("movement_within_1h", (24,), TOP, 1),
    *_cells("movement_within_1h", (12,), BOTTOM, 0.6, 2),
    *_cells("movement_within_1h", (48,), MIDDLE, 0.3),
    # A sensor shows its own life in its finest movement, and is dull if even its best hours lack
    # that. Calm from hour to hour is the weather or an empty house, until it has lasted for days.
    *_cells("movement_1m movement_4m", (12,), TOP, 0, 1),
    *_cells("movement_1m", (48,), TOP, 0, 1.5),
    *_cells("movement_1d", (72,), TOP, 0, 1.5, 0.6),
    # A level follows the seasons, so its margin is wide, and widest over days.
    *_cells("low high", (12, 24), MIDDLE, 2, 2),
    *_cells("low high", (72,), MIDDLE, 3, 3),
    # A load shows its highs only in the hours in which it runs.
    *_cells("high", (12,), TOP, 1),
    *_cells("high", (24,), TOP, 2, 2),
)
#: Single hours are not judged. They give each figure's scale, and the sensor's resolution.
_HOURS = [Cell(name, 1) for name in dict.fromkeys(["finest_step", *(c.figure for c in _JUDGED)])]
CELLS = (*_HOURS, *_JUDGED)
TABLE = np.array(
    [
        (
            *(one.column, one.hours, one.band, one.rounding, CELLS.index(Cell(one.figure, 1))),
            *(one.margin_above, one.margin_below),
        )
        for one in CELLS
    ],
    float,
)
