"""A stream in the daemon: the pipeline, plus its silence, reviews in hand and checkpoints."""

import json
import secrets
import time
from typing import Any

from ..api.alert import Alert
from ..config.streams import StreamConfig
from ..config.tables import seconds
from ..intake.blocks import BlockBuilder
from ..pipeline import wording
from ..pipeline.alerts import AlertWriter
from ..pipeline.review import ReviewJob
from ..pipeline.snapshot import restore, snapshot
from ..pipeline.stream import Stream
from .calm import MOST_WAITING, Calm
from .silence import UNKNOWN_PACE_STALE, Silence

SHORTEST_WAIT = 2.0
GROWTH = 4
YOUNG_ROWS = 128
#: The keys that decide what a stream has learned. Changing any other keeps its state.
LEARNING_KEYS = (
    *("serial", "topic", "format", "channels", "ignore", "split_by", "scale", "offset"),
    *("missing", "time", "period", "warmup", "detector"),
)


def fingerprint(config: StreamConfig) -> str:
    """From the table as written, so that a new release's new defaults reset nothing."""
    given = {key: config.given[key] for key in LEARNING_KEYS if key in config.given}
    return json.dumps([given, [choice.plugin.name for choice in config.detectors]], sort_keys=True)


class LiveStream:
    def __init__(self, config: StreamConfig, agent: str, name: str) -> None:
        self._config, self._table = config, config.table
        cap = config.table.max_alerts_per_hour
        self.writer = AlertWriter(agent, name, secrets.token_hex(16), cap, dated=True)
        self.stream = Stream(config, self.writer)
        self.started = time.monotonic()
        self.silence = Silence(self.started)
        self._stale_was_published = False
        #: Reviews that have their window and are waiting for the reviewer.
        self.jobs: list[ReviewJob] = []
        self._saved_at, self._saved_rows = self.started, 0
        self.first_row = 0
        self._builder: BlockBuilder | None = None
        self._calm, self._waiting_rows, self._is_at_rest = Calm(), 0, False

    def hear(self, builder: BlockBuilder) -> list[Alert | ReviewJob]:
        """New rows are in the builder. They may stay there until `flush`."""
        now = time.monotonic()
        recovery = self._recover(now) if self.silence.is_stale else []
        self.silence.hear(now)
        is_single = len(builder.rows) == self._waiting_rows + 1
        is_ordinary = is_single and self._calm.is_ordinary(builder.rows[-1])
        self._builder, self._waiting_rows = builder, len(builder.rows)
        if is_ordinary and self._is_at_rest and self._waiting_rows < MOST_WAITING:
            return [*recovery]
        return [*recovery, *self.flush()]

    def flush(self) -> list[Alert | ReviewJob]:
        if not (self._builder and self._waiting_rows):
            return []
        stream, self._waiting_rows = self.stream, 0
        for name in self._builder.names[len(stream.channels) :]:
            stream.add_channel(name)
        output = stream.feed(*self._builder.take())
        self._is_at_rest = stream.is_at_rest
        return output

    def check_silence(self, now: float, *, talks_soon: bool) -> list[Alert | ReviewJob]:
        quiet = now - self.silence.last_heard
        limit = seconds(self._table.stale_after) or self.silence.limit(talks_soon=talks_soon)
        if self.silence.is_stale or quiet < (limit or UNKNOWN_PACE_STALE):
            return []
        # The samples that its reviews wait for may never come.
        output = self.stream.finish_reviews()
        if limit:
            self.silence.is_stale = True
            self._stale_was_published = self._table.stale and self.writer.admit(time.time())
            if self._stale_was_published:
                message = f"has sent nothing for {wording.duration(quiet)}"
                output.append(self._silence_alert("stale", quiet, message))
        return output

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
        silence = self.silence
        return {
            "fingerprint": fingerprint(self._config),
            "pipeline": snapshot(self.stream),
            "jobs": [vars(job) for job in self.jobs],
            "silence": [silence.longest_gap, silence.gaps, silence.is_stale],
            "stale_was_published": self._stale_was_published,
        }

    def set_state(self, state: dict[str, Any]) -> None:
        restore(self.stream, state["pipeline"])
        self.jobs = [ReviewJob(**job) for job in state["jobs"]]
        self.silence = Silence(time.monotonic(), *state["silence"])
        self._stale_was_published = state["stale_was_published"]
        self.first_row = self._saved_rows = self.stream.rows

    def _recover(self, now: float) -> list[Alert]:
        self.silence.is_stale = False
        if not self._stale_was_published:
            return []
        quiet = now - self.silence.last_heard
        message = f"is sending again after {wording.duration(quiet)}"
        return [self._silence_alert("recovered", quiet, message) | {"recovers": "stale"}]

    def _silence_alert(self, event_type: str, quiet: float, message: str) -> Alert:
        return self.writer.write(
            event_type,
            self.stream.rows,
            time.time(),
            channels=[channel.name for channel in self.stream.channels],
            silent_seconds=round(quiet, 1),
            message=f"{self.stream.name} {message}",
        )
