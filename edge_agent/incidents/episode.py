"""One incident, from the change that opens it to its end, and how much it matters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..api.alert import SEVERITIES, Severity
from ..detection.findings import LEVEL
from .gauge import BACK_WINDOWS, BEYOND, CLEARLY_BEYOND, CLOCK, FAR_BEYOND, WELL_BEYOND, Gauge

MINUTES_AN_HOUR, MINUTES_A_DAY = 60, 1440
#: It has lasted long once it is this many minutes old, and this many times as old as at its alert.
LONG, TIMES_AS_LONG = 8 * MINUTES_AN_HOUR, 4
#: It can be told as worse from this many rows after its alert, or minutes if they showed it.
SOONEST_WORSE = 60
#: Windows that are left for a detector to find a new step, which it can describe better.
FOR_DETECTORS = 3
#: To worsen, it must pass a bar by this factor.
SURELY = 1.25
#: Minutes after its alert at which it is the new normal.
ACCEPTED_AFTER: dict[Severity, float] = {
    "info": MINUTES_A_DAY,
    "warning": 7 * MINUTES_A_DAY,
    "critical": 28 * MINUTES_A_DAY,
}
#: Against what the user has called normal, this is clearly larger or longer.
LARGER, LONGER = 1.5, 2.0
#: One that is called normal while it goes on has at least this many more minutes to pass.
GRACE = 4 * MINUTES_AN_HOUR
#: A move that differs by less than this share from its furthest has not moved on.
STILL = 0.1


@dataclass
class Pardon:
    """What the user has called normal."""

    column: int
    aspect: str
    direction: int
    condition: str
    size: float
    minutes: float

    def covers(self, episode: "Episode") -> bool:
        lead = episode.lead
        is_alike = (self.column, self.aspect, self.direction) == (
            lead.column,
            lead.aspect,
            lead.direction,
        )
        if episode.condition:
            is_alike = (self.column, self.condition) == (lead.column, episode.condition)
        is_longer = episode.minutes > LONGER * self.minutes + lead.length * lead.by_minute
        return (
            is_alike
            and (not is_longer or lead.back_for > 0)
            and lead.furthest <= LARGER * self.size
        )


@dataclass
class Episode:
    #: As in the finding that opened it.
    detector: str
    score: float
    aspect: str
    change_row: int
    row: int
    #: The first is the channel that it is about, and the last only tells the time.
    gauges: list[Gauge]
    #: Set if its detector says when it ends, as that of a limit does; and the detector's words.
    condition: str = ""
    words: str = ""
    #: Whether a time scale showed it, and whether in a run, rest or duty rather than a level.
    is_slow: bool = False
    is_rhythm: bool = False
    #: Whether there was enough memory to call anything far beyond its habits, and to call it long.
    knows_habits: bool = False
    knows_a_day: bool = False
    #: Minutes in which the channel was heard: before its alert, and since.
    found_after: float = 0.0
    age: float = 0.0
    severity: Severity = "info"
    #: Of the alert that opened it. With no id it is quiet, being like one that was called normal.
    id: str = ""
    message: str = ""
    began: float = math.nan
    #: The user has called it normal while it went on. It is followed to learn how it ends.
    is_answered: bool = False
    #: How far it has gone on since, whether it has stopped there, and the windows spent far beyond.
    grown_to: float = 0.0
    has_settled: bool = False
    outgrown_for: int = 0
    #: The windows in a row in which it was worse than it has been told.
    worse_for: int = 0
    ended_at: int | None = None
    #: What keeps it quiet.
    pardon: Pardon | None = None

    @property
    def lead(self) -> Gauge:
        return self.gauges[0]

    @property
    def measured(self) -> list[Gauge]:
        return [gauge for gauge in self.gauges if gauge.aspect != CLOCK]

    @property
    def columns(self) -> list[int]:
        return list(dict.fromkeys(gauge.column for gauge in self.gauges))

    @property
    def minutes(self) -> float:
        return self.found_after + self.age

    @property
    def is_told(self) -> bool:
        return bool(self.id) and not self.is_answered

    @property
    def is_back(self) -> bool:
        return not self.condition and bool(self.measured) and all(g.is_back for g in self.measured)

    @property
    def is_normal_now(self) -> bool:
        return not self.condition and self.age >= ACCEPTED_AFTER[self.severity]

    def judged(self, *, to_worsen: bool = False) -> Severity:
        """By how far and how long it is beyond its habits. Noise at a bar must not worsen it."""
        edge, far = (CLEARLY_BEYOND, SURELY * FAR_BEYOND) if to_worsen else (BEYOND, FAR_BEYOND)
        reach = max((gauge.reach(gauge.value) for gauge in self.measured), default=0.0)
        is_long = (
            self.knows_a_day
            and self.age
            and self.minutes >= max(LONG, TIMES_AS_LONG * self.found_after)
        )
        is_level = self.knows_habits and self.lead.aspect == LEVEL and not self.lead.back_for
        if is_level and (reach >= far or (is_long and (reach >= WELL_BEYOND or self.is_rhythm))):
            return "critical"
        return "warning" if reach > edge or self.is_slow else "info"

    def has_worsened(self, row: int) -> bool:
        if self.condition or (self.age if self.lead.by_minute else row - self.row) < SOONEST_WORSE:
            return False
        severity = worse(self.severity, self.judged(to_worsen=True))
        is_receding = self.lead.size < (1 - 2 * STILL) * self.lead.furthest and not self.is_rhythm
        self.worse_for = self.worse_for + 1 if severity != self.severity and not is_receding else 0
        if self.worse_for <= (1 if self.lead.by_minute else FOR_DETECTORS):
            return False
        self.severity, self.worse_for = severity, 0
        return True

    def answer(self) -> None:
        self.is_answered, self.pardon = True, self.as_pardon()
        self.grown_to, self.has_settled, self.outgrown_for = self.lead.furthest, False, 0

    def outgrows_answer(self, gauge: Gauge) -> bool:
        """After a window of that gauge. It may still have been under way when it was answered."""
        assert self.pardon
        lead, then = self.lead, self.pardon.minutes
        if gauge is lead and self.has_settled:
            self.outgrown_for += lead.furthest > LARGER * self.grown_to
        elif gauge is lead:
            self.has_settled = lead.furthest <= (1 + STILL) * self.grown_to
            self.grown_to = lead.furthest
        is_overdue = self.minutes > max(LONGER * then, then + GRACE) and not lead.back_for
        is_worse = bool(self.condition) or lead.size > LARGER * self.pardon.size
        return self.outgrown_for > FOR_DETECTORS or (is_overdue and is_worse)

    def as_pardon(self) -> Pardon:
        lead = self.lead
        size = lead.furthest if lead.aspect != CLOCK else math.inf
        # It took some windows to be sure that it was over.
        lag = (BACK_WINDOWS * lead.length if lead.is_back else 0) * lead.by_minute
        minutes = max(self.minutes - lag, self.found_after) + 10
        minutes = math.inf if self.is_normal_now else minutes
        return Pardon(lead.column, lead.aspect, lead.direction, self.condition, size, minutes)

    def get_state(self) -> dict[str, Any]:
        """As `asdict`, which would keep an alert waiting ten times as long."""
        gauges = [vars(gauge) | {"pending": list(gauge.pending)} for gauge in self.gauges]
        return vars(self) | {"gauges": gauges, "pardon": self.pardon and dict(vars(self.pardon))}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Episode":
        gauges, pardon = [Gauge(**one) for one in state["gauges"]], state["pardon"]
        return cls(**{**state, "gauges": gauges, "pardon": pardon and Pardon(**pardon)})


def worse(first: Severity, second: Severity) -> Severity:
    return max(first, second, key=SEVERITIES.index)
