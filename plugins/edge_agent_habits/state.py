"""What the kernel is told and what it keeps, which it takes and returns as tuples."""

import math
from typing import NamedTuple


class Levels(NamedTuple):
    """The channel's usual levels, once they are known."""

    middle: float = math.nan
    #: Means take nothing for lower or higher than these.
    floor: float = -math.inf
    ceiling: float = math.inf
    rest: float = math.nan
    #: Between these two it stays as it was, running or not.
    off_below: float = math.nan
    on_above: float = math.nan
    #: The minutes in which it reports again, if it has something to say.
    spacing: float = math.inf


class Totals(NamedTuple):
    """Of the half day in hand."""

    starts: float = 0.0
    #: Minutes at its lowest level.
    resting: float = 0.0
    #: The sum of each minute's distance from the middle.
    deviation: float = 0.0
    #: The smallest move.
    quantum: float = math.inf
    #: The fewest minutes between two readings.
    spacing: float = math.inf


class Present(NamedTuple):
    is_on: float = 0.0
    #: The minutes of this run or rest, and 1 if its start was seen.
    spell: float = 0.0
    is_whole: float = 0.0
    #: The number of the last minute that was halfway to a bar.
    last_unusual: float = 0.0
    #: When an hour's mean was last at or below the middle, and at or above it.
    last_below: float = math.nan
    last_above: float = math.nan
