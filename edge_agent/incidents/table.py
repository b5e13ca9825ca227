"""A stream's one table of incidents, with what was called normal and what keeps to the clock."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from ..common.clock import Step
from ..common.dates import DAY, HOUR, WEEK
from ..detection.findings import DEVICE
from ..detection.states import STATES
from ..memory.usual import RowSpans
from . import timetable
from .incident import Incident, State, Symptom
from .pardons import Pardon

MOST_PAST, MOST_PARDONS, MOST_SYMPTOMS = 16, 32, 32
#: Seconds for which a channel that came back is watched for the same again; and if it was critical.
PROBATION, LONG_PROBATION = 2 * DAY, 4 * WEEK
#: With fewer known, what seemed a fault may as well be the channel's first busy day.
FEWEST_HOURS = 72
#: Two channels fail together if they begin within an hour, within this many rows, or within half
#: of what it took to find them.
TOGETHER_ROWS = 8


class Incidents:
    def __init__(self, stream: str, tick: float) -> None:
        self.stream, self.tick = stream, tick
        #: The time until which its owner is away, or was.
        self.away_until = -math.inf
        #: Those with a symptom that is present, and the latest of the others. Oldest first.
        self.live: list[Incident] = []
        self.past: list[Incident] = []
        self.pardons: list[Pardon] = []
        #: By id, when each was called normal, on the machine's clock.
        self.answered: dict[str, float] = {}
        #: By column and whether they were silences, the spans of its outages and critical faults.
        self._spans: dict[tuple[int, bool], list[list[float]]] = {}
        #: Changes that came back. A detector may take their return for a habit; this does not.
        self.on_probation: list[Symptom] = []

    @property
    def open(self) -> list[Incident]:
        return [incident for incident in self.live if incident.is_open]

    def is_away(self, time: float) -> bool:
        return time < self.away_until

    def by_id(self, id: object) -> Incident | None:
        return next((one for one in (*self.live, *self.past) if one.id and one.id == id), None)

    def present(self, column: int | None = None) -> Iterator[tuple[Incident, Symptom]]:
        """It is safe to end them on the way."""
        for incident in list(self.live):
            for symptom in incident.present:
                if column in (None, symptom.column) and not symptom.outcome:
                    yield incident, symptom

    def unwell_rows(self, column: int) -> RowSpans:
        """What was wrong with a channel, and so is not its habit."""
        return [
            (one.change_row, one.ended_row if one.outcome else math.inf)
            for incident in (*self.past, *self.live)
            for one in incident.symptoms
            if one.column == column and _was_a_fault(one)
        ]

    def homes_of(self, new: Symptom, time: float) -> list[Incident]:
        """The open incident of its channel, and then those of channels that failed together."""
        own = [one for one in self.open if one.on(new.column)]
        # A low battery must not head the incident of a leak, nor a leak be answered with another.
        others = [
            one for one in self.open if STATES not in (new.detector, one.symptoms[0].detector)
        ]
        near = [
            one for one in others if any(_are_together(new, old, self.tick) for old in one.symptoms)
        ]
        if new.gauge and new.gauge.baseline:  # Or one that has just been told of a further fault.
            near += [
                one
                for one in others
                if (time - one.told_at) * self.tick <= HOUR and DEVICE not in one.columns
            ]
        # What was hardly worth telling must not split a fault that several channels share.
        slight = [
            one
            for one in own
            if one.severity == "info" or all(old.is_learned for old in one.on(new.column))
        ]
        homes = sorted(own + near, key=lambda one: one in slight and one not in near)
        return [] if new.column == DEVICE else homes

    def last_ended(self, column: int) -> tuple[Incident, Symptom] | None:
        ended = [
            (incident, symptom)
            for incident in (*self.past, *self.live)
            for symptom in incident.symptoms
            if symptom.outcome and symptom.column == column and incident.id
        ]
        return max(ended, key=lambda pair: (pair[1].ended_row, bool(pair[1].gauge)), default=None)

    def join(self, incident: Incident, symptom: Symptom) -> None:
        if len(incident.symptoms) >= MOST_SYMPTOMS:
            ended = [one for one in incident.symptoms[1:] if one.outcome][:1]
            incident.symptoms = [
                one for one in incident.symptoms if all(one is not e for e in ended)
            ]
        incident.symptoms.append(symptom)
        if not symptom.is_figure:
            self.end_probation(symptom.column)

    def add(self, incident: Incident) -> Incident:
        self.live.append(incident)
        for symptom in incident.symptoms:
            if symptom.kind == "change" and not symptom.is_figure:
                self.end_probation(symptom.column)
        return incident

    def end(self, incident: Incident, symptom: Symptom, how: State, row: int, time: float) -> None:
        """One symptom. The incident leaves `live` with its last."""
        symptom.outcome, symptom.ended_row, symptom.ended = how, row, time
        if how == State.BACK:
            self.note_span(symptom, time)
        gauge = symptom.gauge
        if incident.state == State.NORMAL and symptom.kind in ("change", "stale"):
            if old := self.pardon_of(incident, symptom):
                self.pardons[self.pardons.index(old)] = Pardon.of(incident.id, symptom, time)
        elif how == State.BACK and incident.id and gauge and gauge.baseline and _by_level(symptom):
            self.end_probation(symptom.column)
            is_first = gauge.baseline.hours >= FEWEST_HOURS and not gauge.is_relapse
            if (gauge.knew_a_week and symptom.severity == "critical") or (
                gauge.was_steady and (gauge.knew_a_week or is_first)
            ):
                self.on_probation.append(Symptom.from_state(symptom.get_state()))
        if not incident.present:
            self.live.remove(incident)
            if incident.id or (incident.is_expected and incident.began < self.away_until):
                self.past = [*self.past[1 - MOST_PAST :], incident]

    def withdraw(self, incident: Incident, symptoms: list[Symptom], row: int, time: float) -> None:
        """They have outgrown its answer. What was called normal is only what they had been then."""
        pardons = list(self.pardons)
        for symptom in symptoms:
            self.end(incident, symptom, State.RELEARNED, row, time)
            symptom.gauge = None
        self.pardons = pardons

    def note_span(self, symptom: Symptom, time: float) -> None:
        is_silence = symptom.kind == "stale"
        if is_silence or (symptom.kind == "change" and symptom.severity == "critical"):
            lag = 60 * symptom.gauge.well_for if symptom.gauge and not is_silence else 0.0
            spans = self._spans.setdefault((symptom.column, is_silence), [])
            began = symptom.began * self.tick
            spans[:] = [*spans[1 - timetable.KEPT :], [began, max(time * self.tick - lag, began)]]

    def keeps_failing(self, absence: Symptom) -> bool:
        """Whether it is the channel's third within a day, or one more in such an incident."""
        spans, began = self._spans.get((absence.column, True), ()), absence.began * self.tick
        is_known = any(one.is_flapping for _, one in self.present(absence.column))
        is_third = sum(began - end < DAY for _, end in spans) >= 2
        return absence.kind == "stale" and (is_known or is_third)

    def expected_until(self, symptom: Symptom, time: float) -> float:
        """When it should be over, if its like keeps to the clock; or else that time."""
        spans = self._spans.get((symptom.column, symptom.kind == "stale"), ())
        return timetable.expected_until(spans, time * self.tick) / self.tick if spans else time

    def is_on_probation(self, symptom: Symptom, time: float, *, is_same_way: bool = False) -> bool:
        is_sure = symptom.gauge and symptom.gauge.knew_a_week
        is_long = is_same_way and is_sure and symptom.severity == "critical"
        return (time - symptom.ended) * self.tick <= (LONG_PROBATION if is_long else PROBATION)

    def end_probation(self, column: int) -> None:
        self.on_probation = [one for one in self.on_probation if one.column != column]

    def pardon(self, pardon: Pardon) -> None:
        self.pardons = [*self.pardons[1 - MOST_PARDONS :], pardon]

    def note_answer(self, id: str, when: float) -> None:
        self.answered = dict([*self.answered.items()][1 - MOST_PARDONS :]) | {id: when}

    def pardon_of(self, incident: Incident, symptom: Symptom) -> Pardon | None:
        """That which the answer to this incident made of one of its symptoms."""
        own = (one for one in self.pardons if one.id == incident.id)
        return next(
            (one for one in own if one.is_for(symptom.kind, symptom.column, symptom.value)), None
        )

    def forget(self, column: int) -> None:
        """What is known of a channel's readings no longer holds."""
        self.pardons = [one for one in self.pardons if one.column != column or one.kind == "stale"]
        self._spans.pop((column, False), None)
        self.end_probation(column)
        for incident in (*self.past, *self.live):
            for symptom in incident.symptoms:
                if symptom.column == column and (symptom.outcome or symptom.kind != "change"):
                    symptom.gauge = None

    def set_clock(self, step: Step) -> None:
        incidents = (*self.live, *self.past)
        for one in incidents:
            one.told_at, one.reminded_at = step.moved(one.told_at), step.moved(one.reminded_at)
            one.quiet_until += step.seconds
        for symptom in (*(s for one in incidents for s in one.symptoms), *self.on_probation):
            symptom.began, symptom.ended = step.moved(symptom.began), step.moved(symptom.ended)

    def get_state(self) -> dict[str, Any]:
        spans = self._spans.items()
        return {
            "live": [incident.get_state() for incident in self.live],
            "past": [incident.get_state() for incident in self.past],
            "on_probation": [symptom.get_state() for symptom in self.on_probation],
            "pardons": [dict(vars(pardon)) for pardon in self.pardons],
            "answered": dict(self.answered),
            "away_until": self.away_until,
            "spans": [{"column": c, "is_silence": s, "spans": list(v)} for (c, s), v in spans],
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        self.live, self.past = (list(map(Incident.from_state, state[k])) for k in ("live", "past"))
        self.on_probation = list(map(Symptom.from_state, state["on_probation"]))
        self.pardons = [Pardon(**one) for one in state["pardons"]]
        self.answered, self.away_until = state["answered"], state["away_until"]
        self._spans = {(one["column"], one["is_silence"]): one["spans"] for one in state["spans"]}


def _by_level(symptom: Symptom) -> bool:
    return bool(symptom.gauge and symptom.gauge.by_minute and not symptom.is_figure)


def _was_a_fault(symptom: Symptom) -> bool:
    gauge = symptom.gauge
    is_doubtful = symptom.outcome and gauge and gauge.baseline and not gauge.knew_a_week
    is_mild = symptom.severity == "info" and bool(gauge and gauge.baseline)
    return symptom.outcome != State.ACCEPTED and not (is_doubtful or is_mild)


def _are_together(new: Symptom, old: Symptom, tick: float) -> bool:
    took = min(new.row - new.change_row, old.row - old.change_row)
    is_near = abs(new.change_row - old.change_row) <= max(TOGETHER_ROWS, took / 2)
    if not (new.gauge and new.gauge.baseline):  # A young stream may be a rig that runs for minutes.
        return is_near and old.column != DEVICE
    is_near |= abs(new.began - old.began) * tick <= HOUR
    return is_near and old.column != DEVICE
