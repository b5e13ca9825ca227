"""The one list of stages that a finding must pass to be told. Each says why, if it drops one."""

import logging
import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..api.alert import SEVERITIES, Severity, graver, is_graver
from ..common.dates import HOUR, WEEK
from ..config.tables import StreamTable
from ..detection.findings import LEVEL, Finding
from ..memory.channel import Channel
from ..memory.usual import knows_a_day
from .fusion import Fusion
from .gauge import BEYOND, Gauge
from .incident import Incident, State, Symptom
from .moves import Move, Moves
from .pardons import LARGER
from .symptoms import symptoms_of
from .table import Incidents
from .writer import AlertWriter

DROPS_KEPT = 16
#: At the same severity, an incident is told again if it goes this many times as far to one side,
#: and no sooner than the first of these seconds. After the second, any change in it is news.
FURTHER, TOO_SOON, LONG_AGO = 2.0, 6 * HOUR, WEEK
#: Minutes of health that are enough once a step has been seen to be undone.
STEPPED_BACK = 180
REPEAT = "it is a change that has been told"

log = logging.getLogger(__name__)


@dataclass
class Case:
    """A finding on its way through the stages, and what they have made of it."""

    finding: Finding
    time: float
    #: The findings of the same row.
    together: Sequence[Finding] = ()
    moves: dict[int, Move] = field(default_factory=dict)
    symptoms: list[Symptom] = field(default_factory=list)
    incident: Incident | None = None
    severity: Severity = "info"
    #: Whether it is a change that another detector or channel has shown already.
    is_repeat: bool = False
    #: False if it is only more of an incident whose owner has been told as much.
    is_news: bool = True
    #: Whether it is a further channel of an incident, which is told as a worsening.
    has_spread: bool = False


class Drop(NamedTuple):
    row: int
    detector: str
    why: str


