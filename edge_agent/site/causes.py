"""Gathers the incidents that have one cause, for one notification and one at the end.

Every alert of a stream goes on, with its `cause` and without `notify`.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..api.alert import Alert
from ..common.clock import Step
from ..common.dates import DAY, HOUR, MINUTE
from ..common.wire import OPENINGS
from ..detection.states import BAD
from ..incidents.writer import AlertWriter
from . import kinship
from .cause import Cause, Kind, Member, is_limit, time_of
from .devices import Devices
from .telling import SiteTeller

#: Seconds for which an alert waits for others, on a site with so many streams.
HOLD, FEWEST_TO_HOLD = 2.0, 3
#: The least time between two notifications about further members, unless one is critical.
NEWS_APART, LEARNING_APART = 30 * MINUTE, DAY
#: Once most members are back, the others have this long; a silent one has as long as it took.
LINGERING = DAY
#: The waits before the reminders of the agent's own blindness, of which the last repeats.
REMINDERS = 4 * HOUR, DAY
MOST_HELD, MOST_LONE = 50, 100
LEARNING = "the agent is new here, so this may be just ordinary life that it has yet to learn"


class Causes:
    """It has no lock and no clock. `waited` is in any seconds that never go back."""

    def __init__(self, writer: AlertWriter, devices: Devices) -> None:
        self._teller, self._devices = SiteTeller(writer), devices
        self.causes: list[Cause] = []
        #: By id, the latest open incidents that have no cause.
        self._lone: dict[str, Member] = {}
        self.held: list[Alert] = []
        self._held_since = -HOLD

    def __len__(self) -> int:
        return sum(len(cause.members) for cause in self.causes)

    @property
    def open(self) -> list[Cause]:
        return [cause for cause in self.causes if cause.id and not cause.is_over]

    def take(self, alerts: Iterable[Alert], waited: float) -> list[Alert]:
        """Those to publish now."""
        passed: list[Alert] = []
        for alert in alerts:
            if not alert["time"]:
                passed.append(alert)
                continue
            is_later = self.held and time_of(alert) - time_of(self.held[0]) > HOLD
            if is_later or len(self.held) >= MOST_HELD:
                passed += self.release()
            may_have_kin = self._note(alert) and len(self._devices) >= FEWEST_TO_HOLD
            if may_have_kin or any(one["stream"] == alert["stream"] for one in self.held):
                self._held_since = self._held_since if self.held else waited
                self.held.append(alert)
            else:
                passed += self._route([alert])
        return passed

    def release(self) -> list[Alert]:
        held, self.held = self.held, []
        return self._route(held)

    def declare(self, cause: Cause, time: float) -> list[Alert]:
        """One that the agent knows of by itself."""
        if self.find(cause.kind, cause.key):
            return []
        self._add(cause)
        return [self._teller.opening(cause, time, notify=True)]

    def clear(self, kind: Kind, key: str, time: float) -> list[Alert]:
        return self._pass(cause, time) if (cause := self.find(kind, key)) else []

    def find(self, kind: Kind, key: str) -> Cause | None:
        return next(
            (c for c in self.causes if (c.kind, c.key, c.is_over) == (kind, key, False)), None
        )

    def tend(self, waited: float, now: float) -> tuple[list[Alert], list[Member]]:
        """What is due, and the members that are to be told by themselves."""
        alerts = self.release() if self.held and waited - self._held_since >= HOLD else []
        left: list[Member] = []
        for cause in [one for one in self.causes if one.id]:
            time = self._time(cause, now)
            alerts += self._due(cause, time)
            left += self._left_over(cause, time)
        return alerts, left

    def tell_alone(self, members: Iterable[Member]) -> Iterator[Alert]:
        """It takes their streams' locks, and changes nothing here."""
        for member in members:
            words = self._devices.standing(member.stream).get(member.id)
            if words and (device := self._devices.get(member.stream)):
                yield self._teller.alone(member, device.now, words, max(device.samples - 1, 0))

    def get_state(self) -> dict[str, Any]:
        return {
            "causes": [cause.get_state() for cause in self.causes],
            "lone": [vars(member) for member in self._lone.values()],
            "held": self.held,
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        self.causes, self.held = list(map(Cause.from_state, state["causes"])), state["held"]
        self._lone = {one["id"]: Member(**one) for one in state["lone"]}

    def set_clock(self, step: Step) -> None:
        for cause in self.causes:
            cause.began, cause.told_at = step.moved(cause.began), step.moved(cause.told_at)
            cause.passed_at = cause.passed_at and step.moved(cause.passed_at)
        for member in self._members():
            member.began, member.found = step.moved(member.began), step.moved(member.found)

    def rename(self, old: str, new: str) -> None:
        for cause in self.causes:
            cause.streams = [new if name == old else name for name in cause.streams]
        for member in self._members():
            member.stream = new if member.stream == old else member.stream

    def _members(self) -> list[Member]:
        return [*self._lone.values(), *(m for c in self.causes for m in c.members.values())]

    def _note(self, alert: Alert) -> bool:
        """Whether it is news of an incident that has no cause so far."""
        # An alarm says itself what is wrong, and where.
        is_alarm = "state" in alert and alert.get("condition") == BAD
        if (
            alert["event_type"] in OPENINGS
            and alert["id"] == alert.get("incident")
            and not is_alarm
        ):
            self._lone = dict([*self._lone.items()][1 - MOST_LONE :])
            self._lone[alert["id"]] = Member.of(alert)
        member = self._lone.get(alert.get("incident", ""))
        if not (member and _is_news(alert)) or member.was_heard:
            return False
        member.note(alert)
        if member.is_silence:  # At once, since its gateway may be back in a moment.
            cause = next((one for one in reversed(self.causes) if _explains(one, member)), None)
            if cause:
                self._join(cause, member)
            elif cause := kinship.dead_gateway(member, self._devices):
                self._add(cause)
        return member.id in self._lone

    def _route(self, alerts: list[Alert]) -> list[Alert]:
        for alert in filter(_is_news, alerts):
            if (member := self._lone.get(alert.get("incident", ""))) and not member.was_heard:
                self._place(member)
        return [told for alert in alerts for told in self._tell(alert)]

    def _place(self, member: Member) -> None:
        def is_kin(other: Member) -> bool:
            return bool(other.message) and kinship.are_kin(member, other, self._devices)

        if kinship.is_teething(member, self._devices):
            self._join(self.find("learning", "") or self._add(_learning(member)), member)
            return
        groups = (one for one in self.causes if one.kind == "together" and one.passed_at is None)
        if cause := next((one for one in groups if any(map(is_kin, one.open))), None):
            self._join(cause, member)
        elif kin := list(filter(is_kin, self._lone.values())):
            are_related = kinship.are_related(member, kin[0], self._devices)
            why = "they follow each other" if are_related else "they began together"
            began = min(one.began for one in (member, *kin))
            cause = self._add(Cause("together", "related" * are_related, why, began))
            for one in (*kin, member):
                self._join(cause, one)

    def _add(self, cause: Cause) -> Cause:
        self.causes.append(cause)
        for member in [one for one in self._lone.values() if _explains(cause, one)]:
            self._join(cause, member)
        return cause

    def _join(self, cause: Cause, member: Member) -> None:
        cause.members[member.id] = self._lone.pop(member.id)
        # A limit that its owner has heard of keeps its own reminders and its own end.
        member.speaks_alone = member.was_heard and member.severity == "critical"

    def _tell(self, alert: Alert) -> Iterator[Alert]:
        id, time = alert.get("incident", ""), time_of(alert)
        is_end = alert["event_type"] == "recovered"
        if not (cause := next((one for one in self.causes if id in one.members), None)):
            if member := self._lone.pop(id, None) if is_end else self._lone.get(id):
                member.was_heard |= alert.get("notify", False)
            yield alert
            return
        member, notify = cause.members[id], alert.get("notify", False)
        if alert["event_type"] == "reminder":
            notify &= alert["severity"] == member.severity or member.speaks_alone  # Or it eases.
            member.severity = alert["severity"]
        if _is_news(alert):
            member.note(alert)
            is_late_limit = is_limit(alert) and bool(cause.id) and time - cause.told_at > HOLD
            is_outgrown = member.severity == "critical" and cause.kind == "learning"
            member.speaks_alone |= is_late_limit or is_outgrown
        if not cause.id:
            heard = {one.news for one in cause.members.values() if one.was_heard}
            is_known = cause.key == "related" and heard >= {m.news for m in cause.members.values()}
            yield self._teller.opening(cause, time, notify=not is_known)
        elif notify and not (member.speaks_alone or cause.is_over or is_end):
            yield from self._for_member(cause, member, alert, time)
        is_muted = alert.get("notify") and not member.speaks_alone
        muting = {"notify": False, "notify_alone": True} if is_muted else {}
        yield alert | {"cause": cause.id} | muting
        if is_end:
            member.outcome, member.message = alert.get("outcome", "back"), ""
            yield from self._after_end(cause, time)

    def _for_member(
        self, cause: Cause, member: Member, alert: Alert, time: float
    ) -> Iterator[Alert]:
        if alert["event_type"] == "reminder":
            # The first to be due speaks for all, for as long as its reminders come.
            is_turn = cause.speaker in ("", member.id) or time - cause.told_at > DAY
            if is_turn and not cause.is_acknowledged:
                cause.speaker = member.id
                yield self._teller.reminder(cause, time, alert)
        elif cause.kind == "learning" or (
            cause.kind == "together" and member.news not in cause.heard
        ):
            cause.untold.append(member.id)
            if member.severity == "critical" or member.is_urgent:
                yield self._teller.news(cause, _untold(cause), time)

    def _after_end(self, cause: Cause, time: float) -> list[Alert]:
        if cause.kind == "together" and 2 * len(cause.open) <= len(cause.members):
            cause.passed_at = cause.passed_at or time
        is_done = (
            not cause.open if cause.kind in ("together", "learning") else self._is_heard(cause)
        )
        return self._pass(cause, time) if is_done and not cause.is_over else []

    def _pass(self, cause: Cause, time: float) -> list[Alert]:
        cause.passed_at = cause.passed_at or time
        return [self._teller.ending(cause, time)]

    def _is_heard(self, cause: Cause) -> bool:
        devices = map(self._devices.get, cause.streams if cause.kind == "gateway" else ())
        return sum(device.samples for device in devices if device) > cause.samples

    def _due(self, cause: Cause, time: float) -> list[Alert]:
        if cause.is_over:
            return []
        has_lingered = cause.passed_at is not None and time - cause.passed_at >= LINGERING
        if has_lingered or self._is_heard(cause):
            return self._pass(cause, time)
        quiet = time - cause.told_at
        apart = LEARNING_APART if cause.kind == "learning" else NEWS_APART
        if (untold := _untold(cause)) and quiet >= apart:
            return [self._teller.news(cause, untold, time)]
        is_blind = cause.kind in ("broker", "disk") and cause.severity == "critical"
        if is_blind and not cause.is_acknowledged and quiet >= REMINDERS[bool(cause.sequels)]:
            return [self._teller.reminder(cause, time)]
        return []

    def _left_over(self, cause: Cause, time: float) -> list[Member]:
        if not cause.is_over or cause.passed_at is None:
            return []
        since = time - cause.passed_at
        left = [one for one in cause.open if not one.is_silence or since > one.found - one.began]
        for member in left:
            del cause.members[member.id]
        # A sleepy device may yet be missed for the time in which its gateway was down.
        if not cause.open and (since > DAY or not cause.streams):
            self.causes.remove(cause)
        return [member for member in left if member.message and not member.speaks_alone]

    def _time(self, cause: Cause, now: float) -> float:
        """On the clock of its streams, if it has any."""
        names = cause.streams[:1] or [member.stream for member in cause.members.values()]
        return next((device.now for device in map(self._devices.get, names) if device), now)


def _is_news(alert: Alert) -> bool:
    return bool(alert.get("notify")) and alert["event_type"] in (*OPENINGS, "worsened")


def _explains(cause: Cause, member: Member) -> bool:
    """A device that was missed before its gateway failed has a fault of its own."""
    is_since = cause.began - HOLD <= member.found
    is_during = is_since and member.began < (cause.passed_at or member.found + 1)
    return member.is_silence and member.stream in cause.streams and is_during


def _untold(cause: Cause) -> list[Member]:
    return [member for member in cause.open if member.id in cause.untold]


def _learning(first: Member) -> Cause:
    return Cause("learning", "", LEARNING, first.found)
