"""A stream in the daemon: its samples in waiting, its silence, reviews in hand and checkpoints."""

import logging
import math
import os
import time
from array import array
from collections.abc import Callable, Collection, Iterable, Mapping
from copy import deepcopy
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...api.alert import Alert
from ...api.arrays import Floats
from ...common import clock
from ...common.dates import HOUR
from ...conditioning.season import MOST_CYCLES, unused_period
from ...config.meaning import fingerprint
from ...config.streams import StreamConfig
from ...config.values import seconds
from ...detection.findings import DEVICE
from ...incidents.review import ReviewJob
from ...incidents.wording import duration
from ...incidents.writer import AlertWriter
from ...intake.blocks import BlockBuilder
from ...memory.board import Board
from ...memory.kernels.gaps import SHORTEST_STALE
from ...memory.pace import Pace
from ...site.taps import Taps
from ...store.migrations import PRESENT
from ...stream import Output, Stream
from ..saving.unsaved import Unsaved
from .backlog import Backlog
from .batching import MOST_WAITING, RecentRange
from .relearning import succeed

if TYPE_CHECKING:
    from .learn_from import ExportCheck

#: Seconds in which a broker hands over what it has queued, such as that a door has closed.
CATCHING_UP = 3.0

log = logging.getLogger(__name__)


