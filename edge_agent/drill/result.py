"""What came of one fault."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..common.dates import DAY, WEEK
from ..common.text import counted
from ..incidents.wording import duration, in_unit, number
from ..plots.drill import Panel
from .remedies import Remedy
from .trial import Outcome


class Rate(NamedTuple):
    """The alerts of untouched readings."""

    alerts: int
    seconds: float
    tick: float

    @property
    def a_week(self) -> float:
        return round(self.alerts * WEEK / self.seconds, 3) if self.seconds else 0.0

    @property
    def words(self) -> str:
        """Less than a day says nothing of a week."""
        words = {0: "no alert", 1: "1 alert"}.get(self.alerts, f"{self.alerts:,} alerts")
        is_telling = self.alerts and self.tick == 1 and self.seconds >= DAY
        weekly = f"{self.a_week:.2g}" if self.a_week < 10 else f"{self.a_week:,.0f}"
        return f"{words}, or {weekly} a week" if is_telling else words


class Cure(NamedTuple):
    """A setting that has caught what was missed."""

    remedy: Remedy
    outcome: Outcome
    #: What it adds to the untouched readings' alerts, and what they then are, unless made up.
    more_alerts: int
    rate: Rate | None = None


@dataclass
class Result:
    stream: str
    #: Empty for a fault of the whole device.
    channel: str
    unit: str
    #: The name of its plugin, and its words.
    kind: str
    fault: str
    #: The seconds that a row stands for, if it has no times; or else 1.
    tick: float
    outcome: Outcome = field(default_factory=Outcome)
    tried_seconds: float = 0.0
    began: str | None = None
    #: Why it could not be judged, if it could not.
    unjudged: str = ""
    cure: Cure | None = None
    #: Whether a reading says something of it, as a level's does.
    shows_value: bool = False
    panel: Panel | None = None

    @property
    def verdict(self) -> str:
        if self.unjudged:
            return f"cannot be judged: {self.unjudged}"
        if not self.outcome.first:
            return f"not told in {self._span(self.tried_seconds)}"
        return self._told(self.outcome)

    @property
    def advice(self) -> str:
        if not (cure := self.cure):
            return ""
        price = f"; untouched, {cure.rate.words}" if cure.rate else ""
        return f"with {cure.remedy.words}: {self._told(cure.outcome)}{price}"

    def as_json(self) -> dict[str, Any]:
        (first, phone), cure = self.outcome, self.cure
        caught = cure and (cure.outcome.phone or cure.outcome.first)
        return {
            "fault": self.fault,
            "found": None if self.unjudged else bool(first),
            "after_seconds": first and round(first.after_seconds, 3),
            "notified_after_seconds": phone and round(phone.after_seconds, 3),
            "stream": self.stream,
            "channel": self.channel or None,
            "kind": self.kind,
            "began": self.began,
            "tried_seconds": round(self.tried_seconds, 3),
            "verdict": self.verdict,
            **{key: first and first.alert.get(key) for key in ("detector", "severity", "message")},
            "value": first.value if first and math.isfinite(first.value) else None,
            "setting": cure and cure.remedy.words,
            "setting_after_seconds": caught and round(caught.after_seconds, 3),
            "setting_alerts_a_week": cure and cure.rate and cure.rate.a_week,
        }

    def _told(self, outcome: Outcome) -> str:
        first, phone = outcome
        assert first
        told = phone or first
        words = f"told {self._after(told.after_seconds)}"
        if self.shows_value and math.isfinite(told.value):
            words += f", at {in_unit(number(told.value), self.unit)}"
        if not phone:
            return f"{words}, but only as info, which reaches no phone"
        is_later = self._after(first.after_seconds) != self._after(phone.after_seconds)
        return words + f" (as info {self._after(first.after_seconds)})" * is_later

    def _after(self, seconds: float) -> str:
        return f"after {self._span(seconds)}" if seconds else "at once"

    def _span(self, seconds: float) -> str:
        return duration(seconds) if self.tick == 1 else counted(seconds / self.tick, "sample")
