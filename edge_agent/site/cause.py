"""An incident of the site, and the incidents of streams that belong to it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from ..api.alert import Alert, Severity

#: What the agent knows of its own blindness, and what it works out from its streams.
Kind = Literal["broker", "source", "disk", "gateway", "together", "learning"]
LONGEST_QUOTED = 240
#: A temperature that was below this, in °C or °F, is that of a fridge or a freezer.
COLD = 10.0


def time_of(alert: Alert, name: str = "time") -> float:
    return datetime.fromisoformat(alert.get(name) or alert["time"]).timestamp()


@dataclass
class Member:
    id: str
    stream: str
    shown: str
    #: What sort of thing has happened, such as "change temperature down".
    sort: str
    began: float
    found: float
    message: str
    severity: Severity = "info"
    #: Whether a person has heard of it by itself, and whether that goes on.
    was_heard: bool = False
    speaks_alone: bool = False
    #: A limit, or a cold store that warms.
    is_urgent: bool = False
    outcome: str = ""

    @classmethod
    def of(cls, alert: Alert) -> "Member":
        kind, found = alert["event_type"], time_of(alert)
        began = time_of(alert, "change_time") - alert.get("silent_seconds", 0.0)
        name, unit = (alert["channels"] or [""])[0], ""
        before, after = (
            alert.get(side, {}).get(name, {}).get("mean") for side in ("before", "after")
        )
        way = "" if None in (before, after) else "up" if after > before else "down"
        if name == "value":
            name, unit = alert["stream"], alert.get("units", {}).get(name, "")
        what = unit or re.sub(r"\d+", "", name.rpartition(".")[2]).casefold()
        sort = kind if kind == "stale" else f"{kind} {what} {way}"
        shown = alert.get("display_name") or alert["stream"]
        member = cls(alert["incident"], alert["stream"], shown, sort, began, found, "")
        is_cold = re.search("temp|°|fridge|freezer", f"{what} {alert['stream']}", re.I)
        member.is_urgent = bool(is_cold and way == "up" and before < COLD)
        return member

    @property
    def is_silence(self) -> bool:
        return self.sort == "stale"

    @property
    def news(self) -> str:
        """A person who has heard this of one member need not hear it of another."""
        return f"{self.sort} {self.severity}"

    def note(self, alert: Alert) -> None:
        """One of its alerts that is worth telling."""
        self.severity, self.message = alert["severity"], alert["message"][:LONGEST_QUOTED]
        self.is_urgent |= is_limit(alert)


@dataclass
class Cause:
    kind: Kind
    #: What has failed, if that is known, and the words for it.
    key: str
    words: str
    began: float
    severity: Severity = "warning"
    #: The streams whose silences it explains, and the samples that they had had.
    streams: list[str] = field(default_factory=list)
    samples: int = 0
    members: dict[str, Member] = field(default_factory=dict)
    #: Of the alert that opened it, once there is one.
    id: str = ""
    message: str = ""
    told_at: float = 0.0
    sequels: int = 0
    #: The `news` that a person has had, and the ids of the members that wait to be told.
    heard: list[str] = field(default_factory=list)
    untold: list[str] = field(default_factory=list)
    #: The id of the member whose reminders are passed on.
    speaker: str = ""
    is_acknowledged: bool = False
    #: When it passed, and whether its end has been told. Members may linger after both.
    passed_at: float | None = None
    is_over: bool = False

    @property
    def open(self) -> list[Member]:
        return [member for member in self.members.values() if not member.outcome]

    def get_state(self) -> dict[str, Any]:
        return vars(self) | {"members": [vars(member) for member in self.members.values()]}

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "Cause":
        return cls(**{**state, "members": {one["id"]: Member(**one) for one in state["members"]}})


def is_limit(alert: Alert) -> bool:
    return "condition" in alert and alert["severity"] == "critical"