class LiveStream:
    def __init__(self, config: StreamConfig, agent: str, name: str) -> None:
        config = config.for_stream(name)
        self._config, self._has_own_times = config, config.table.time != "arrival"
        self._site: tuple[Board, Taps] | None = None
        cap = config.table.max_alerts_per_hour
        self.writer = AlertWriter(agent, name, os.urandom(16).hex(), cap, dated=True)
        self.stream = Stream(config, self.writer, own_times=self._has_own_times)
        #: Monotonic, as are the arrivals, so that a jump of the clock is no silence.
        self.started = self.last_heard = self._listening_since = time.monotonic()
        self._pace = Pace()
        self._arrivals = array("d")
        #: Reviews that have their window and are waiting for the reviewer.
        self.jobs: list[ReviewJob] = []
        self.unsaved = Unsaved()
        self._backlog: Backlog | None = None
        self.first_row = 0
        self._builder: BlockBuilder | None = None
        self._units: list[str] = []
        self._texts_version = 0
        self._range, self._waiting_rows, self._is_at_rest = RecentRange(config.table), 0, False
        self._period_is_unchecked = bool(config.table.period)
        #: The name of the export that it has learned from, or is not to.
        self.learned_from = ""
        self.export_check: ExportCheck | None = None
        #: How far the device's clock is ahead of this machine's.
        self._clock_offset, self._clock = 0.0, clock.ClockFollower()
        #: The ends that an edit of the config has brought, until they are recorded.
        self.unrecorded: list[Alert] = []
        #: Whether that edit has cost a channel its learning.
        self.has_lost_learning = False

    @property
    def now(self) -> float:
        """On the clock of its readings."""
        return self._clock.now() + self._clock_offset

    @property
    def usual_gap(self) -> float:
        return (self.stream.silence.pace if self._has_own_times else self._pace).usual_gap

    @property
    def state(self) -> str:
        kinds = {
            one.kind for incident in self.stream.reporter.incidents.open for one in incident.present
        }
        if self.is_stale or "stale" in kinds:
            return "stale"
        if "stuck" in kinds:
            return "stuck"
        is_watching = any(channel.recent.count or channel.texts for channel in self.stream.channels)
        return "watching" if is_watching else "warming up"

    @property
    def is_excused(self) -> bool:
        """Whether it is silent, and that keeps to the clock or was called normal."""
        return any(not one.is_open for one, _ in self.stream.reporter.incidents.present(DEVICE))

    @property
    def unread_export(self) -> Path | None:
        export = self._config.export_for(self.stream.name)
        return export if export and export.name != self.learned_from else None

    @property
    def is_stale(self) -> bool:
        return self.stream.silence.is_stale

    def join(self, board: Board, taps: Taps) -> None:
        self._site, self.stream.tap = (board, taps), taps.offer
        self.stream.watch.neighbours.join(board)

    def leave(self) -> None:
        self.stream.tap = None
        self.stream.watch.neighbours.leave()

    def go_offline(self) -> Output:
        output = self.stream.fall_silent(self.now, time.monotonic() - self.last_heard)
        for alert in output:
            if isinstance(alert, dict) and alert["event_type"] == "stale":
                alert["message"] += ", and its last will says that it is offline"
        return output

    def hear(self, builder: BlockBuilder) -> Output:
        """New rows are in the builder. They may stay there until `flush`."""
        now, output = time.monotonic(), []
        if builder.stepped or self._clock.is_behind:
            self._follow_clocks(builder)
        if self.stream.silence.is_stale:
            output = self.stream.speak_again(self.now)
        self.last_heard = now
        if self._backlog and not self._backlog.is_over(now):
            dated = array("d", map(self._backlog.date, builder.times[self._waiting_rows :]))
            if not self._has_own_times:
                builder.times[self._waiting_rows :] = dated
        else:
            self._backlog = None
            self._arrivals.append(now)
        rows = len(builder.times)
        is_ordinary = rows == self._waiting_rows + 1 and self._range.holds(builder.last_row)
        self._builder, self._waiting_rows = builder, rows
        # Other streams must know an hour once it has ended, however fast rows are poured in.
        is_ordinary = is_ordinary and builder.times[-1] // HOUR == self.stream.last_time // HOUR
        if is_ordinary and self._is_at_rest and rows < MOST_WAITING:
            return output
        return output + self.flush()

    def flush(self) -> Output:
        if self._clock.is_behind:
            self._follow_clocks(self._builder)
        if not (self._builder and self._waiting_rows):
            return []
        stream, states, self._waiting_rows = self.stream, self._builder.states, 0
        if len(self._arrivals) >= MOST_WAITING:
            self._learn_pace()
        if self._builder.units != self._units or states.version != self._texts_version:
            if states.version != self._texts_version:
                self.unsaved.demand_whole()
            self._units, self._texts_version = list(self._builder.units), states.version
            self.unrecorded += stream.follow(self._builder.names, self._units, states.texts)
        times, values = self._builder.take()
        if not stream.rows and (export := self.unread_export):
            from .learn_from import learn

            tap, stream.tap = stream.tap, None
            self.export_check, stream.tap = learn(stream, export, float(times[0])), tap
            self.learned_from = export.name if stream.rows else ""
            self.first_row = stream.rows
            self.unsaved.demand_whole()
        self.unsaved.add(times, values)
        if self._has_own_times:
            self._clock_offset = float(times[-1]) - self._clock.now()
        output = stream.feed(times, values)
        if self.export_check:
            output = self._judge_export(self.export_check, times, values, output)
        if self.stream.watch.has_heard_site:  # A journal could not bring that back.
            self.stream.watch.has_heard_site = False
            self.unsaved.demand_whole()
        self._is_at_rest = self.stream.is_at_rest
        self._range.follow(self.stream.channels, self.stream.rows)
        return output

    def listen_again(self) -> None:
        """The time in which the agent was deaf is not the sensor's silence."""
        self._learn_pace()
        self._pace.last_time, self._listening_since = math.nan, time.monotonic()
        self.stream.listen_again()
        if not self.is_stale:
            self.last_heard = time.monotonic()

    def expect_backlog(self) -> None:
        """What comes next may have waited at the broker, and says nothing of the sensor's pace."""
        self._learn_pace()
        if gap := self.usual_gap:
            self._backlog = Backlog(self.stream.last_time, gap, time.monotonic())

    def check_silence(self, now: float, *, talks_soon: bool) -> Output:
        """It is called only while the stream can be heard."""
        has_caught_up = self.stream.states and now - self._listening_since >= CATCHING_UP
        held = self.stream.hold_states(self.now, skips=True) if has_caught_up else []
        is_missed = self.stream.is_missed_if_silent
        return held + (self._judge_silence(now, talks_soon=talks_soon) if is_missed else [])

    def pass_time(self) -> Output:
        """Reviews, reminders and excuses fall due whether or not readings come."""
        reporter = self.stream.reporter
        if not (reporter.reviews.waiting or reporter.incidents.live):
            return []
        return self.stream.pass_time(self.now, skips=True)

    def drop_reviews(self, ids: Collection[str]) -> None:
        """Of the changes with these ids, since they have been published."""
        reviews = self.stream.reporter.reviews
        self.jobs = [job for job in self.jobs if job.change["id"] not in ids]
        reviews.waiting = [one for one in reviews.waiting if one.change["id"] not in ids]

    def check_period(self) -> None:
        """Warn, once, of a period that has had its cycles and is of no use."""
        if not self._period_is_unchecked or self.stream.rows <= self._config.table.warmup:
            return
        period = self._config.table.period
        age = (self.stream.silence.pace if self._has_own_times else self._pace).age
        if age > MOST_CYCLES * seconds(period) and self.stream.has_unused_period:
            log.warning("%s: %s", self.stream.name, unused_period(period))
            self._period_is_unchecked = False

    def get_state(self) -> dict[str, Any]:
        """Whole if `unsaved` says so, and else a journal entry."""
        self._learn_pace()
        jobs = [job.get_state() for job in self.jobs]
        events = {
            "jobs": jobs,
            "arrivals": self._pace.get_state(),
            "clock_offset": self._clock_offset,
        }
        if self.unsaved.needs_whole:
            settings = {"format": PRESENT, "fingerprint": fingerprint(self._config.given)}
            settings |= {"learned_from": self.learned_from, "is_on_trial": bool(self.export_check)}
            return settings | events | {"stream": self.stream.get_state()}
        if not (self.unsaved.has_events or jobs or self.stream.reporter.is_waiting):
            return self.unsaved.samples()
        return self.unsaved.samples() | events | self.stream.told_state()

    def silence_state(self) -> dict[str, Any]:
        """As a stream that judged its silences by the samples' own times would have it."""
        state = self.stream.silence.get_state()
        if self._has_own_times:
            return state
        pace = deepcopy(self._pace)
        pace.hear(np.array(self._arrivals, float))
        return state | {"pace": pace.get_state() | {"last_time": self.stream.last_time}}

    def set_state(
        self,
        state: Mapping[str, Any],
        journal: Iterable[Mapping[str, Any]],
        complete: Callable[[Stream], None] = lambda stream: None,
    ) -> None:
        """`complete` works out what an older format has not stored."""
        stream = self.stream
        stream.set_state(state["stream"])
        complete(stream)
        self.learned_from = state["learned_from"]
        neighbours = stream.watch.neighbours
        # The other streams are not yet there, so one that follows them leaves these hours out.
        if all(neighbours.column_of(key) is not None for key in stream.watch.follows()):
            neighbours.join(Board())
        for entry in journal:
            # What this raises was recorded at the time, and `incidents` has it under its ids.
            stream.feed(entry["times"], entry["values"])
            if "incidents" in entry:
                state = entry
                stream.set_told_state(entry)
                complete(stream)
        self.jobs = [ReviewJob.from_state(job) for job in state["jobs"]]
        self._pace.set_state(state["arrivals"])
        self.first_row, self._clock_offset = stream.rows, state["clock_offset"]
        self.unsaved.resumed(stream.rows)
        self.listen_again()

    def succeed(self, old: "LiveStream") -> list[Alert]:
        """Take the place of one that is to learn afresh. Returns the ends of its incidents."""
        self.learned_from = export.name if (export := self.unread_export) else ""
        self._clock_offset, self.last_heard = old._clock_offset, old.last_heard
        # Or a sensor that dies just now would have no pace to be missed by.
        old._learn_pace()
        self.stream.reporter.incidents.away_until = old.stream.reporter.incidents.away_until
        self._pace = old._pace
        return [*old.unrecorded, *succeed(self.stream, old.stream, old.now)]

    def _follow_clocks(self, builder: BlockBuilder | None) -> None:
        """The machine's, or its device's, has been set."""
        step = self._clock.step()
        if step and self._has_own_times and self.stream.rows:
            self._clock_offset, step = self._clock_offset - step.seconds, None
        if step and builder and not self._has_own_times:
            waiting = builder.times[: self._waiting_rows]
            builder.times[: self._waiting_rows] = array("d", map(step.moved, waiting))
        if builder and builder.stepped:
            step, builder.stepped = clock.Step(builder.stepped), 0.0
            self._clock_offset += step.seconds
        if step:
            self.stream.set_clock(step)
            self._backlog = None
        self.unsaved.demand_whole()

    def _judge_silence(self, now: float, *, talks_soon: bool) -> Output:
        quiet, fixed = now - self.last_heard, self.stream.silence.fixed_limit
        if self._arrivals and not self._pace.usual_gap:  # The site may ask for it.
            self._learn_pace()
        if self.is_stale or quiet < (fixed or SHORTEST_STALE):
            return []
        self._learn_pace()
        if fixed or quiet >= self._limit(talks_soon=talks_soon):
            return self.stream.fall_silent(self.now, quiet)
        # Though it is too soon to call it stale, the samples for its reviews are not coming.
        if self.stream.reporter.reviews.waiting and quiet >= self._limit(talks_soon=True):
            return self.stream.finish_reviews()
        return []

    def _judge_export(
        self, export_check: "ExportCheck", times: Floats, values: Floats, output: Output
    ) -> Output:
        export_check.add(times, values)
        if export_check.is_failed_by(output, self._config):
            words = "%s learns afresh: with a row every %s, %s does not show what its readings do"
            log.warning(
                words, self.stream.name, duration(export_check.export_gap), self.learned_from
            )
            old, self.first_row = self.stream, 0
            self.stream = Stream(self._config, self.writer, own_times=self._has_own_times)
            if self._site:
                self.join(*self._site)
            self.stream.follow(old.channel_names, [one.unit for one in old.channels], old.texts)
            output = [item for block in export_check.blocks for item in self.stream.feed(*block)]
        elif not (export_check.is_over or self.stream.reporter.incidents.open):
            return output
        self.export_check = None
        self.unsaved.demand_whole()
        return output

    def _learn_pace(self) -> None:
        if self._arrivals:
            self._pace.hear(np.array(self._arrivals))
            del self._arrivals[:]

    def _limit(self, *, talks_soon: bool) -> float:
        """A device may send its readings in batches, or be played faster than it recorded them."""
        limit = self._pace.limit(talks_soon=talks_soon)
        own = self.stream.silence.pace.limit(talks_soon=True) if self._has_own_times else 0.0
        return max(limit, own)
