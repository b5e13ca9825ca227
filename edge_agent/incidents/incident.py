"""An incident, whatever opened it, and the symptoms that keep it open."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Literal

from ..api.alert import SEVERITIES, Severity
from .figure_gauge import FigureGauge
from .gauge import Gauge

Kind = Literal["change", "condition", "stuck", "stale"]


class State(StrEnum):
    #: Nobody has been told, since it is like what was called normal, or keeps to the clock.
    QUIET = "quiet"
    OPEN = "open"
    #: Its owner knows, and gets no reminders.
    ACKNOWLEDGED = "acknowledged"
    #: Over for its owner. While its symptoms last they are followed, lest they outgrow the answer.
    NORMAL = "called normal"
    BACK = "back"
    ACCEPTED = "accepted"
    RELEARNED = "relearned"
    FORGOTTEN = "forgotten"


@dataclass
class Symptom:
    """One thing that is wrong with one channel, or the silence of the whole device.

    A change is over when its gauge says so. The others last until whatever found them says that
    they have ended, and then become a change until the channel does its usual things again.
    """

    kind: Kind
    column: int
    severity: Severity = "warning"
    detector: str = ""
    score: float = 1.0
    #: The row and the time at which it began, and the row at which it was found.
    change_row: int = 0
    began: float = math.nan
    row: int = 0
    #: As in the detector's event.
    condition: str = ""
    summary: str = ""
    is_learned: bool = False
    #: The frozen reading, or the error code.
    value: float = math.nan
    gauge: Gauge | None = None
    #: How it ended, if it has; at which row, and when.
    outcome: State | None = None
    ended_row: int = 0
    ended: float = math.nan

    @property
    def event_type(self) -> str:
        return "change" if self.kind == "condition" else self.kind

    @property
    def is_limit(self) -> bool:
        """A condition that nothing learned may weaken."""
        return self.kind == "condition" and not self.is_learned

    @property
    def is_flapping(self) -> bool:
        """Whether the channel gives values again, but has kept losing them."""
        return self.gauge is not None and self.gauge.age < self.gauge.whole_until

    @property
    def is_figure(self) -> bool:
        """Whether a figure of the profile showed it, and follows it."""
        return isinstance(self.gauge, FigureGauge)

    def get_state(self) -> dict[str, Any]:
        """As `asdict`, which would keep an alert waiting ten times as long."""
        return vars(self) | {"gauge": self.gauge and self.gauge.get_state()}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Symptom":
        gauge, outcome = state["gauge"], state["outcome"]
        kind = FigureGauge if gauge and "figure" in gauge else Gauge
        own = {"gauge": gauge and kind.from_state(gauge), "outcome": outcome and State(outcome)}
        return cls(**{**state, **own})


@dataclass(eq=False)
class Incident:
    #: The first is what opened it.
    symptoms: list[Symptom]
    state: State = State.QUIET
    #: Of the alert that opened it.
    id: str = ""
    event_type: str = ""
    message: str = ""
    #: As its owner last heard of it; when a symptom was last told, and when anything was.
    severity: Severity = "info"
    told_at: float = math.nan
    reminded_at: float = math.nan
    #: Its reminders since it was last worse, and all its alerts that have derived ids.
    reminders: int = 0
    sequels: int = 0
    has_notified: bool = False
    #: When one that is not told will be all the same: at this time, or at this row.
    quiet_until: float = math.inf
    quiet_until_row: float = math.inf
    #: Whether it is quiet because its owner is away, or it is like a load's earlier uses.
    is_expected: bool = False

    @property
    def is_open(self) -> bool:
        return self.state in (State.OPEN, State.ACKNOWLEDGED)

    @property
    def present(self) -> list[Symptom]:
        return [symptom for symptom in self.symptoms if not symptom.outcome]

    @property
    def lead(self) -> Symptom:
        """The gravest that is present, and of those a condition; or else the first."""
        return max(self.present, key=_gravity, default=self.symptoms[0])

    @property
    def began(self) -> float:
        return self.symptoms[0].began

    @property
    def columns(self) -> list[int]:
        return list(dict.fromkeys(symptom.column for symptom in self.symptoms))

    def on(self, column: int) -> list[Symptom]:
        return [symptom for symptom in self.present if symptom.column == column]

    def get_state(self) -> dict[str, Any]:
        return vars(self) | {"symptoms": [symptom.get_state() for symptom in self.symptoms]}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Incident":
        symptoms = [Symptom.from_state(one) for one in state["symptoms"]]
        return cls(**{**state, "symptoms": symptoms, "state": State(state["state"])})


def _gravity(symptom: Symptom) -> tuple[int, bool, bool]:
    is_stated = symptom.kind != "change" and not symptom.is_learned
    return SEVERITIES.index(symptom.severity), symptom.is_limit, is_stated
