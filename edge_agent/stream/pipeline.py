"""Takes each block through conditioning, memory, detection and incidents."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import Any, get_args

import numpy as np

from ..api.alert import Alert
from ..api.arrays import Floats
from ..common.clock import Step
from ..config.streams import StreamConfig
from ..config.values import seconds
from ..detection.absence import RETURNED, STALE, Absence, Silence
from ..detection.findings import DEVICE, Finding
from ..detection.logbook import Logbook
from ..detection.states import STATES, StateWatch
from ..detection.watch import Watch
from ..incidents.incident import Kind, State
from ..incidents.readings import Readings
from ..incidents.reporter import Reporter
from ..incidents.review import ReviewJob
from ..incidents.writer import AlertWriter
from ..intake.states import StateRules, Texts
from ..memory.channel import FORGOTTEN, Channel
from .cutting import Cutter, next_stocktaking
from .glitches import codes_as_glitches, note_glitches
from .new_channels import give_unit, new_channel

#: A wrong date makes a gap of years, which is not worth a reminder for each day.
MOST_IN_A_GAP = 100

Output = list[Alert | ReviewJob]


class Stream:
    def __init__(self, config: StreamConfig, writer: AlertWriter, *, own_times: bool) -> None:
        """With `own_times`, they are the sensor's, and a gap between them can be stale."""
        self.config, self.name, self._own_times = config, writer.stream, own_times
        self._tick, writer.shown = writer.tick, config.table.display_name or self.name
        self.rows = 0
        self.last_time = 0.0
        self.channels: list[Channel] = []
        self.logbook = Logbook(writer.tick)
        self.watch = Watch(
            config, self.channels, self.name, self.logbook, writer.span, has_dates=writer.dated
        )
        self.silence = Silence(float(seconds(config.table.stale_after)))
        self.absences: list[Absence] = []
        #: By column, of the channels that are flags or texts.
        self.states: dict[int, StateWatch] = {}
        self._readings = Readings(self.absences)
        self.reporter = Reporter(config, writer, self.channels, self.watch, self._readings)
        #: Given each block's times and true values.
        self.tap: Callable[[Stream, Floats, Floats], None] | None = None
        self._cutter = Cutter(config, self._tick, self.channels, self.states)

    @property
    def is_at_rest(self) -> bool:
        return self.watch.is_at_rest and not self.reporter.is_waiting

    @property
    def last_row(self) -> int:
        return max(self.rows - 1, 0)

    @property
    def channel_names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    @property
    def has_unused_period(self) -> bool:
        seasons = [channel.season for channel in self.channels if channel.season]
        return bool(seasons) and all(season.swing is None for season in seasons)

    @property
    def texts(self) -> Texts:
        return {channel.name: channel.texts for channel in self.channels if channel.texts}

    @property
    def is_missed_if_silent(self) -> bool:
        if self.silence.fixed_limit or len(self.states) < max(len(self.channels), 1):
            return True
        return any(state.is_missed_if_silent for state in self.states.values())

    def follow(
        self, names: Sequence[str], units: Sequence[str], texts: Texts | None = None
    ) -> list[Alert]:
        """Take up the channels that are new, and the units and texts that have become known."""
        alerts, texts = [], texts or {}
        for column, (name, unit) in enumerate(zip_longest(names, units, fillvalue="")):
            if column == len(self.channels):
                self.add_channel(name, unit)
            elif (name in texts) != (column in self.states):
                alerts += self.replace_channel(column, self.last_time, keeps_texts=False)
                self.expect_nothing(column)
            if unit and unit != self.channels[column].unit:
                give_unit(self.config, self.channels[column], unit)
            self._give_texts(column, texts.get(name, ()))
        self.watch.inform()
        return alerts

    def add_channel(self, name: str, unit: str = "") -> None:
        """It is the next column in the blocks from now on."""
        self.absences.append(Absence(len(self.channels), self.silence.fixed_limit, self._tick))
        self.channels.append(new_channel(self.config, name, unit, self._tick))
        self.watch.add_channel()

    def feed(self, times: Floats, values: Floats) -> Output:
        """Take contiguous (n,) seconds and (n, channels) values, NaN where one is missing."""
        output: Output = []
        start = 0
        for index, gap, limit in self.silence.gaps(times) if self._own_times else ():
            output += self._feed_rows(times[start:index], values[start:index])
            start, time = index, float(times[index])
            if not (self.silence.is_stale or self.is_missed_if_silent):
                continue
            if not self.silence.is_stale:
                output += self.hold_states(time - gap + limit)
                output += self.pass_time(time - gap + limit)
                output += self.fall_silent(time - gap + limit, limit)
            output += self.pass_time(time)
            output += self._end_silence(time)
        if start:
            times, values = times[start:], values[start:]
        return output + self._feed_rows(times, values)

    def fall_silent(self, time: float, quiet: float) -> Output:
        self.silence.is_stale = True
        finding = Finding(self.rows, self.rows, (DEVICE,), "", STALE, began=time - quiet)
        # The samples that its reviews wait for may never come.
        return [*self.finish_reviews(), *self.reporter.take(finding, time, [])]

    def speak_again(self, time: float) -> Output:
        """Before the sample that ends a silence."""
        self.silence.next_gap_is_told = True
        return self._end_silence(time)

    def listen_again(self) -> None:
        """The gap before the next sample is not the sensor's, since nobody was listening."""
        self.silence.pace.last_time = math.nan
        for absence in self.absences:
            absence.excuse()

    def set_clock(self, step: Step) -> None:
        """The times to come are from a clock that has been set, and nothing has lasted longer."""
        self.last_time = step.moved(self.last_time)
        self.silence.pace.last_time += step.seconds
        for absence, channel in zip(self.absences, self.channels, strict=True):
            absence.set_clock(step)
            channel.set_clock(step)
        for state in self.states.values():
            state.set_clock(step)
        self.watch.set_clock(step)
        self.reporter.set_clock(step)

    def pass_time(self, time: float, *, skips: bool = False) -> Output:
        """No sample has come until `time`. It `skips` to there if it was not running meanwhile."""
        output: Output = [*self.reporter.reviews.overdue(time, self.rows - 1)]
        follower = self.reporter.follower
        for _ in range(MOST_IN_A_GAP):
            if (due := follower.next_time()) > time:
                break
            output += follower.pass_time(self.last_row, time if skips else due)
        return output

    def hold_states(self, time: float, *, skips: bool = False) -> Output:
        """Flags and texts have kept their values until `time`, though nothing may have come."""
        output: Output = []
        for column, state in self.states.items():
            is_heard = not (self.silence.is_stale or self.absences[column].is_stale)
            while is_heard and self.channels[column].is_watched and (due := state.due) <= time:
                due = time if skips else max(due, self.last_time)
                for finding in list(state.wait(max(due, state.due), self.last_row)):
                    output += self.reporter.take(finding, due, [])
        return output

    def finish_reviews(self) -> Output:
        """Review what is waiting with the samples that there are."""
        return [*self.reporter.reviews.due(math.inf, self.rows - 1, self.last_time)]

    def finish(self) -> Output:
        """No more samples will come."""
        writer = self.reporter.writer
        held = [writer.report_held(self.rows - 1, self.last_time)] if writer.held_back else []
        return [*self.finish_reviews(), *held]

    def end_symptoms(
        self,
        how: State,
        time: float,
        column: int | None = None,
        kinds: Collection[Kind] = get_args(Kind),
        words: str = "",
    ) -> list[Alert]:
        """Of that column or of all, whatever the readings say."""
        alerts: list[Alert] = []
        for incident, symptom in self.reporter.incidents.present(column):
            if symptom.kind in kinds:
                follower = self.reporter.follower
                alerts += follower.end(incident, symptom, how, self.last_row, time, words=words)
        return alerts

    def end_orphans(self, time: float) -> list[Alert]:
        """The conditions whose detector is gone, or has lost its state and so starts afresh."""
        alerts: list[Alert] = []
        for incident, symptom in self.reporter.incidents.present():
            about = symptom.detector, symptom.column, symptom.condition
            if (
                symptom.detector not in ("", STATES)
                and symptom.kind in ("condition", "stale")
                and not self.watch.may_end(*about)
            ):
                is_gone = symptom.detector not in self.config.detector_names
                how = State.ACCEPTED if is_gone else State.RELEARNED
                words = "no longer has that limit" * is_gone
                alerts += self.reporter.follower.end(
                    incident, symptom, how, self.last_row, time, words=words
                )
        return alerts

    def expect_nothing(self, column: int) -> None:
        """It is not missed until it has come again."""
        self.absences[column] = Absence(column, self.silence.fixed_limit, self._tick)

    def replace_channel(self, column: int, time: float, *, keeps_texts: bool = True) -> list[Alert]:
        """Its readings now mean something else."""
        old = self.channels[column]
        self.channels[column] = new_channel(self.config, old.name, old.unit, self._tick)
        self.watch.replace(column, self.rows)
        self.states.pop(column, None)
        self._give_texts(column, old.texts if keeps_texts else ())
        return self._forget(column, time, ["change", "condition", "stuck"])

    def forget_incidents(self) -> None:
        """Without a word."""
        self.reporter = Reporter(
            self.config, self.reporter.writer, self.channels, self.watch, self._readings
        )

    def get_state(self) -> dict[str, Any]:
        """Plain data, as docs/reference/store.md specifies it."""
        return {
            "rows": self.rows,
            "last_time": self.last_time,
            "channels": [channel.get_state() for channel in self.channels],
            "detection": self.watch.get_state(),
            **self.told_state(),
        }

    def told_state(self) -> dict[str, Any]:
        """The part that the samples alone do not give."""
        return {
            "incidents": self.reporter.get_state(),
            "silence": self.silence.get_state(),
            "absences": [absence.get_state() for absence in self.absences],
            "states": [state.get_state() for state in self.states.values()],
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        """On a new stream."""
        self.rows, self.last_time = state["rows"], state["last_time"]
        for saved in state["channels"]:
            self.add_channel(saved["name"], saved["unit"])
            self.channels[-1].set_state(saved)
            self._give_texts(len(self.channels) - 1, saved["texts"])
        self.watch.inform()
        self.watch.set_state(state["detection"], self.rows)
        self.set_told_state(state)
        self._settle()

    def set_told_state(self, state: Mapping[str, Any]) -> None:
        self.reporter.set_state(state["incidents"])
        self.silence.set_state(state["silence"])
        for absence, saved in zip(self.absences, state["absences"], strict=False):
            absence.set_state(saved)
        for saved in state["states"]:
            self.states[saved["column"]].set_state(saved)

    def _end_silence(self, time: float) -> Output:
        self.silence.is_stale = False
        for absence in self.absences:
            absence.excuse()
            absence.was_off_the_air = True
        for state in self.states.values():
            state.excuse()
        return [
            *self.reporter.take(Finding(self.rows, self.rows, (DEVICE,), "", RETURNED), time, [])
        ]

    def _give_texts(self, column: int, texts: Sequence[str]) -> None:
        channel = self.channels[column]
        channel.texts = tuple(texts)
        if texts and column not in self.states:
            rules, span = StateRules(self.config, self.name), self.reporter.writer.span
            self.states[column] = StateWatch(
                channel, column, rules, self.config.table, span, self.logbook
            )

    def _feed_rows(self, times: Floats, sent: Floats) -> Output:
        output: Output = []
        while len(times):
            if self.states:
                output += self.hold_states(float(times[0]))
                output += [] if self.is_missed_if_silent else self.pass_time(float(times[0]))
            # Any time may pass between the rows of one that speaks only when it changes.
            is_single = len(times) == 1 or (self.states and not self.is_missed_if_silent)
            rows = 1 if is_single else self._cutter.rows_to_take(times, sent, self.rows)
            if rows == len(times):
                return output + self._feed_block(times, sent)
            output += self._feed_block(times[:rows], sent[:rows])
            times, sent = times[rows:], sent[rows:]
        return output

    def _feed_block(self, times: Floats, sent: Floats) -> Output:
        first_row, values, before = self.rows, sent, self._readings.latest()
        self.rows, self.last_time = first_row + len(times), float(times[-1])
        findings: list[Finding] = []
        for column, channel in enumerate(self.channels):
            if column in self.states:
                findings += self._hear_state(column, times, sent[:, column], first_row)
                continue
            coded, missing = channel.codes.sift(sent, column)
            if coded:
                values = sent.copy() if values is sent else values
                values[coded, column] = math.nan
            absence, returns = self.absences[column], []
            was_missing = absence.missed > 0
            if channel.is_watched:
                findings += absence.hear(times, sent[:, column], coded, missing, first_row)
                returns = absence.returns
            glitches = channel.push(times, values, column, first_row, returns)
            if glitches or coded:
                # A counter's glitches are increases, which its owner would not know again.
                known = () if channel.is_rate else glitches
                note_glitches(self.logbook, column, known, times[coded], sent[coded, column])
            if coded:
                codes = times, sent[:, column], coded, first_row
                glitches = sorted([*glitches, *codes_as_glitches(*codes, was_missing=was_missing)])
            if glitches:
                findings += self.watch.outliers(column, glitches)
        numbers = values
        if self.states:
            numbers = values.copy()
            numbers[:, list(self.states)] = math.nan
        if self.tap:
            self.tap(self, times, numbers)
        findings += self.watch.push(times, numbers, first_row)
        output: Output = []
        if findings or not self.reporter.is_idle:
            findings += self._thaws(times, values, first_row)
            self._readings.begin(times, values, first_row, before)
            output = self.reporter.report(findings, times, first_row)
            self._readings.end()
            output += self.end_orphans(self.last_time)
        output += self._settle()
        self.watch.neighbours.settle()
        if self.rows == next_stocktaking(self.rows - 1):
            for channel in self.channels:
                channel.take_stock()
            self.watch.inform()
        return output

    def _hear_state(
        self, column: int, times: Floats, codes: Floats, first_row: int
    ) -> list[Finding]:
        state, absence, missing = self.states[column], self.absences[column], np.isnan(codes).sum()
        if not self.channels[column].is_watched:
            return []
        is_due = state.is_missed_if_silent
        findings = [*absence.hear(times, codes, [], int(missing), first_row, is_due=is_due)]
        if absence.returns:
            state.excuse()
        return findings + state.hear(times, codes, first_row)

    def _thaws(self, times: Floats, values: Floats, first_row: int) -> Iterator[Finding]:
        """A freeze ends when the value moves, even if its detector has since lost its state."""
        for _, symptom in self.reporter.incidents.present():
            if symptom.kind == "stuck":
                readings = values[:, symptom.column]
                has_moved = np.isfinite(readings) & (np.abs(readings - symptom.value) > 0)
                for at in np.flatnonzero(has_moved)[:1].tolist():
                    row, value = first_row + at, float(readings[at])
                    yield Finding(
                        row, row, (symptom.column,), symptom.detector, RETURNED, value=value
                    )

    def _settle(self) -> list[Alert]:
        alerts: list[Alert] = []
        for column, channel in enumerate(self.channels):
            if why := channel.settle():
                self.watch.restart(column, why, self.rows)
                self.watch.inform()
                if why == FORGOTTEN:
                    alerts += self._forget(column, self.last_time, ["change"])
        return alerts

    def _forget(self, column: int, time: float, kinds: Collection[Kind]) -> list[Alert]:
        alerts = self.end_symptoms(State.RELEARNED, time, column, kinds)
        self.reporter.incidents.forget(column)
        return alerts
