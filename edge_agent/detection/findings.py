"""What detection hands on: a detector's event in the stream's terms, and what is left of it."""

from typing import NamedTuple

from ..api.detector import Event
from ..api.memory import TimeScale
from ..config.streams import DetectorChoice

#: What the veto measured. A detector that bypasses it has UNMEASURED findings.
LEVEL, SPREAD, SHAPE, RELATION, UNMEASURED = "level", "spread", "shape", "relation", ""


class Sighting(NamedTuple):
    row: int
    change_row: int
    columns: tuple[int, ...]
    choice: DetectorChoice
    event: Event


class Finding(NamedTuple):
    """A change that is to be reported, unless an incident already covers it."""

    row: int
    change_row: int
    #: For a RELATION: the channel, and the one that it followed.
    columns: tuple[int, ...]
    detector: str
    score: float
    aspect: str = UNMEASURED
    time_scale: TimeScale | None = None
    #: The detector's own account, if it bypassed the veto.
    event: Event | None = None


class Notice(NamedTuple):
    """An outlier, a frozen value, or the end of one."""

    row: int
    column: int
    event_type: str
    change_row: int
    change_time: float
    value: float
    #: Unset for a glitch that conditioning set aside.
    detector: str = ""
    event: Event | None = None
