"""A stream in the daemon: its samples in waiting, its silence, reviews in hand and checkpoints."""

import json
import logging
import math
import secrets
import time
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..conditioning.season import MOST_CYCLES, unused_period
from ..config.streams import StreamConfig
from ..config.tables import seconds
from ..incidents.review import ReviewJob
from ..incidents.writer import AlertWriter
from ..intake.blocks import BlockBuilder
from ..memory.kernels.gaps import SHORTEST_STALE
from ..memory.pace import Pace
from ..store.database import FORMAT_VERSION
from ..stream import Output, Stream
from .calm import MOST_WAITING, Calm

SHORTEST_WAIT = 2.0
GROWTH = 4
YOUNG_ROWS = 128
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
        self.writer = AlertWriter(agent, name, secrets.token_hex(16), cap, dated=True)
        self.stream = Stream(config, self.writer, own_times=self._has_own_times)
        #: Monotonic, as are the arrivals, so that a jump of the clock is no silence.
        self.started = self.last_heard = time.monotonic()
        self._pace = Pace()
        self._arrivals: list[float] = []
        #: Reviews that have their window and are waiting for the reviewer.
        self.jobs: list[ReviewJob] = []
        self._saved_at, self._saved_rows = self.started, 0
        self.first_row = 0
        self._builder: BlockBuilder | None = None
        self._calm, self._waiting_rows, self._is_at_rest = Calm(), 0, False
        self._period_is_unchecked = bool(config.table.period)

    @property
    def is_stale(self) -> bool:
        return self.stream.silence.is_stale

    def hear(self, builder: BlockBuilder) -> Output:
        """New rows are in the builder. They may stay there until `flush`."""
        now, output = time.monotonic(), []
        if self.stream.silence.is_stale:
            output = self.stream.speak_again(time.time(), now - self.last_heard)
        self.last_heard = now
        self._arrivals.append(now)
        is_single = len(builder.rows) == self._waiting_rows + 1
        is_ordinary = is_single and self._calm.is_ordinary(builder.rows[-1])
        self._builder, self._waiting_rows = builder, len(builder.rows)
        if is_ordinary and self._is_at_rest and self._waiting_rows < MOST_WAITING:
            return output
        return output + self.flush()

    def flush(self) -> Output:
        if not (self._builder and self._waiting_rows):
            return []
        stream, self._waiting_rows = self.stream, 0
        if len(self._arrivals) >= MOST_WAITING:
            self._learn_pace()
        for name in self._builder.names[len(stream.channels) :]:
            stream.add_channel(name)
        output = stream.feed(*self._builder.take())
        self._is_at_rest = stream.is_at_rest
        return output

    def listen_again(self) -> None:
        """The time in which the agent was deaf is not the sensor's silence."""
        self._learn_pace()
        self._pace.last_time = math.nan
        self.stream.silence.excuse()
        if not self.is_stale:
            self.last_heard = time.monotonic()

    def check_silence(self, now: float, *, talks_soon: bool) -> Output:
        quiet, fixed = now - self.last_heard, self.stream.silence.fixed_limit
        if self.is_stale or quiet < (fixed or SHORTEST_STALE):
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

    def check_period(self) -> None:
        """Warn, once, of a period that has had its cycles and is of no use."""
        if not self._period_is_unchecked or self.stream.rows <= self._config.table.warmup:
            return
        period = self._config.table.period
        age = (self.stream.silence.pace if self._has_own_times else self._pace).age
        if age > MOST_CYCLES * seconds(period) and self.stream.has_unused_period:
            log.warning("%s: %s", self.stream.name, unused_period(period))
            self._period_is_unchecked = False

    def is_due(self, now: float, every: float) -> bool:
        """A young stream is also saved as it grows, lest an early crash cost its warm-up."""
        rows, waited = self.stream.rows, now - self._saved_at
        has_grown = rows > GROWTH * self._saved_rows or self._saved_rows < YOUNG_ROWS <= rows
        return self.has_unsaved_samples and waited >= (
            min(every, SHORTEST_WAIT) if has_grown else every
        )

    def save_soon(self) -> None:
        self._saved_rows = -1

    @property
    def has_unsaved_samples(self) -> bool:
        return self.stream.rows != self._saved_rows

    def get_state(self) -> dict[str, Any]:
        self._saved_at, self._saved_rows = time.monotonic(), self.stream.rows
        self._learn_pace()
        return {
            "format": FORMAT_VERSION,
            "fingerprint": fingerprint(self._config.given),
            "stream": self.stream.get_state(),
            "jobs": [job.get_state() for job in self.jobs],
            "arrivals": self._pace.get_state(),
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        self.stream.set_state(state["stream"])
        self.jobs = [ReviewJob.from_state(job) for job in state["jobs"]]
        self._pace.set_state(state["arrivals"])
        self.first_row = self._saved_rows = self.stream.rows
        self.listen_again()

    def _learn_pace(self) -> None:
        if self._arrivals:
            self._pace.hear(np.array(self._arrivals))
            self._arrivals = []

    def _limit(self, *, talks_soon: bool) -> float:
        """A device may send its readings in batches, or be played faster than it recorded them."""
        limit = self._pace.limit(talks_soon=talks_soon)
        own = self.stream.silence.pace.limit(talks_soon=True) if self._has_own_times else 0.0
        return max(limit, own)
