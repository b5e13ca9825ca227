"""What becomes of incidents as rows and time pass: they worsen, turn, are reminded of, and end."""

import math
from collections.abc import Iterator
from copy import copy

import numpy as np

from ..api.alert import Alert, Severity, graver, is_graver
from ..config.tables import StreamTable
from ..detection.findings import LEVEL, Finding
from ..detection.watch import Watch
from ..memory.channel import Channel
from ..memory.kernels.fields import FIRST_ROW, MEAN
from . import away
from .gauge import CLEAR, DAY, GROSS, HOUR, WEEK, Gauge
from .incident import Incident, State, Symptom
from .occasional import is_in_ordinary_use
from .pardons import FOR_DETECTORS
from .readings import Readings
from .table import Incidents
from .telling import Teller
from .traces import Traces
from .writer import AlertWriter

#: It can be told as worse from this many minutes after it was found, or rows if they showed it.
SOONEST_WORSE = 60
#: To worsen, it must pass a bar by this factor, so that noise at the bar does not.
SURELY = 1.25
#: A move that has lost this share of its furthest is on its way back.
RECEDING = 0.2
#: It has come again once it is this share of what it was at its worst.
AGAIN = 2 / 3


class Follower:
    def __init__(
        self,
        table: StreamTable,
        writer: AlertWriter,
        channels: list[Channel],
        incidents: Incidents,
        teller: Teller,
        readings: Readings,
        watch: Watch,
    ) -> None:
        self._watch = watch
        self._writer, self._channels, self._readings = writer, channels, readings
        self._incidents, self._teller = incidents, teller
        self._waits = [wait / writer.tick for wait in table.reminder_waits]
        self._least_reminded: Severity = table.remind_severity

    def next_row(self) -> float:
        """Of the block in hand, at which a gauge is due or an untold incident speaks."""
        incidents = self._incidents
        followed = [*(symptom for _, symptom in incidents.present()), *incidents.on_probation]
        rows = [
            s.gauge.next_row(self._channels[s.column])
            for s in followed
            if _is_followed(s) and s.gauge
        ]
        return min([math.inf, *rows, *(incident.quiet_until_row for incident in incidents.live)])

    def next_time(self) -> float:
        """At which a reminder is due, or an untold incident speaks."""
        return min(map(self._due, self._incidents.live), default=math.inf)

    def look(self, row: int, time: float) -> Iterator[Alert]:
        for incident, symptom in self._incidents.present():
            channel, gauge = self._channels[symptom.column : symptom.column + 1], symptom.gauge
            if gauge and _is_followed(symptom) and gauge.next_row(channel[0]) <= row:
                has_value = gauge.look(channel[0], row)
                yield from self._judge(incident, symptom, gauge, row, time, has_value=has_value)

    def relapses(self, row: int, time: float) -> Iterator[Symptom]:
        """Of the channels that came back, those that have gone wrong again."""
        incidents = self._incidents
        for old in list(incidents.on_probation):
            channel, gauge = self._channels[old.column], old.gauge
            if not gauge or gauge.next_row(channel) > row:
                continue
            worst, is_same_way = gauge.worst, gauge.glance(channel, row) * gauge.direction > 0
            has_only_paused = old.severity != "info" and gauge.age - gauge.away_at <= DAY
            is_alike = is_same_way and (gauge.is_rhythm or has_only_paused)
            bar = min(max(AGAIN * worst, CLEAR), GROSS) if is_alike else GROSS
            is_watched = is_same_way or old.severity == "critical"
            is_beyond = is_watched and abs(gauge.departure) >= bar + gauge.wander / 2
            gauge.worse_for = gauge.worse_for + 1 if is_beyond else 0
            if not incidents.is_on_probation(old, time, is_same_way=True):
                incidents.end_probation(old.column)
            elif gauge.worse_for > 1 and incidents.is_on_probation(
                old, time, is_same_way=is_same_way
            ):
                incidents.end_probation(old.column)
                if incidents.expected_until(old, time) == time and all(
                    one.is_figure for _, one in incidents.present(old.column)
                ):
                    yield _again(old, gauge, channel, row)

    def pass_time(self, row: int, time: float) -> Iterator[Alert]:
        for incident in list(self._incidents.live):
            # A clock that has gone back must not put a reminder off.
            incident.reminded_at = min(incident.reminded_at, time)
            if self._due(incident) > time and incident.quiet_until_row > row:
                continue
            if incident.is_open:
                incident.reminders += 1
                yield self._teller.reminder(incident, row, time)
            else:
                yield from self.speak(incident, row, time)

    def clear(self, finding: Finding, time: float) -> Iterator[Alert]:
        """Whatever found a condition, a freeze or a silence says that it has ended."""
        row, event = finding.row, finding.event
        for incident, symptom in self._incidents.present(finding.columns[0]):
            is_finders = symptom.detector == finding.detector
            if symptom.kind == "change" or not is_finders or symptom.condition != event.condition:
                continue
            gauge, channel = symptom.gauge, self._channels[symptom.column : symptom.column + 1]
            if not gauge or not incident.is_open or math.isnan(finding.value):
                how = State.ACCEPTED if event.is_accepted else State.BACK
                yield from self.end(incident, symptom, how, row, time, finding)
                continue
            gauge.found_after = (time - symptom.began) * self._writer.tick / 60
            gauge.start(channel[0], row)
            is_usual = (
                channel[0].is_rate or channel[0].compass or gauge.is_within_reach(finding.value)
            )
            others = [one.gauge for one in incident.on(symptom.column) if one.kind == "change"]
            if self._incidents.keeps_failing(symptom):
                is_usual = False
                for waiting in filter(None, others or [gauge]):
                    waiting.whole_until = waiting.age + DAY
            if others or (is_usual and symptom.kind == "stale"):
                yield from self.end(incident, symptom, State.BACK, row, time, finding)
            else:  # A value that moves once, or a wild one, is not yet the channel's usual life.
                self._incidents.note_span(symptom, time)
                symptom.kind = "change"

    def end(
        self,
        incident: Incident,
        symptom: Symptom,
        how: State,
        row: int,
        time: float,
        finding: Finding | None = None,
        words: str = "",
    ) -> Iterator[Alert]:
        """One symptom, and with the last the incident. `words` replace the usual ones."""
        self._incidents.end(incident, symptom, how, row, time)
        # Channels that only moved a little along with it do not keep it open.
        if all(
            one.severity == "info" and one is not incident.symptoms[0] for one in incident.present
        ):
            for minor in incident.present:
                self._incidents.end(incident, minor, State.RELEARNED, row, time)
        if not incident.is_open:
            return
        if not incident.present:
            was_accepted = any(one.outcome == State.ACCEPTED for one in incident.symptoms)
            incident.state = State.ACCEPTED if how == State.BACK and was_accepted else how
            yield self._teller.ending(incident, symptom, row, time, finding, words)
        elif is_graver(incident.severity, incident.lead.severity) and how == State.BACK:
            yield self._teller.reminder(incident, row, time, eased=symptom)

    def speak(self, incident: Incident, row: int, time: float) -> Iterator[Alert]:
        """One that was not told, or was called normal, becomes an open incident of its own."""
        lead, writer = incident.lead, self._writer
        incident.quiet_until = incident.quiet_until_row = math.inf
        incident.is_expected = False
        if not lead.is_limit and not writer.admit(time, counts=False):
            incident.quiet_until = writer.held_window()[1]
            return
        if incident.id:  # Its owner has heard the end of it under that id.
            present = sorted(incident.present, key=lambda one: one is not lead)
            answered, incident = incident, Incident(list(map(copy, present)))
            self._incidents.withdraw(answered, answered.present, row, time)
            lead = self._incidents.add(incident).symptoms[0]
        if lead.gauge and lead.kind == "change":
            lead.severity = graver(graver(lead.severity, "warning"), lead.gauge.severity())
        yield self._teller.retelling(incident, lead, row, time)

    def _due(self, incident: Incident) -> float:
        if incident.is_expected and incident.lead.kind == "stuck":
            return self._incidents.away_until + away.HOMECOMING / self._writer.tick
        if not incident.is_open:
            return incident.quiet_until
        is_reminded = self._waits and not is_graver(self._least_reminded, incident.severity)
        if incident.state != State.OPEN or not is_reminded:
            return math.inf
        return incident.reminded_at + self._waits[min(incident.reminders, len(self._waits) - 1)]

    def _judge(
        self,
        incident: Incident,
        symptom: Symptom,
        gauge: Gauge,
        row: int,
        time: float,
        *,
        has_value: bool,
    ) -> Iterator[Alert]:
        incidents = self._incidents
        wait = DAY if symptom.severity == "info" and not gauge.baseline else WEEK
        wait *= 2 if gauge.is_back else 1  # Then only its traces are left.
        if not self._may_be_accepted(symptom.column) or incident.is_expected:
            gauge.alone_since = gauge.age
        if gauge.is_back and self._has_faded(symptom, gauge, row):
            yield from self.end(incident, symptom, State.BACK, row, time)
        elif gauge.has_settled(self._channels[symptom.column], row, wait):
            yield from self.end(incident, symptom, State.ACCEPTED, row, time)
        elif incident.is_expected:
            is_rest = gauge.is_rhythm and not gauge.is_near
            if (
                gauge.age >= DAY
                and not is_rest
                and is_in_ordinary_use(self._channels[symptom.column], row)
            ):
                yield from self.end(incident, symptom, State.ACCEPTED, row, time)
            elif not self._is_still_expected(symptom, gauge, row, time):
                yield from self.speak(incident, row, time)
        elif incident.state == State.NORMAL:
            pardon = incidents.pardon_of(incident, symptom)
            if has_value and (not pardon or pardon.is_outgrown(gauge) or self._has_turned(gauge)):
                yield from self.speak(incident, row, time)
        elif not incident.is_open:
            is_covered = any(pardon.covers(symptom) for pardon in incidents.pardons)
            if incident.quiet_until == math.inf and (not is_covered or self._has_turned(gauge)):
                yield from self.speak(incident, row, time)
        elif has_value and self._turns(symptom, gauge, row):
            yield self._teller.retelling(incident, symptom, row, time, has_turned=True)
        elif has_value:
            self._grade(symptom, gauge, row)
            if is_graver(symptom.severity, incident.severity):
                yield self._teller.worsening(incident, symptom, row, time)

    def _is_still_expected(self, symptom: Symptom, gauge: Gauge, row: int, time: float) -> bool:
        incidents, channel = self._incidents, self._channels[symptom.column]
        if is_in_ordinary_use(channel, row):
            return True
        if incidents.is_away(time - away.HOMECOMING / self._writer.tick):
            is_well = gauge.is_near and not self._has_turned(gauge)
            return is_well or away.is_expected(symptom, channel, incidents, row)
        has_been_away = symptom.began < incidents.away_until
        return has_been_away and gauge.age - gauge.near_at < DAY

    def _has_faded(self, symptom: Symptom, gauge: Gauge, row: int) -> bool:
        if not (gauge.baseline and gauge.direction):
            return True
        channel, reading = self._channels[symptom.column], self._readings.at(symptom.column, row)[1]
        if gauge.is_far_out(channel, reading):
            return False
        unwell = [*self._incidents.unwell_rows(symptom.column), (symptom.change_row, math.inf)]
        traces = Traces.of(gauge, channel, unwell, row)
        gauge.last_trace = gauge.age - HOUR * (traces.calm + 1)
        return traces.calm >= traces.needed

    def _turns(self, symptom: Symptom, gauge: Gauge, row: int) -> bool:
        """If it has become a fault that its detectors, busy with the first, may not tell."""
        channel = self._channels[symptom.column]
        is_untold = gauge.direction and gauge.told_on_side(gauge.value) <= 0
        still_for = gauge.lifeless_for(channel, row) if is_untold else 0
        has_stayed = is_untold and gauge.has_stayed_across(channel, row)
        if not (still_for or has_stayed or (not gauge.direction and self._has_turned(gauge))):
            return False
        gauge.origin, gauge.is_rhythm, gauge.worst = gauge.usual, bool(still_for), 0.0
        gauge.found_after, gauge.span = float(still_for), still_for or gauge.span
        gauge.aim(gauge.value).start(channel, row)
        symptom.severity = graver(symptom.severity, gauge.severity())
        return True

    def _may_be_accepted(self, column: int) -> bool:
        """Not while the channel is frozen, silent, past a limit or critical, in any incident."""
        return all(
            (one.kind == "change" or one.is_learned)
            and (one.severity != "critical" or home.state == State.NORMAL)
            for home, one in self._incidents.present(column)
        )

    def _has_turned(self, gauge: Gauge) -> bool:
        """Whether it is grossly wrong, and not on the side where it was found."""
        is_other_side = gauge.departure * gauge.direction <= 0
        is_gross = abs(gauge.departure) >= GROSS + gauge.wander / 2 and gauge.age >= gauge.span
        is_there = (gauge.value - gauge.usual) * gauge.departure > 0
        return is_other_side and is_gross and is_there and gauge.aspect == LEVEL

    def _grade(self, symptom: Symptom, gauge: Gauge, row: int) -> None:
        """Raise its severity, if it has surely grown worse."""
        waited = gauge.age if gauge.by_minute else row - symptom.row
        if not gauge.direction or waited < SOONEST_WORSE:
            return
        severity = gauge.severity(surely=SURELY)
        is_receding = gauge.size < (1 - RECEDING) * gauge.furthest and not gauge.is_rhythm
        is_worse = is_graver(severity, symptom.severity) and not (is_receding or gauge.seems_back)
        gauge.worse_for = gauge.worse_for + 1 if is_worse else 0
        if gauge.worse_for > (1 if gauge.by_minute else FOR_DETECTORS):
            is_mild = severity == "warning" and gauge.may_be_shared
            asked = (self._watch.company(symptom.column, row, way) for way in (gauge.direction, 0))
            company = is_mild and next(filter(None, asked), None)
            symptom.severity = symptom.severity if company and company.is_harmless else severity
            gauge.worse_for = 0


def _is_followed(symptom: Symptom) -> bool:
    return symptom.kind == "change" or bool(symptom.outcome)


def _again(old: Symptom, gauge: Gauge, channel: Channel, row: int) -> Symptom:
    gauge.origin, gauge.worst, gauge.worse_for = gauge.usual, 0.0, 0
    gauge.told_above = gauge.told_below = 0.0
    gauge.found_after, gauge.is_slow = float(gauge.span), True
    gauge.aim(float(channel.long.lately(gauge.span, row)[MEAN].mean())).start(channel, row)
    gauge.is_relapse = True
    lately = channel.long.lately(2 * gauge.span, row)
    were_well = np.flatnonzero((lately[MEAN] - gauge.usual) * gauge.direction < gauge.size / 2)
    change_row = int(lately[FIRST_ROW].take(were_well.max(initial=-1) + 1, mode="clip"))
    began, severity = channel.time_at(change_row, row), graver(old.severity, gauge.severity())
    return Symptom(
        "change",
        old.column,
        severity,
        old.detector,
        old.score,
        change_row,
        began,
        row,
        gauge=gauge,
    )