class Stages:
    def __init__(
        self,
        table: StreamTable,
        writer: AlertWriter,
        channels: list[Channel],
        moves: Moves,
        incidents: Incidents,
    ) -> None:
        self._table, self._writer, self._channels = table, writer, channels
        self._moves, self._incidents = moves, incidents
        self.fusion = Fusion()
        #: By column, the row of the last outlier that was published.
        self._last_outlier: dict[int, int] = {}
        self.drops: deque[Drop] = deque(maxlen=DROPS_KEPT)

    def lets_through(self, case: Case) -> bool:
        stages: Sequence[Callable[[Case], str]] = (
            self._turned_off,
            self._same_change,
            self._repair,
            self._excused,
            self._known,
            self._capped,
        )
        if case.finding.event.event_type == "outlier":
            stages = self._turned_off, self._same_outlier, self._capped
        for stage in stages:
            if why := stage(case):
                self.drops.append(Drop(case.finding.row, case.finding.detector, why))
                log.debug(
                    "%s: not told, at sample %d: %s", self._writer.stream, case.finding.row, why
                )
                return False
        return True

    def get_state(self) -> dict[str, Any]:
        outliers = [{"column": c, "row": row} for c, row in self._last_outlier.items()]
        return {"fusion": self.fusion.get_state(), "last_outliers": outliers}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self.fusion.set_state(state["fusion"])
        self._last_outlier = {one["column"]: one["row"] for one in state["last_outliers"]}

    def _turned_off(self, case: Case) -> str:
        event_type = case.finding.event.event_type
        key = "outliers" if event_type == "outlier" else event_type
        return "" if key == "change" or getattr(self._table, key) else f"`{key}` is off"

    def _same_outlier(self, case: Case) -> str:
        finding, column = case.finding, case.finding.columns[0]
        if any(one.is_for("outlier", column, finding.value) for one in self._incidents.pardons):
            return "that value was called normal"
        # A detector on a time scale sees, a little later, the glitch that was just set aside.
        if finding.detector and finding.change_row <= self._last_outlier.get(column, -1):
            return "that outlier has been told"
        self._last_outlier[column] = finding.row
        return ""

    def _same_change(self, case: Case) -> str:
        """It also works out what the readings did, and the symptoms."""
        finding, event = case.finding, case.finding.event
        if event.event_type == "change":
            case.moves = self._moves.own(finding)
        if event.event_type == "change" and not event.condition:
            column = finding.columns[0]
            case.is_repeat = not case.symptoms and self.fusion.covers(
                finding, case.moves.get(column)
            )
            if not case.is_repeat:
                case.moves = self._moves.with_others(finding, case.moves, case.together)
                self.fusion.open(finding, case.moves)
            elif not (
                knows_a_day(self._channels[column], finding.row) or self._may_need_following(column)
            ):
                return REPEAT
        case.symptoms = case.symptoms or symptoms_of(
            finding, case.moves, self._channels, self._incidents.faults, case.time
        )
        case.severity = max((one.severity for one in case.symptoms), key=SEVERITIES.index)
        return ""

    def _repair(self, case: Case) -> str:
        new, incidents = case.symptoms[0], self._incidents
        last = incidents.last_ended(new.column)
        if not (new.kind == "change" and new.gauge and last) or any(incidents.present(new.column)):
            return ""
        incident, old = last
        began_in_it = 2 * new.change_row - new.row <= old.ended_row
        if not (old.gauge and old.gauge.baseline):
            if new.change_row > old.ended_row or old.outcome != State.BACK:
                return ""
            if any(one.kind == "condition" for one in incident.symptoms):
                return "it is the end of a condition"
            if not (old.gauge and old.gauge.direction != new.gauge.direction):
                return ""
            if incident.state == State.NORMAL:
                return "it is the end of what was called normal"
            # Until a day is known, it cannot say which level is the usual one, and tells each step.
            case.incident, case.is_news = incident, False
            case.severity = "info" if _is_return(old.gauge, new.gauge) else case.severity
            return ""
        is_recent = (
            began_in_it and old.outcome == State.BACK and incidents.is_on_probation(old, case.time)
        )
        if new.gauge.is_rhythm:
            is_usual = bool(old.gauge.direction) and new.change_row < old.ended_row
        elif new.gauge.aspect == old.gauge.aspect:
            is_usual = old.gauge.is_within_reach(new.gauge.value)
        else:
            is_usual = new.change_row <= old.ended_row
        if not (is_recent and is_usual and case.finding.merges):
            return ""
        # Its detector will not say so again, so the probation must see if it goes on from here.
        for watched in incidents.on_probation:
            if watched.column == new.column and watched.gauge:
                watched.gauge.was_repaired = True
        return "it is the repair of an incident"

    def _excused(self, case: Case) -> str:
        new, incidents = case.symptoms[0], self._incidents
        if case.incident or new.kind == "condition":
            return ""
        for incident, old in incidents.present(new.column):
            if not incident.is_open and self._is_part_of(new, old, incident):
                return "it is part of what is known to be normal"
        pardons = [one for one in incidents.pardons if one.covers(new)]
        if new.kind != "stale":
            if not pardons or incidents.homes_of(new):
                return ""
            # The channels that moved with it are followed only if it is told.
            incidents.add(Incident([new]))
            return "its like was called normal"
        for symptom in list(case.symptoms):
            ends = (one.silence_ends(symptom) for one in incidents.pardons if one.covers(symptom))
            until = max([incidents.expected_until(symptom, case.time), *ends])
            if until > case.time:
                incidents.add(Incident([symptom], quiet_until=until))
                case.symptoms = [one for one in case.symptoms if one is not symptom]
        return "" if case.symptoms else "it keeps to the clock, or its like was called normal"

    def _known(self, case: Case) -> str:
        """It also gives the case its incident."""
        if case.incident:
            return REPEAT * case.is_repeat
        incidents, (new, *others) = self._incidents, case.symptoms
        homes = incidents.homes_of(new)
        if case.is_repeat:
            homes.sort(key=lambda one: -SEVERITIES.index(one.severity))
        case.incident = incident = next(iter(homes), None)
        if case.is_repeat:
            is_followed = bool(incident and new.gauge and _follows(incident, new.column, new.gauge))
            if is_followed or not _outweighs(new, incident):
                if incident and not is_followed:
                    incidents.join(incident, new)
                return REPEAT
        others = [
            one for one in others if one.kind == "stale" or not any(incidents.present(one.column))
        ]
        if not incident:
            case.incident = incidents.add(Incident([new, *others]))
            return ""
        earlier = incident.on(new.column)
        for symptom in others:
            incidents.join(incident, symptom)
        is_worse = is_graver(case.severity, incident.severity)
        if new.kind == "change" and any(one.kind in ("stuck", "stale") for one in earlier):
            return "it is part of a freeze"
        if new.kind == "change" and (changes := [one for one in earlier if one.kind == "change"]):
            why = self._more_of(case, incident, changes)
            case.is_news &= not why
            if (
                any(
                    one.kind == "condition" and one.column == new.column
                    for one in incident.symptoms
                )
                and not is_worse
            ):
                return "it is part of a condition"
            return why * case.finding.merges
        if any(
            (one.kind, one.condition, one.detector) == (new.kind, new.condition, new.detector)
            for one in earlier
        ):
            return "it is open already"
        incidents.join(incident, new)
        if new.kind in ("condition", "stale") or is_worse:
            return ""
        if not earlier:
            case.is_news = False
            case.has_spread = bool(new.gauge and new.gauge.baseline) and case.finding.merges
            return ""
        if new.kind == "change":
            return "it is part of a condition"
        has_moved = all(new.change_row > one.row for one in earlier)
        return "" if has_moved else "it has not moved since its change was told"

    def _capped(self, case: Case) -> str:
        is_spared = case.finding.event.condition or case.has_spread
        if is_spared or self._writer.admit(case.time):
            return ""
        if case.incident and case.incident.state == State.QUIET:
            case.incident.quiet_until = self._writer.held_window()[1]
        return "`max_alerts_per_hour` is reached"

    def _more_of(self, case: Case, incident: Incident, changes: list[Symptom]) -> str:
        """A further change in a channel that has an open one."""
        fresh = case.symptoms[0]
        new = fresh.gauge
        symptom = next(
            (s for s in changes if s.gauge and new and s.gauge.aspect == new.aspect), changes[0]
        )
        old = symptom.gauge
        assert old and new
        is_return, is_alike = _is_return(old, new), old.aspect == new.aspect
        if not old.baseline or not (new.is_slow or self._writer.tick == 1):
            if is_return:
                case.severity = "info"
            elif is_alike and old.by_minute == new.by_minute:  # As bad as all that has come of it.
                old.value, old.back_for, old.near_at = new.value, 0, -math.inf
                case.severity = graver(case.severity, old.severity())
            symptom.severity = graver(symptom.severity, case.severity)
            case.is_news = is_graver(case.severity, incident.severity)
            return ""
        if is_return:
            if is_alike and (new.stepped_from - new.value) * old.direction > old.first_size / 2:
                old.span = (
                    min(old.span, STEPPED_BACK) if old.size > old.first_size / 2 else old.span
                )
            return "it is a return towards the usual"
        since = (case.time - incident.told_at) * self._writer.tick
        is_own_story = (
            not case.finding.aspect and fresh.detector != symptom.detector and old.stretch < old.age
        )
        is_new = is_own_story or not is_alike or _is_further_than_told(old, new.extreme)
        is_on_their_mind = incident.state == State.OPEN and incident.severity == "critical"
        is_due = since >= TOO_SOON if is_new else since >= LONG_AGO and not is_on_their_mind
        has_turned = (
            is_alike and (old.told_above if new.extreme > old.usual else old.told_below) <= 0
        )
        is_told = is_due or has_turned or is_graver(case.severity, incident.severity)
        if not is_alike:
            self._incidents.join(incident, fresh)
        elif is_told:
            symptom.severity, case.symptoms[0] = graver(symptom.severity, case.severity), symptom
            symptom.detector = fresh.detector
            if new.aspect == LEVEL and (new.extreme - old.usual) * old.direction <= 0:
                symptom.gauge = turned(old, new)
            else:
                old.furthest = max(old.furthest, (new.extreme - old.origin) * old.direction)
        return "" if is_told else "it is more of an open incident"

    def _may_need_following(self, column: int) -> bool:
        incidents = self._incidents
        is_pardoned = any(one.column == column for one in incidents.pardons)
        return (is_pardoned or bool(incidents.open)) and not any(incidents.present(column))

    def _is_part_of(self, new: Symptom, old: Symptom, quiet: Incident) -> bool:
        """What is not told hides only its own end, and more of the same."""
        if new.kind != "change" or not new.gauge:
            return new.kind == "stuck" and (old.kind == "stuck" or new.change_row <= old.row)
        if old.kind != "change" or not old.gauge:
            return old.kind == "stuck"
        pardon, size = (
            self._incidents.pardon_of(quiet, old),
            (new.gauge.value - old.gauge.origin) * old.gauge.direction,
        )
        if old.gauge.aspect != new.gauge.aspect:
            return new.change_row <= old.row
        if pardon and size > LARGER * pardon.size:
            self._incidents.withdraw(quiet, [old], new.row, new.began)
            return False
        is_overshoot = -size > old.gauge.furthest / 2
        return not (
            is_overshoot and (old.gauge.reach(new.gauge.value) > BEYOND or new.gauge.is_rhythm)
        )


