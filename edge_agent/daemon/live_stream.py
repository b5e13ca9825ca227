"""A stream in the daemon: its samples in waiting, its silence, reviews in hand and checkpoints."""

import json
import logging
import math
import os
import time
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..api.arrays import Floats
from ..conditioning.season import MOST_CYCLES, unused_period
from ..config.streams import StreamConfig
from ..config.values import seconds
from ..incidents.review import ReviewJob
from ..incidents.wording import duration
from ..incidents.writer import AlertWriter
from ..intake.blocks import BlockBuilder
from ..memory.kernels.gaps import SHORTEST_STALE
from ..memory.pace import Pace
from ..stream import Output, Stream
from .backlog import Backlog
from .saving import Unsaved
from .waiting import MOST_WAITING, LateRange

if TYPE_CHECKING:
    from .past import Trial

STATE_FORMAT = 2
#: The keys that decide what a stream's readings are. Changing any other keeps what it has learned.
LEARNING_KEYS = (
    *("serial", "topic", "format", "channels", "ignore", "split_by", "scale", "offset"),
    *("missing", "time", "warmup"),
)

log = logging.getLogger(__name__)


def fingerprint(given: Mapping[str, Any]) -> str:
    """From the table as written, so that a new release's new defaults reset nothing."""
    return json.dumps({key: given[key] for key in LEARNING_KEYS if key in given}, sort_keys=True)


