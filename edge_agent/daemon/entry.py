"""One `[[stream]]` table at work: its source, its router and its streams.

Input is dealt with on the source's own thread. So a busy agent reads more slowly, which pushes
back on the sender, and no queue of samples can grow.
"""

import logging
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

from .. import codec
from ..api.alert import Alert
from ..api.errors import describe
from ..config.streams import StreamConfig
from ..incidents.review import ReviewJob
from ..intake.router import Router
from ..mqtt.subscriber import Subscriber, Subscription
from ..store import format_1
from ..store.database import Checkpoint
from .live_stream import LiveStream, fingerprint

FORGOTTEN_AFTER = 6 * 3600.0

log = logging.getLogger(__name__)


class Services(Protocol):
    """What an entry needs of the agent."""

    name: str
    subscriber: Subscriber

    def record(self, alerts: Sequence[Alert], checkpoints: Sequence[Checkpoint]) -> None: ...

    def review_later(self, work: Callable[[], None]) -> bool: ...

    def source_settled(self) -> None: ...


class Entry:
    """It is the `Feed` of its source."""

    def __init__(self, config: StreamConfig, services: Services) -> None:
        assert config.source is not None
        self.config, self.name, self._services = config, config.table.name, services
        self.router = Router(config)
        self.streams: dict[str, LiveStream] = {}
        self.lock = threading.RLock()
        self.source = config.source.plugin(config.source.options, self)
        #: Why the source is not open: None before its first try, and empty while it is open.
        self.problem: str | None = None
        self._sensor_can_be_heard = False
        self._stopped = self._closed = False

    def resume(self, checkpoint: Checkpoint) -> bool:
        """False if the checkpoint is of no use any more."""
        live = LiveStream(self.config, self._services.name, checkpoint.stream)
        try:
            state = codec.decode(checkpoint.state)
            if "format" not in state:
                old = fingerprint(format_1.settings(state))
                state = format_1.upgrade(state, self.config) | {"fingerprint": old}
            if state["fingerprint"] != fingerprint(self.config.given):
                log.info("%s starts afresh, since its settings have changed", checkpoint.stream)
                return False
            if not self.router.routes.owns(tuple(state["router"]["key"])):
                return False
            live.set_state(state)
            self.router.set_state(state["router"], live.stream.channel_names)
        except Exception as error:
            log.error("%s starts afresh: its checkpoint is unusable: %s", checkpoint.stream, error)
            return False
        self.streams[checkpoint.stream] = live
        return True

    def start(self) -> None:
        for failure in self.config.failures:
            log.error("%s goes on without a plugin: %s", self.name, failure)
        with self.lock:
            for live in self.streams.values():
                jobs, live.jobs = live.jobs, []
                self._hand_over(live, list(jobs))
        try:
            self.source.start()
        except Exception as error:
            self.closed(f"the source {self.source.name} failed: {describe(error)}")

    def stop_input(self) -> None:
        """Close the source, and send the reviews that wait for samples off without them."""
        self.source.stop()
        self._services.subscriber.remove(self)
        with self.lock:
            self._stopped = True
            for live in self.streams.values():
                self._hand_over(live, live.flush() + live.stream.finish())

    def close(self) -> None:
        """The last checkpoint. A review that ends later is left to whoever resumes from it."""
        with self.lock:
            for live in self.streams.values():
                if live.has_unsaved_samples or live.jobs:
                    self.save(live)
            self._closed = True

    def message(self, payload: bytes, device: Sequence[str] = ()) -> None:
        with self.lock:
            if not self._stopped:
                self.router.message(payload, tuple(device), time.time())
                self._drain()

    def data(self, chunk: bytes) -> None:
        with self.lock:
            if not self._stopped:
                self.router.data(chunk, time.time())
                self._drain()

    def opened(self, *, mid_line: bool = False) -> None:
        with self.lock:
            if self.problem != "":
                log.info("%s: %s is open", self.name, self.config.address)
            self.router.decoder.reopen(mid_line=mid_line)
            self._settle("", can_be_heard=True)

    def closed(self, reason: str, *, by_sensor: bool = True) -> None:
        with self.lock:
            if by_sensor and reason != self.problem:
                log.warning("%s: %s", self.name, reason)
            self._settle(reason, can_be_heard=by_sensor)

    def subscribe(self, topic: str, qos: int, receive: Callable[[str, bytes], None]) -> None:
        self._services.subscriber.add(Subscription(topic, qos, receive, self))

    def tick(self, now: float, checkpoint_every: float) -> list[LiveStream]:
        """Take the samples that wait, judge silences, and return the streams due a save."""
        due = []
        for live in list(self.streams.values()):
            with self.lock:
                output = live.flush() + live.overdue_reviews(now)
                live.check_period()
                if self._sensor_can_be_heard:
                    output += live.check_silence(now, talks_soon=self.source.talks_soon)
                if output:
                    self._hand_over(live, output)
                due += [live] if live.is_due(now, checkpoint_every) else []
        return due

    def make_room(self, now: float) -> list[str]:
        """If no new device can be taken in, forget a long-silent stream. Returns its name."""
        with self.lock:
            if not self.router.routes.is_full or () in self.router.routes.by_key:
                return []
            name, live = min(self.streams.items(), key=lambda item: item[1].last_heard)
            if now - live.last_heard < FORGOTTEN_AFTER or live.jobs:
                return []
            log.info("%s has long been silent, and is forgotten to make room", name)
            del self.streams[name]
            self.router.forget(name)
            return [name]

    def save(self, live: LiveStream, alerts: Sequence[Alert] = ()) -> None:
        with self.lock:
            self._services.record(alerts, self._checkpoint(live, is_urgent=bool(alerts)))

    def _settle(self, problem: str, *, can_be_heard: bool) -> None:
        if can_be_heard and not self._sensor_can_be_heard:
            for live in self.streams.values():
                live.listen_again()
        routes = self.router.routes
        if self.source.is_one_device and not self.config.table.split_by and routes.owns(()):
            # It exists before its first sample, so that a sensor that never speaks goes stale.
            self._stream((routes.by_key.get(()) or routes.add(routes.new(()))).name)
        self.problem, self._sensor_can_be_heard = problem, can_be_heard
        self._services.source_settled()

    def _stream(self, name: str) -> LiveStream:
        if name not in self.streams:
            self.streams[name] = LiveStream(self.config, self._services.name, name)
        return self.streams[name]

    def _drain(self) -> None:
        for name, builder in self.router.touched().items():
            live = self.streams.get(name) or self._stream(name)
            if output := live.hear(builder):
                self._hand_over(live, output)

    def _hand_over(self, live: LiveStream, output: list[Alert | ReviewJob]) -> None:
        jobs = [item for item in output if isinstance(item, ReviewJob)]
        live.jobs += jobs
        if alerts := [item for item in output if not isinstance(item, ReviewJob)]:
            self.save(live, alerts)
        for job in jobs:
            if not self._services.review_later(partial(self._review, live, job)):
                live.jobs.remove(job)
                self.router.tally.add("dropped_reviews", "the reviewer is too far behind")

    def _review(self, live: LiveStream, job: ReviewJob) -> None:
        alert = self.config.reviewer and job.run(self.config.reviewer, live.writer)
        # Outside the lock, since intake must not wait for the disk. A crash before the next
        # checkpoint only repeats the review, under the same id.
        if alert and not self._closed:
            self._services.record([alert], [])
        with self.lock:
            live.jobs.remove(job)
            live.save_soon()

    def _checkpoint(self, live: LiveStream, *, is_urgent: bool) -> list[Checkpoint]:
        name = live.stream.name
        try:
            state = live.get_state() | {"router": self.router.get_state(name)}
            return [Checkpoint(name, self.name, codec.encode(state, compress=not is_urgent))]
        except Exception as error:
            if self.router.tally.may_warn("checkpoint"):
                log.error("%s cannot be saved: %s", name, describe(error))
            return []
