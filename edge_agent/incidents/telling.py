"""Writes the alerts of an incident's life, and decides which are worth a person's attention."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from ..api.alert import Alert, Severity, graver, is_graver
from ..api.detector import Event, Kind
from ..common.text import printable
from ..common.wire import ACCEPTED
from ..detection.findings import DEVICE, LEVEL, Finding
from ..detection.logbook import EntryKind, Logbook
from ..memory.channel import Channel
from . import onset, wording
from .awaited import AwaitedReviews
from .case import Case
from .incident import Incident, State, Symptom
from .moves import Move, Moves
from .standing import Standing
from .writer import AlertWriter

SAID = {"warning": "a warning", "critical": "critical"}
#: The news of a fault. The logbook has it, whatever a snooze or a hook then does with it.
LOGGED = ("change", "stuck", "stale", "outlier", "worsened")
PART_OF_IT = "this is part of the open incident"


class Teller:
    def __init__(
        self,
        writer: AlertWriter,
        channels: list[Channel],
        moves: Moves,
        standing: Standing,
        reviews: AwaitedReviews,
        logbook: Logbook,
    ) -> None:
        self._logbook = logbook
        self._writer, self._channels, self._moves = writer, channels, moves
        self._standing, self._reviews = standing, reviews

    def case(self, case: Case) -> Alert:
        """A finding that has passed the stages."""
        finding, incident, time = case.finding, case.incident, case.time
        if not incident:
            return self._logged(self._outlier(finding, time), finding.columns[0], time)
        symptom = case.symptoms[0]
        if case.is_restated and is_graver(case.severity, incident.severity):
            return self.worsening(incident, symptom, finding.row, time)
        if case.is_restated:
            return self._turning(case, incident)
        if symptom.kind == "stale":
            alert = self._stale(case.symptoms, finding.row, time)
        elif symptom.kind == "stuck":
            alert = self._stuck(symptom, finding.row, time, self._writer.words_of(finding.event))
        else:
            alert = self._change(finding, case.moves, symptom, time)
            alert |= self._beside(case, alert)
        if case.has_spread:
            incident.sequels += 1
            name, message = f"spread-{incident.sequels}", f"{alert['message']}; {PART_OF_IT}"
            return self._sequel(
                "worsened", name, incident, finding.row, time, message, notify=False
            )
        alert = self._of_symptom(incident, case.symptoms, alert, case.severity, time, case.is_news)
        if symptom.kind == "change":
            alert["awaits_review"] = self._reviews.add(finding, list(case.moves), time, alert)
        return alert

    def retelling(
        self,
        incident: Incident,
        symptom: Symptom,
        row: int,
        time: float,
        *,
        has_turned: bool = False,
    ) -> Alert:
        """A symptom that was not told when it was found, or that has become another."""
        event = Event(0, 0, symptom.score, condition=symptom.condition, kind="level")
        if symptom.kind == "change" and symptom.gauge:
            is_level = symptom.gauge.aspect == LEVEL and not symptom.gauge.is_rhythm
            kind: Kind = "level" if is_level else "other"
            event = Event(0, 0, symptom.score, kind=kind, onset_is_rough=has_turned)
        finding = Finding(row, symptom.change_row, (symptom.column,), symptom.detector, event)
        moves = self._moves.own(finding) if symptom.event_type == "change" else {}
        case = Case(finding, time, (), moves, [symptom], incident, symptom.severity)
        if symptom.event_type != "change":
            return self.case(case)
        words = (self._standing.turn if has_turned else self._standing.of)(symptom, row, time)
        alert = self._change(finding, moves, symptom, time, words)
        return self._of_symptom(incident, [symptom], alert, symptom.severity, time, True)

    def worsening(self, incident: Incident, symptom: Symptom, row: int, time: float) -> Alert:
        severity = symptom.severity
        message = f"{self._standing.of(symptom, row, time)}; this is now {SAID[severity]}"
        self._note_told(incident, [symptom], severity, time, is_news=True)
        # It may have eased since it was first so.
        name = f"{severity}-{incident.sequels}" if incident.sequels else severity
        return self._sequel("worsened", name, incident, row, time, message, notify=True)

    def reminder(
        self, incident: Incident, row: int, time: float, eased: Symptom | None = None
    ) -> Alert:
        """`eased` is the symptom whose end has made it less grave."""
        message, lead = self._standing.of_incident(incident, row, time), incident.lead
        if eased:
            message = self._standing.easing(eased, lead, row, time)
        incident.severity, incident.reminded_at = lead.severity, time
        incident.sequels += 1
        name, value = f"reminder-{incident.sequels}", self._standing.reading(lead, row)
        notify = incident.has_notified or not eased
        return self._sequel(
            "reminder", name, incident, row, time, message, notify=notify, value=value
        )

    def ending(
        self,
        incident: Incident,
        last: Symptom,
        row: int,
        time: float,
        finding: Finding | None = None,
        words: str = "",
    ) -> Alert:
        """`last` is the symptom that was left, and `finding` what has ended it."""
        state, first = incident.state, incident.symptoms[0]
        said = self._writer.words_of(finding.event) if finding and last.kind == "condition" else ""
        message = self._standing.ending(incident, last, row, time, words or said)
        fields: dict[str, Any] = {"severity": "info", "recovers": incident.event_type}
        fields["outcome"] = ACCEPTED if state == State.NORMAL else state.value
        if incident.event_type == "stale":
            fields["silent_seconds"] = self._seconds(first.began, time)
        elif incident.event_type == "stuck":
            fields |= {"change_sample": row, "change_time": self._writer.time(time)}
            fields["value"] = self._standing.reading(first, row) if state == State.BACK else None
        notify = incident.has_notified
        return self._sequel(
            "recovered", "recovered", incident, row, time, message, notify=notify, **fields
        )

    def _beside(self, case: Case, alert: Alert) -> dict[str, Any]:
        """What other channels have to do with a change."""
        if case.company:
            words = f"; that goes with {wording.listed(case.company)}"
            return {"message": alert["message"] + printable(words)}
        if not (suspects := case.finding.event.suspects):
            return {}
        return self._about([case.symptoms[0].column, *case.suspects]) | {"suspects": list(suspects)}

    def _of_symptom(
        self,
        incident: Incident,
        symptoms: list[Symptom],
        alert: Alert,
        severity: Severity,
        time: float,
        is_news: bool,
    ) -> Alert:
        """It opens the incident, if that has no id yet."""
        if not incident.id:
            incident.id, incident.event_type = alert["id"], alert["event_type"]
            incident.message, incident.state = alert["message"], State.OPEN
            incident.quiet_until = math.inf
        self._note_told(incident, symptoms, severity, time, is_news=is_news)
        notify = is_news and severity != "info"
        incident.has_notified |= notify
        self._logged(alert, symptoms[0].column, time)
        return alert | {"severity": severity, "incident": incident.id, "notify": notify}

    def _note_told(
        self,
        incident: Incident,
        symptoms: list[Symptom],
        severity: Severity,
        time: float,
        *,
        is_news: bool,
    ) -> None:
        for gauge in (symptom.gauge for symptom in symptoms if symptom.gauge):
            gauge.has_seemed_back = False
            gauge.told_above = max(gauge.told_above, gauge.extreme - gauge.usual)
            gauge.told_below = max(gauge.told_below, gauge.usual - gauge.extreme)
        if is_news and incident.is_open:
            if is_graver(severity, incident.severity) or incident.state == State.ACKNOWLEDGED:
                incident.reminders = 0
            incident.state, incident.told_at, incident.reminded_at = State.OPEN, time, time
            incident.severity = graver(incident.severity, severity)

    def _turning(self, case: Case, incident: Incident) -> Alert:
        """A learned condition that has begun anew, and is no graver."""
        finding, symptom, time = case.finding, case.symptoms[0], case.time
        incident.sequels += 1
        name = f"turned-{incident.sequels}"
        message = f"{self._change(finding, case.moves, symptom, time)['message']}; {PART_OF_IT}"
        self._note_told(incident, [symptom], case.severity, time, is_news=True)
        return self._sequel("worsened", name, incident, finding.row, time, message, notify=True)

    def _sequel(
        self,
        event_type: str,
        name: str,
        incident: Incident,
        row: int,
        time: float,
        message: str,
        **fields: Any,
    ) -> Alert:
        incident.has_notified |= fields["notify"]
        symptoms = incident.symptoms if event_type == "recovered" else incident.present
        alert = self._writer.write(
            event_type,
            row,
            time,
            # Derived, so that one that is raised again after a crash is the same alert.
            id=f"{incident.id}-{name}",
            incident=incident.id,
            **{"severity": incident.severity, **fields},
            **self._about(symptom.column for symptom in symptoms),
            message=message,
        )
        return self._logged(alert, DEVICE, time) if event_type in LOGGED else alert

    def _logged(self, alert: Alert, column: int, time: float) -> Alert:
        about = column, alert.get("detector", ""), alert["event_type"], time
        self._logbook.note(EntryKind.RAISED, *about, 0.0, alert["message"])
        return alert

    def _change(
        self,
        finding: Finding,
        moves: Mapping[int, Move],
        symptom: Symptom,
        time: float,
        message: str = "",
    ) -> Alert:
        writer, event, row = self._writer, finding.event, finding.row
        about, channel = self._about(moves or finding.columns), self._channels[symptom.column]
        change_row, began, is_by_hour = self._onset(finding, symptom, time)
        words, since = writer.words_of(event), writer.moment(began, time, change_row)
        since = f"about {since}" if is_by_hour else since
        if event.condition and not message:
            who = wording.subject(writer.shown, channel.name)
            message = wording.condition_message(who, words, channel.unit, since)
        elif not message:
            words += self._standing.comparison(channel, finding) if words and event.compare else ""
            names, moved = about["channels"], list(moves.values())
            message = wording.change_message(writer.shown, names, moved, words, since)
        return writer.write(
            "change",
            row,
            time,
            kind=event.kind or next((move.kind for move in moves.values()), "other"),
            detector=finding.detector,
            score=float(f"{event.score:.4g}"),
            change_sample=change_row,
            change_time=writer.time(began),
            before={m.channel: wording.summary(m.before, m.compass_zero) for m in moves.values()},
            after={m.channel: wording.summary(m.after, m.compass_zero) for m in moves.values()},
            **about,
            **({"condition": event.condition} if event.condition else {}),
            **({"state": channel.texts[int(symptom.value)]} if channel.texts else {}),
            message=message,
            awaits_review=False,
        )

    def _onset(self, finding: Finding, symptom: Symptom, time: float) -> tuple[int, float, bool]:
        """Its row and time, and whether they are known only to the hour."""
        channel, gauge, row = self._channels[symptom.column], symptom.gauge, finding.change_row
        is_rough = finding.event.onset_is_rough
        if is_rough and gauge and (sharper := onset.sharpened(channel, gauge, row, finding.row)):
            if symptom.row == finding.row:
                symptom.began = sharper[1]
            return *sharper, True
        began = symptom.began if symptom.change_row == row else onset.stated(finding, channel, time)
        return row, began, finding.time_scale == "1h"

    def _stale(self, symptoms: list[Symptom], row: int, time: float) -> Alert:
        first = symptoms[0]
        return self._writer.write(
            "stale",
            row,
            time,
            **({"detector": first.detector} if first.detector else {}),
            silent_seconds=self._seconds(first.began, time),
            **self._about(symptom.column for symptom in symptoms),
            message=self._standing.of_several(symptoms, row, time),
        )

    def _stuck(self, symptom: Symptom, row: int, time: float, words: str) -> Alert:
        facts = symptom.detector, symptom.change_row, symptom.began, symptom.value
        return self._stuck_or_outlier("stuck", symptom.column, row, time, words, *facts)

    def _outlier(self, finding: Finding, time: float) -> Alert:
        facts = finding.detector, finding.change_row, finding.began, finding.value
        words = self._writer.words_of(finding.event)
        return self._stuck_or_outlier(
            "outlier", finding.columns[0], finding.row, time, words, *facts
        )

    def _stuck_or_outlier(
        self,
        event_type: str,
        column: int,
        row: int,
        time: float,
        words: str,
        detector: str,
        change_row: int,
        began: float,
        value: float,
    ) -> Alert:
        writer, channel = self._writer, self._channels[column]
        who, when = (
            wording.subject(writer.shown, channel.name),
            writer.moment(began, time, change_row),
        )
        return writer.write(
            event_type,
            row,
            time,
            **({"detector": detector} if detector else {}),
            change_sample=change_row,
            change_time=writer.time(began),
            value=None if math.isnan(value) else value,
            **self._about([column]),
            message=wording.stuck_or_outlier_message(
                who, event_type, value, channel.unit, words, when
            ),
        )

    def _seconds(self, began: float, time: float) -> float:
        return round(max(time - began, 0.0), 1) if math.isfinite(began) else 0.0

    def _about(self, columns: Iterable[int]) -> dict[str, Any]:
        """The fields `channels`, and `units` if any has one."""
        wanted = list(dict.fromkeys(columns))
        if DEVICE in wanted:
            return {"channels": [channel.name for channel in self._channels if channel.is_watched]}
        channels = [self._channels[column] for column in wanted]
        units = {channel.name: channel.unit for channel in channels if channel.unit}
        return {"channels": [channel.name for channel in channels]} | (
            {"units": units} if units else {}
        )