def _outweighs(repeat: Symptom, incident: Incident | None) -> bool:
    """What looks like a change that has been told must not hide a graver one."""
    is_grave = repeat.severity == "critical" and bool(repeat.gauge and repeat.gauge.baseline)
    return is_grave and not (incident and incident.severity == "critical")


def _follows(incident: Incident, column: int, new: Gauge) -> bool:
    """Whether it has a symptom in that channel which would see what this one does."""
    if not new.baseline or new.aspect != LEVEL:
        return any(one.column == column for one in incident.symptoms)
    is_in_band = not new.is_slow and new.reach(new.value) <= BEYOND
    had = incident.symptoms if is_in_band else incident.present
    return any(one.column == column and (not one.gauge or one.gauge.aspect == LEVEL) for one in had)


def _is_further_than_told(gauge: Gauge, value: float) -> bool:
    above = value - gauge.usual
    return above > FURTHER * gauge.told_above or -above > FURTHER * gauge.told_below


def turned(old: Gauge, new: Gauge) -> Gauge:
    """For a fault that has become another, which is judged by the habits from before the first."""
    new.baseline, new.low, new.high, new.usual = old.baseline, old.low, old.high, old.usual
    new.told_above, new.told_below, value = old.told_above, old.told_below, new.value
    extreme, new.origin = new.extreme, old.usual
    new.aim(extreme).value = value
    return new


def _is_return(old: Gauge, new: Gauge) -> bool:
    if not old.baseline:
        is_alike = (old.aspect, old.by_minute) == (new.aspect, new.by_minute)
        return new.direction == -old.direction and (not is_alike or old.reach(new.value) <= BEYOND)
    if new.aspect != LEVEL:  # The edge of a repair can pass for any change but more noise.
        is_alike = old.aspect == new.aspect
        return new.direction == -old.direction if is_alike else new.direction <= 0
    if old.aspect != LEVEL or new.is_rhythm:
        return False
    if not old.direction:
        return old.is_within_reach(new.value)
    # What is found against the habits is a fault of its own, even within the band.
    before, left = ((value - old.origin) * old.direction for value in (new.stepped_from, new.value))
    return before > max(left, 0) and (left > 0 or old.is_within_reach(new.value))
