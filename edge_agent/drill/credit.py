"""Tells an alert that a fault has brought from one that would have come anyway."""

from collections.abc import Sequence

from ..api.alert import Alert
from ..common.wire import FIRST_ALERTS
from ..detection.states import STATES
from .run import Heard
from .untouched import Untouched

#: A detector that speaks this often in health may seem to find a fault by chance. It must then
#: be so prompt that chance would do as well only this seldom.
TALKATIVE, CHANCE = 5, 0.05


class Credit:
    def __init__(self, untouched: Untouched, column: int, start: int, *, is_scoring: bool) -> None:
        """Unless it `is_scoring` a detector, what the veto makes of its usual events counts too."""
        self._column, self._is_scoring = column, is_scoring
        self._name = untouched.course.rows.channels[column]
        self._start, self._rows = untouched.first_row + start, len(untouched.course.rows.times)
        self._anyway = {_mark(one) for one in untouched.alerts}
        self._usual = [one for one in untouched.heard if column in one.columns]
        self._marks = {mark for one in self._usual for mark in _marks(one)}
        self._incidents: set[str] = set()

    def is_earned(self, alert: Alert, heard: Sequence[Heard]) -> bool:
        """Alerts must come in order."""
        is_news = (
            alert["event_type"] in (*FIRST_ALERTS, "worsened") and _mark(alert) not in self._anyway
        )
        if not is_news or self._name not in alert["channels"]:
            return False
        finder = alert.get("detector", "")
        if alert["event_type"] == "worsened":
            is_earned = alert["incident"] in self._incidents or any(
                not one.is_gated for one in self._fresh(heard, alert["sample"])
            )
        else:
            fresh = (one.detector for one in self._fresh(heard, alert["sample"]))
            is_earned = finder in ("", STATES) or finder in fresh
        if is_earned:
            self._incidents.add(alert.get("incident", ""))
        return is_earned

    def _fresh(self, heard: Sequence[Heard], row: int) -> list[Heard]:
        own = (one for one in heard if one.row <= row and self._column in one.columns)
        return [one for one in own if self._is_fresh(one)]

    def _is_fresh(self, event: Heard) -> bool:
        if event.is_gated:
            return not (self._is_scoring and self._marks.intersection(_marks(event)))
        usual = sum(one.detector == event.detector and not one.is_gated for one in self._usual)
        by_chance = usual * (event.row - self._start) / self._rows
        is_luck = usual >= TALKATIVE and by_chance > CHANCE
        return not (is_luck or self._marks.intersection(_marks(event)))


def _mark(alert: Alert) -> tuple[object, ...]:
    return alert["event_type"], alert["sample"], tuple(alert["channels"])


def _marks(event: Heard) -> list[tuple[object, ...]]:
    """A fault may change how many samples get through, so either count gives it away."""
    return [(event.detector, "row", event.row), (event.detector, "sample", event.sample)]