class LiveStream:
    def __init__(self, config: StreamConfig, agent: str, name: str) -> None:
        self._config, self._has_own_times = config, config.table.time != "arrival"
        cap = config.table.max_alerts_per_hour
        self.writer = AlertWriter(agent, name, os.urandom(16).hex(), cap, dated=True)
        self.stream = Stream(config, self.writer, own_times=self._has_own_times)
        #: Monotonic, as are the arrivals, so that a jump of the clock is no silence.
        self.started = self.last_heard = time.monotonic()
        self._pace = Pace()
        self._arrivals: list[float] = []
        #: Reviews that have their window and are waiting for the reviewer.
        self.jobs: list[ReviewJob] = []
        self.unsaved = Unsaved()
        self._backlog: Backlog | None = None
        self.first_row = 0
        self._builder: BlockBuilder | None = None
        self._units: list[str] = []
        self._range, self._waiting_rows, self._is_at_rest = LateRange(config.table), 0, False
        self._period_is_unchecked = bool(config.table.period)
        #: The name of the export that it has learned from, or is not to.
        self.learned_from = ""
        self.trial: Trial | None = None

    @property
    def state(self) -> str:
        if self.is_stale:
            return "stale"
        if self.stream.reporter.fusion.stuck:
            return "stuck"
        is_watching = any(channel.recent.count for channel in self.stream.channels)
        return "watching" if is_watching else "warming up"

    @property
    def unread_export(self) -> Path | None:
        export = self._config.export_for(self.stream.name)
        return export if export and export.name != self.learned_from else None

    @property
    def is_stale(self) -> bool:
        return self.stream.silence.is_stale

    def hear(self, builder: BlockBuilder) -> Output:
        """New rows are in the builder. They may stay there until `flush`."""
        now, output = time.monotonic(), []
        if self.stream.silence.is_stale:
            output = self.stream.speak_again(time.time(), now - self.last_heard)
        self.last_heard = now
        if self._backlog and not self._backlog.is_over(now):
            dated = list(map(self._backlog.date, builder.times[self._waiting_rows :]))
            if not self._has_own_times:
                builder.times[self._waiting_rows :] = dated
        else:
            self._backlog = None
            self._arrivals.append(now)
        rows = builder.rows
        is_ordinary = len(rows) == self._waiting_rows + 1 and self._range.holds(rows[-1])
        self._builder, self._waiting_rows = builder, len(rows)
        if is_ordinary and self._is_at_rest and len(rows) < MOST_WAITING:
            return output
        return output + self.flush()

    def flush(self) -> Output:
        if not (self._builder and self._waiting_rows):
            return []
        stream, self._waiting_rows = self.stream, 0
        if len(self._arrivals) >= MOST_WAITING:
            self._learn_pace()
        if self._builder.units != self._units:
            self._units = list(self._builder.units)
            stream.follow(self._builder.names, self._units)
        times, values = self._builder.take()
        if not stream.rows and (export := self.unread_export):
            from .past import learn

            self.trial = learn(stream, export, float(times[0]))
            self.learned_from = export.name if stream.rows else ""
            self.first_row = stream.rows
            self.unsaved.demand_whole()
        self.unsaved.add(times, values)
        output = stream.feed(times, values)
        if self.trial:
            output = self._judge_export(self.trial, times, values, output)
        self._is_at_rest = self.stream.is_at_rest
        self._range.follow(self.stream.channels, self.stream.rows)
        return output

    def listen_again(self) -> None:
        """The time in which the agent was deaf is not the sensor's silence."""
        self._learn_pace()
        self._pace.last_time = math.nan
        self.stream.silence.excuse()
        if not self.is_stale:
            self.last_heard = time.monotonic()

    def expect_backlog(self) -> None:
        """What comes next may have waited at the broker, and says nothing of the sensor's pace."""
        self._learn_pace()
        if (
            gap := self.stream.silence.pace.usual_gap
            if self._has_own_times
            else self._pace.usual_gap
        ):
            self._backlog = Backlog(self.stream.last_time, gap, time.monotonic())

    def check_silence(self, now: float, *, talks_soon: bool) -> Output:
        quiet, fixed = now - self.last_heard, self.stream.silence.fixed_limit
        if self.is_stale or quiet < max(fixed or SHORTEST_STALE, self.stream.silence.pardoned):
            return []
        self._learn_pace()
        if fixed or quiet >= self._limit(talks_soon=talks_soon):
            return self.stream.fall_silent(time.time(), quiet)
        # Though it is too soon to call it stale, the samples for its reviews are not coming.
        if self.stream.reporter.awaited and quiet >= self._limit(talks_soon=True):
            return self.stream.finish_reviews()
        return []

    def overdue_reviews(self, now: float) -> Output:
        """By the stream's own clock, which has gone on since it was last heard."""
        if not self.stream.reporter.awaited:
            return []
        return self.stream.overdue_reviews(self.stream.last_time + now - self.last_heard)

    def drop_reviews(self, ids: Collection[str]) -> None:
        """Of the changes with these ids, since they have been published."""
        reporter = self.stream.reporter
        self.jobs = [job for job in self.jobs if job.change["id"] not in ids]
        reporter.awaited = [one for one in reporter.awaited if one.change["id"] not in ids]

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
        events = {"jobs": jobs, "arrivals": self._pace.get_state()}
        if self.unsaved.needs_whole:
            settings = {"format": STATE_FORMAT, "fingerprint": fingerprint(self._config.given)}
            settings |= {"learned_from": self.learned_from, "is_on_trial": bool(self.trial)}
            return settings | events | {"stream": self.stream.get_state()}
        if not (self.unsaved.has_events or jobs or self.stream.reporter.is_waiting):
            return self.unsaved.samples()
        told = {
            "incidents": self.stream.reporter.get_state(),
            "silence": self.stream.silence.get_state(),
        }
        return self.unsaved.samples() | events | told

    def set_state(self, state: Mapping[str, Any], journal: Iterable[Mapping[str, Any]]) -> None:
        stream = self.stream
        stream.set_state(state["stream"])
        self.learned_from = state.get("learned_from", "")
        for entry in journal:
            # What this raises was recorded at the time, and `incidents` has it under its ids.
            stream.feed(entry["times"], entry["values"])
            if "incidents" in entry:
                state = entry
                stream.reporter.set_state(entry["incidents"])
                stream.silence.set_state(entry["silence"])
        self.jobs = [ReviewJob.from_state(job) for job in state["jobs"]]
        self._pace.set_state(state["arrivals"])
        self.first_row = stream.rows
        self.unsaved.resumed(stream.rows)
        self.listen_again()

    def _judge_export(
        self, trial: "Trial", times: Floats, values: Floats, output: Output
    ) -> Output:
        trial.add(times, values)
        if trial.is_failed_by(output):
            words = "%s learns afresh: with a row every %s, %s does not show what its readings do"
            log.warning(words, self.stream.name, duration(trial.export_gap), self.learned_from)
            old, self.first_row = self.stream, 0
            self.stream = Stream(self._config, self.writer, own_times=self._has_own_times)
            self.stream.follow(old.channel_names, [channel.unit for channel in old.channels])
            output = [item for block in trial.blocks for item in self.stream.feed(*block)]
        elif not (trial.is_over or self.stream.open_incidents):
            return output
        self.trial = None
        self.unsaved.demand_whole()
        return output

    def _learn_pace(self) -> None:
        if self._arrivals:
            self._pace.hear(np.array(self._arrivals))
            self._arrivals = []

    def _limit(self, *, talks_soon: bool) -> float:
        """A device may send its readings in batches, or be played faster than it recorded them."""
        limit = self._pace.limit(talks_soon=talks_soon)
        own = self.stream.silence.pace.limit(talks_soon=True) if self._has_own_times else 0.0
        return max(limit, own)
