"""What detection hands on: a detector's event, in the stream's rows and columns."""

import math
from typing import NamedTuple

from ..api.detector import Event
from ..api.memory import TimeScale

#: What the veto measured. A detector that bypasses it has UNMEASURED findings.
LEVEL, SPREAD, SHAPE, RELATION, UNMEASURED = "level", "spread", "shape", "relation", ""
#: What one figure of the profile shows.
FIGURE = "figure"
#: The column of what concerns the whole device.
DEVICE = -1


class Finding(NamedTuple):
    row: int
    change_row: int
    #: For a RELATION: the channel, and the one that it followed.
    columns: tuple[int, ...]
    #: Empty for a silence or a glitch, which are facts about the input.
    detector: str
    #: Its sample numbers are the detector's, and mean nothing here.
    event: Event
    aspect: str = UNMEASURED
    time_scale: TimeScale | None = None
    #: For what is not a change: when it began, and the wild, frozen or resumed reading.
    began: float = math.nan
    value: float = math.nan
    #: False if its detector wants each one published, though it may be no news.
    merges: bool = True
