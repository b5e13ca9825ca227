"""The one list of stages that a finding must pass to be told. Each says why, if it drops one."""

import logging
import math
from collections.abc import Mapping
from typing import Any

from ..api.alert import SEVERITIES
from ..common.dates import DAY
from ..config.tables import StreamTable
from ..detection.findings import LEVEL
from ..detection.logbook import EntryKind
from ..detection.states import STATES
from ..detection.watch import Watch
from ..memory.channel import Channel
from ..memory.kernels.fields import MEAN
from ..memory.usual import Usual, knows_a_day, usual
from . import away, wording
from .away import HOMECOMING, is_climate
from .case import Case
from .fusion import Fusion
from .gauge import BEYOND, Gauge
from .incident import Incident, State, Symptom
from .joining import REPEAT, began_before, is_return, join
from .moves import Moves
from .occasional import is_in_ordinary_use
from .pardons import LARGER
from .symptoms import symptoms_of
from .table import Incidents
from .writer import AlertWriter

#: Seconds for which a gross fault goes on showing in what was learned.
TRACE_FADES = 2 * DAY
WITHOUT_WORDS = {"stale": "went silent", "stuck": "froze", "outlier": "had a stray reading"}

log = logging.getLogger(__name__)


class Stages:
    def __init__(
        self,
        table: StreamTable,
        writer: AlertWriter,
        channels: list[Channel],
        moves: Moves,
        incidents: Incidents,
        watch: Watch,
    ) -> None:
        self._watch = watch
        self._table, self._writer, self._channels = table, writer, channels
        self._moves, self._incidents = moves, incidents
        self._fusion = Fusion()
        #: By column, the row of the last outlier that was published.
        self._last_outlier: dict[int, int] = {}

    def lets_through(self, case: Case) -> bool:
        finding = case.finding
        stages = [
            self._turned_off,
            self._repeat,
            self._describe,
            self._usual_figure,
            self._repair,
            self._repair_of_another,
            self._pardoned,
            self._ordinary_use,
            self._away,
            self._shared,
            self._join,
            self._capped,
        ]
        if finding.event.event_type == "outlier":
            stages = [self._turned_off, self._same_outlier, self._capped]
        for stage in stages:
            if why := stage(case):
                about = finding.columns[0], finding.detector, why, case.time
                self._watch.logbook.note(EntryKind.DROPPED, *about, 0.0, self._what(case))
                log.debug("%s: not told, at sample %d: %s", self._writer.stream, finding.row, why)
                return False
        return True

    def get_state(self) -> dict[str, Any]:
        outliers = [{"column": c, "row": row} for c, row in self._last_outlier.items()]
        return {"fusion": self._fusion.get_state(), "last_outliers": outliers}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._fusion.set_state(state["fusion"])
        self._last_outlier = {one["column"]: one["row"] for one in state["last_outliers"]}

    def _what(self, case: Case) -> str:
        """What its alert would have said of the channel."""
        event, move = case.finding.event, case.moves.get(case.finding.columns[0])
        if event.event_type != "change" and not (event.event_type == "outlier" and event.message):
            return WITHOUT_WORDS[event.event_type]
        words = self._writer.words_of(event).removesuffix(",").removesuffix(", ending")
        return words or (wording.phrase(move) if move else "changed")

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

    def _repeat(self, case: Case) -> str:
        """It also works out the moves, by which it knows one."""
        finding, event, column = case.finding, case.finding.event, case.finding.columns[0]
        if event.event_type == "change":
            case.moves = self._moves.own(finding)
        if event.event_type == "change" and not (event.condition or event.figure):
            is_relapse = bool(case.symptoms)
            case.is_repeat = not is_relapse and self._fusion.covers(finding, case.moves.get(column))
            if not case.is_repeat:
                case.moves = self._moves.with_others(finding, case.moves, case.together)
                self._fusion.open(finding, case.moves)
            elif not self._may_need_following(column, finding.row):
                return REPEAT
        return ""

    def _describe(self, case: Case) -> str:
        """It drops nothing, but gives the later stages the symptoms."""
        finding, event = case.finding, case.finding.event
        case.symptoms = case.symptoms or symptoms_of(
            finding, case.moves, self._channels, self._incidents.unwell_rows, case.time
        )
        columns = map(self._watch.neighbours.column_of, event.suspects)
        case.suspects = [one for one in columns if one is not None]
        case.severity = max((one.severity for one in case.symptoms), key=SEVERITIES.index)
        return ""

    def _usual_figure(self, case: Case) -> str:
        """A detector does not know which days were faults, and takes long ones for habits."""
        gauge = case.symptoms[0].gauge
        if not (case.finding.event.figure and case.finding.merges and gauge):
            return ""
        if not case.symptoms[0].is_figure:
            return "too little is known of how it behaves in health"
        return "it has behaved so before, in health" * (gauge.reach(gauge.value) <= BEYOND)

    def _repair(self, case: Case) -> str:
        new, incidents = case.symptoms[0], self._incidents
        last = incidents.last_ended(new.column)
        # A figure is the last to show a repair.
        is_open = any(not one.is_figure for _, one in incidents.present(new.column))
        if not (new.kind == "change" and new.gauge and last) or is_open:
            return ""
        incident, old = last
        if new.is_figure:
            is_its_trace = old.ended_row - new.change_row > (new.row - new.change_row) / 3
            goes_on = case.is_restless and not case.moves[new.column].has_calmed
            is_its_trace &= old.severity != "info" and not goes_on
            return "it is only the after-effect of an incident that is over" * is_its_trace
        if old.outcome != State.BACK:
            return ""
        if not (old.gauge and old.gauge.baseline):
            return (
                _step_back(case, incident, old, new.gauge)
                if new.change_row <= old.ended_row
                else ""
            )
        # Where it began is known no better than how long it took to find.
        began_in_it = 2 * new.change_row - new.row <= old.ended_row
        if new.gauge.is_rhythm:
            is_usual = bool(old.gauge.direction) and new.change_row < old.ended_row
        elif new.gauge.aspect == old.gauge.aspect:
            is_usual = old.gauge.is_within_reach(new.gauge.value)
        else:
            is_beyond = new.gauge.aspect == LEVEL and new.gauge.reach(new.gauge.value) > BEYOND
            is_usual = new.change_row <= old.ended_row and not is_beyond
        if not (
            began_in_it
            and is_usual
            and case.finding.merges
            and incidents.is_on_probation(old, case.time)
        ):
            return ""
        return "it is the repair of an incident"

    def _repair_of_another(self, case: Case) -> str:
        """A channel may have crept along with another's fault unnoticed, and step back with it."""
        new, incidents = case.symptoms[0], self._incidents
        gauge = new.gauge
        if not (gauge and gauge.baseline and gauge.aspect == LEVEL and case.finding.merges):
            return ""
        if new.kind != "change" or gauge.is_rhythm or any(incidents.present(new.column)):
            return ""
        channel = self._channels[new.column]
        for incident in incidents.open:
            since = incident.symptoms[0].change_row
            band = usual(channel, [*incidents.unwell_rows(new.column), (since, math.inf)], new.row)
            if band and new.change_row > since and _has_stepped_into(band, gauge):
                return "it is back where it was before an incident"
        return ""

    def _pardoned(self, case: Case) -> str:
        new, incidents = case.symptoms[0], self._incidents
        if new.is_learned and new.detector == STATES:
            for home, old in incidents.present(new.column):
                if old.is_learned and not home.is_open:  # That was of another value.
                    incidents.end(home, old, State.RELEARNED, new.row, case.time)
            return "its like was called normal" * self._may_be_silent(new, case.time)
        if new.is_learned and (quiet := self._quiet_home(new)):
            incidents.join(quiet, new)
            return "it is part of what is known to be normal"
        if new.is_learned and self._follows_a_grave_fault(new):
            incidents.add(Incident([new], quiet_until=case.time + TRACE_FADES / incidents.tick))
            return "it may be an after-effect of a critical fault in its device"
        if case.incident or new.kind == "condition":
            return ""
        if new.kind == "stale":
            case.symptoms = [
                one for one in case.symptoms if not self._may_be_silent(one, case.time)
            ]
            why = "it is silent at that time of day as a rule, or that was called normal"
            return "" if case.symptoms else why
        for incident, old in incidents.present(new.column):
            if not incident.is_open and self._is_part_of(new, old, incident):
                return "it is part of what is known to be normal"
        if incidents.homes_of(new, case.time) or not any(
            one.covers(new) for one in incidents.pardons
        ):
            return ""
        incidents.add(Incident([new]))
        return "its like was called normal"

    def _ordinary_use(self, case: Case) -> str:
        """It is followed in silence, in case it goes on to be more than that."""
        new, incidents = case.symptoms[0], self._incidents
        gauge, is_alone = new.gauge, len(case.symptoms) == 1 and case.finding.merges
        if new.kind != "change" or not (gauge and is_alone) or _is_a_long_run(new):
            return ""
        if not is_in_ordinary_use(self._channels[new.column], case.finding.row):
            return ""
        if not any(incidents.present(new.column)):
            incidents.add(Incident([new], is_expected=True))
        return "it is like the earlier times at which this appliance was used"

    def _away(self, case: Case) -> str:
        """It is followed in silence, which also keeps it out of what is usual."""
        incidents = self._incidents
        if case.incident or not incidents.is_away(case.time - HOMECOMING / incidents.tick):
            return ""
        expected = [
            one
            for one in case.symptoms
            if one.kind != "stale"
            and incidents.is_away(one.began)
            and away.is_expected(one, self._channels[one.column], incidents, case.finding.row)
        ]
        for symptom in expected:
            if not any(incidents.present(symptom.column)):
                incidents.add(Incident([symptom], is_expected=True))
        # On the way back up, which is its owner's return or a warmer day.
        expected += [one for one in case.symptoms if self._is_homecoming(one)]
        case.symptoms = [one for one in case.symptoms if all(one is not e for e in expected)]
        if expected and case.symptoms:
            case.moves = {one.column: case.moves[one.column] for one in case.symptoms}
            case.severity = max((one.severity for one in case.symptoms), key=SEVERITIES.index)
        return "" if case.symptoms else "it is expected while its owner is away"

    def _shared(self, case: Case) -> str:
        """It drops nothing, but a move that the weather explains is no warning."""
        new = case.symptoms[0]
        if not (new.kind == "change" and new.gauge and new.gauge.may_be_shared):
            return ""
        if company := self._watch.company(new.column, case.finding.row, new.gauge.direction):
            case.company = [self._watch.neighbours.shown(key) for key in company.keys]
            # The site's hours lag, so they say nothing of a step that has just come.
            is_known = company.keys or math.isnan(new.gauge.stepped_from)
            is_mild = case.severity == "warning" and len(case.symptoms) == 1
            if company.is_harmless and is_known and is_mild:
                case.severity = new.severity = "info"
        return ""

    def _is_homecoming(self, new: Symptom) -> bool:
        """Whether it only undoes what was expected, and goes no further than usual."""
        if new.kind != "change" and not new.is_learned:
            return False
        incidents, channel = self._incidents, self._channels[new.column]
        # The day of the return counts whole. Before it, a rise may be a leak.
        if incidents.is_away(new.began + DAY / incidents.tick) and not is_climate(channel):
            return False
        ever = (*incidents.live, *incidents.past)
        if not any(one.is_expected and new.column in one.columns for one in ever):
            return False
        band = usual(channel, incidents.unwell_rows(new.column), new.row)
        level = channel.long.lately(60, new.row)[MEAN].mean()
        is_rhythm = new.gauge and new.gauge.is_rhythm
        return bool(band and band.low <= level <= band.high and not is_rhythm)

    def _follows_a_grave_fault(self, new: Symptom) -> bool:
        """Its own open incident would take it in, and it must not be stated twice."""
        incidents = self._incidents
        return not any(incidents.present(new.column)) and any(
            one.severity == "critical"
            and abs(one.began - new.began) * incidents.tick <= TRACE_FADES
            for incident in (*incidents.past, *incidents.open)
            for one in incident.symptoms
        )

    def _quiet_home(self, new: Symptom) -> Incident | None:
        """One that was called normal, or is expected, and is about the same move."""
        present = self._incidents.present(new.column)
        quiet = (one for one, old in present if not one.is_open and old.kind != "stale")
        return next((one for one in quiet if began_before(new, one.symptoms[0].row)), None)

    def _join(self, case: Case) -> str:
        return REPEAT * case.is_repeat if case.incident else join(case, self._incidents)

    def _capped(self, case: Case) -> str:
        is_spared = case.has_spread or any(one.is_limit for one in case.symptoms)
        if is_spared or self._writer.admit(case.time):
            return ""
        if case.incident and case.incident.state == State.QUIET:
            case.incident.quiet_until = self._writer.held_window()[1]
        return "`max_alerts_per_hour` is reached"

    def _may_need_following(self, column: int, row: int) -> bool:
        incidents = self._incidents
        has_home = incidents.open or any(one.column == column for one in incidents.pardons)
        is_unfollowed = bool(has_home) and not any(incidents.present(column))
        return is_unfollowed or knows_a_day(self._channels[column], row)

    def _may_be_silent(self, silence: Symptom, time: float) -> bool:
        """If so, it is followed in silence for as long as it may."""
        incidents = self._incidents
        ends = (one.silence_ends(silence) for one in incidents.pardons if one.covers(silence))
        until = max([incidents.expected_until(silence, time), *ends])
        if until > time:
            incidents.add(Incident([silence], quiet_until=until))
        return until > time

    def _is_part_of(self, new: Symptom, old: Symptom, quiet: Incident) -> bool:
        """What is not told hides only its own end, and more of the same."""
        if new.kind == "stuck":
            return old.kind == "stuck" or new.change_row <= old.row
        if quiet.is_expected and old.kind == "change":
            return False  # The later stages ask whether this is expected too.
        if old.kind != "change" or not (old.gauge and new.gauge):
            return old.kind != "stale" and not any(
                one.kind == "change" for one in quiet.on(old.column)
            )
        if new.is_figure and not old.is_figure:
            return began_before(new, old.row)
        if old.gauge.aspect != new.gauge.aspect:
            return new.change_row <= old.row
        pardon = self._incidents.pardon_of(quiet, old)
        size = (new.gauge.value - old.gauge.origin) * old.gauge.direction
        if pardon and size > LARGER * pardon.size:
            self._incidents.withdraw(quiet, [old], new.row, new.began)
            return False
        is_unusual = old.gauge.reach(new.gauge.value) > BEYOND or new.gauge.is_rhythm
        return not (is_unusual and -size > old.gauge.furthest / 2)


def _is_a_long_run(symptom: Symptom) -> bool:
    return bool(symptom.gauge and symptom.gauge.is_rhythm and symptom.gauge.direction > 0)


def _has_stepped_into(band: Usual, gauge: Gauge) -> bool:
    was_out = gauge.stepped_from < band.low or gauge.stepped_from > band.high
    return was_out and band.low <= gauge.value <= band.high


def _step_back(case: Case, incident: Incident, old: Symptom, new: Gauge) -> str:
    """In a young channel, where it belongs to the incident that it has just ended."""
    if any(one.kind == "condition" for one in incident.symptoms):
        return "it is only the return from beyond a limit"
    if not old.gauge or old.gauge.direction == new.direction:
        return ""
    if incident.state == State.NORMAL:
        return "it is the end of what was called normal"
    case.incident, case.is_news = incident, False
    case.severity = "info" if is_return(old.gauge, new) else case.severity
    return ""
