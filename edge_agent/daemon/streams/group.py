"""One `[[stream]]` table at work: its source, its router and its streams.

Input is dealt with on the source's own thread. So a busy agent reads more slowly, which pushes
back on the sender, and no queue of samples can grow.
"""

import contextlib
import logging
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Protocol

from ... import codec
from ...api.alert import Alert
from ...api.errors import UserError
from ...common import clock
from ...common.error_words import NO_MEMORY, describe
from ...config.streams import StreamConfig
from ...formats.over_limit import OverLimit
from ...incidents.incident import State
from ...incidents.review import ReviewJob
from ...intake.blocks import ChannelBudget
from ...intake.router import Router
from ...intake.selection import BY_CHANNEL, OF_STATES, misspelt_channels
from ...memory.board import Board
from ...mqtt.subscriber import Reminder, Subscriber, Subscription
from ...site.taps import Receiver, Taps
from ...store.database import Checkpoint
from ..saving.resuming import revive
from . import samples_first
from .live_stream import LiveStream

FORGOTTEN_AFTER = 6 * 3600.0

log = logging.getLogger(__name__)


class Services(Protocol):
    """What a group needs of the agent."""

    name: str
    subscriber: Subscriber

    def record(self, alerts: Sequence[Alert], checkpoints: Sequence[Checkpoint]) -> None: ...

    def review_later(self, work: Callable[[], None]) -> bool: ...

    def source_settled(self) -> None: ...

    def rename(self, old: str, new: str) -> str: ...


class StreamGroup:
    """It is the `Feed` of its source."""

    def __init__(
        self,
        config: StreamConfig,
        services: Services,
        budget: ChannelBudget | None = None,
        board: Board | None = None,
        taps: Taps | None = None,
    ) -> None:
        """The last three are shared by all of a site's groups."""
        self._board, self.taps = Board() if board is None else board, taps or Taps()
        assert config.source is not None
        self.config, self.name, self._services = config, config.table.name, services
        self.router = Router(config, budget=budget)
        self.router.on_new_id = self._take_new_id
        self.streams: dict[str, LiveStream] = {}
        self.lock = threading.RLock()
        self.source = config.source.plugin(config.source.options, self)
        self.router.decoder.format_for = self.source.format_for
        #: Why the source is not open: None before its first try, and empty while it is open.
        self.problem: str | None = None
        self._postponed_reviews: list[tuple[LiveStream, ReviewJob]] = []
        self.can_be_heard = False
        self._stopped = self._closed = self._has_checked_names = False
        #: Whether a message has come at QoS 1 or 2, whose sender trusts that it is kept.
        self._is_assured = False

    def resume(self, checkpoint: Checkpoint) -> bool:
        """False if the stream does not go on from it. Of two, it takes the one that knows more."""
        name, routes = checkpoint.stream, self.router.routes
        if checkpoint.is_replaced and name in routes.postponed:
            return False
        with self.lock:
            routes.postponed.pop(name, None)
            try:
                return self._take_over(checkpoint)
            except (MemoryError, OverLimit) as error:
                if name not in self.streams:
                    self._postpone(name, str(error) if isinstance(error, OverLimit) else NO_MEMORY)
            except Exception as error:
                level = logging.DEBUG if checkpoint.is_replaced else logging.ERROR
                words = "%s starts afresh: its checkpoint is unusable, and is kept: %s"
                log.log(level, words, name, describe(error))
            return False

    def restart_reviews(self, live: LiveStream) -> None:
        with self.lock:
            jobs, live.jobs = live.jobs, []
            self.hand_over(live, list(jobs))

    def retry_reviews(self) -> None:
        with self.lock:
            postponed, self._postponed_reviews = self._postponed_reviews, []
            for live, job in postponed:
                live.jobs.remove(job)
                self.hand_over(live, [job])

    def start(self) -> None:
        for failure in self.config.failures:
            log.error("%s goes on without a plugin: %s", self.name, failure)
        for live in list(self.streams.values()):
            self.restart_reviews(live)
        try:
            self.source.start()
        except Exception as error:
            self.closed(f"the source {self.source.name} failed: {describe(error)}")

    def stop_input(self) -> None:
        """Close the source, and send the reviews that wait for samples off without them."""
        self.source.stop()
        self._services.subscriber.remove(self)
        self.taps.remove(self)
        with self.lock:
            self._stopped = True
            for live in list(self.streams.values()):
                self.hand_over(live, live.flush() + live.stream.finish())

    def close(self) -> None:
        """The last checkpoint. A review that ends later is left to whoever resumes from it."""
        with self.lock:
            for live in list(self.streams.values()):
                unsaved = live.unsaved
                if unsaved.has_samples or unsaved.has_journal or unsaved.has_events or live.jobs:
                    unsaved.needs_whole = True
                    self.save(live)
            self._closed = True
            for live in self.streams.values():
                live.leave()
            for name in list(self.router.routes.by_name):
                self.router.forget(name)

    def message(self, payload: bytes, device: Sequence[str] = ()) -> None:
        self._take(payload, tuple(device))

    def data(self, chunk: bytes) -> None:
        self._take(chunk, None)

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

    def expect_backlog(self) -> None:
        with self.lock:
            for live in list(self.streams.values()):
                if output := live.flush():
                    self.hand_over(live, output)
                live.expect_backlog()

    def subscribe(self, topic: str, qos: int, receive: Callable[[str, bytes], None]) -> None:
        self._services.subscriber.add(
            Subscription(topic, qos, receive, self, self.expect_backlog, on_assured=self.assure)
        )

    def assure(self, topic: str, payload: bytes) -> None:
        self._is_assured = True

    def keep_publishing(self, topic: str, payload: bytes, every: float) -> None:
        self._services.subscriber.add_reminder(Reminder(topic, payload, every, self))

    def publish(self, topic: str, payload: bytes) -> None:
        self._services.subscriber.publish(topic, payload)

    def offline(self, device: Sequence[str] = ()) -> None:
        with self.lock:
            routes = self.router.routes
            for key, route in list(routes.by_key.items()):
                if routes.device_of(key) == tuple(device) and route.name in self.streams:
                    self.went_offline(self.streams[route.name])

    def tap(self, keys: Sequence[str], receive: Receiver) -> None:
        self.taps.add(self, keys, receive)

    def went_offline(self, live: LiveStream) -> None:
        """Its device's last will has come."""
        with self.lock:
            if self._is_current(live) and not live.is_stale:
                self.hand_over(live, live.flush() + live.go_offline())

    def tick(self, now: float, checkpoint_every: float) -> list[LiveStream]:
        """Take the samples that wait, judge silences, and return the streams due a save."""
        due = []
        with self.lock:
            self.router.tell_of_housekeeping()
        for live in list(self.streams.values()):
            with self.lock:
                try:
                    self._tend(live, now)
                except MemoryError:
                    self._give_up(live.stream.name)
                    continue
                live.unsaved.is_assured = self._is_assured
                if live.unsaved.is_due(now, checkpoint_every, live.stream.rows):
                    due.append(live)
        return due

    def log_samples(self, write: Callable[[str, str, Mapping[str, Any]], None]) -> None:
        """Hand `write` a journal entry of each stream's new samples, or have it saved whole."""
        for name, live in list(self.streams.items()) if self._is_assured else ():
            with self.lock:
                if live.unsaved.is_exposed:
                    live.unsaved.demand_whole()
                elif live.unsaved.has_unlogged and self._is_current(live):
                    try:
                        write(name, self.name, self._state(live) | live.unsaved.take_unlogged())
                    except Exception:
                        live.unsaved.demand_whole()  # Which says what is wrong, if it fails too.

    def make_room(self, now: float) -> list[str]:
        """If no new device can be taken in, forget a long-silent stream. Returns its name."""
        with self.lock:
            if not self.router.routes.is_full or () in self.router.routes.by_key:
                return []
            name, live = min(self.streams.items(), key=lambda item: item[1].last_heard)
            if now - live.last_heard < FORGOTTEN_AFTER or live.jobs:
                return []
            log.info("%s has long been silent, and is forgotten to make room", name)
            self.forget(name)
            return [name]

    def forget(self, name: str) -> None:
        """Its checkpoints are the caller's to delete."""
        with self.lock:
            live = self.streams[name]
            self.hand_over(
                live, [*live.flush(), *live.stream.end_symptoms(State.FORGOTTEN, live.now)]
            )
            self.drop(name)

    def drop(self, name: str) -> bool:
        """Without a word. False if there was no such stream."""
        if live := self.streams.pop(name, None):
            live.leave()
            self.router.forget(name)
        return live is not None

    def relearn(self, name: str) -> None:
        with self.lock:
            old, kept = self.streams[name], self.router.get_state(name)
            self.hand_over(old, old.flush())
            self.router.forget(name)
            self.router.set_state(kept, old.stream.channel_names)
            live = self._install(LiveStream(self.config, self._services.name, name))
            self.save(live, live.succeed(old))

    def save(self, live: LiveStream, alerts: Sequence[Alert] = ()) -> None:
        with self.lock:
            if not self._is_current(live):
                return
            alerts, live.unrecorded = [*live.unrecorded, *alerts], []
            live.unsaved.has_events |= bool(alerts)
            try:
                self._services.record(alerts, self._checkpoint(live, has_alerts=bool(alerts)))
            except MemoryError:
                self._give_up(live.stream.name)

    def _is_current(self, live: LiveStream) -> bool:
        return self.streams.get(live.stream.name) is live and not self._closed

    def _tend(self, live: LiveStream, now: float) -> None:
        output = live.flush() + live.pass_time()
        live.check_period()
        if self.can_be_heard:
            output += live.check_silence(now, talks_soon=self.source.talks_soon)
        if output:
            self.hand_over(live, output)
        self._check_names(live)

    def _take_over(self, checkpoint: Checkpoint) -> bool:
        name, routes = checkpoint.stream, self.router.routes
        if routes.budget.left <= 0 and name not in self.streams:
            raise OverLimit(routes.budget.no_room)
        revived = revive(checkpoint, self.config, self._services.name)
        if revived is None:
            if not checkpoint.is_replaced:
                log.info(
                    "%s starts afresh, since its settings have changed%s",
                    name,
                    " or it has an export" * bool(self.config.table.learn_from),
                )
            return False
        live, router = revived
        other = self.streams.get(name)
        if not routes.owns(tuple(router["key"])) or (other and _learned(other) >= _learned(live)):
            return False
        self.drop(name)
        self.router.set_state(router, live.stream.channel_names)
        self._install(live)
        return True

    def _install(self, live: LiveStream) -> LiveStream:
        self.streams[live.stream.name] = live
        live.join(self._board, self.taps)
        return live

    def _take_new_id(self, old: str, new: str) -> None:
        self._drain()
        try:
            log.info("%s", self._services.rename(old, new))
        except UserError as error:
            log.error("%s keeps its past: %s", old, error)

    def _postpone(self, name: str, why: str) -> None:
        self.router.routes.postponed[name] = why
        if self.router.unused.may_warn("postponed"):
            log.error("%s is not watched for now, and its checkpoint is kept: %s", name, why)

    def _give_up(self, name: str) -> None:
        """It was cut off in mid-step, so it will go on from its checkpoint instead."""
        if self.drop(name):
            self._postpone(name, NO_MEMORY)

    def _check_names(self, live: LiveStream) -> None:
        table = self.config.table
        if self._has_checked_names or live.stream.rows - live.first_row < table.warmup:
            return
        self._has_checked_names = True
        routes = self.router.routes.by_name.values()
        names = list(dict.fromkeys(n for route in routes for n in route.builder.known_fields))
        keys = (*BY_CHANNEL, *OF_STATES, "channels", "ignore")
        for warning in misspelt_channels(table, names, keys):
            log.warning("%s: so far, %s", self.name, warning)

    def _settle(self, problem: str, *, can_be_heard: bool) -> None:
        if can_be_heard and not self.can_be_heard:
            for live in self.streams.values():
                live.listen_again()
        routes = self.router.routes
        expected = [()] if self.source.is_one_device else map(tuple, self.source.devices)
        for key in () if self.config.table.split_by else filter(routes.owns, expected):
            # It exists before its first sample, so that a sensor that never speaks goes stale.
            with contextlib.suppress(OverLimit):
                self._stream((routes.by_key.get(key) or routes.add(routes.new(key))).name)
        self.problem, self.can_be_heard = problem, can_be_heard
        self.source.hearing_changed(can_be_heard)
        self._services.source_settled()

    def _stream(self, name: str) -> LiveStream:
        live = self.streams.get(name)
        return live or self._install(LiveStream(self.config, self._services.name, name))

    def _take(self, data: bytes, device: tuple[str, ...] | None) -> None:
        """A device's message, or with no device the next chunk of a byte stream."""
        # Before the lock, so that a review which holds it does not go straight on.
        samples_first.claims.add(self)
        try:
            with self.lock:
                if self._stopped:
                    return
                if device is None:
                    self.router.data(data, clock.now())
                else:
                    self.router.message(data, device, clock.now())
                self._drain()
        finally:
            samples_first.claims.discard(self)

    def _drain(self) -> None:
        for name, builder in self.router.touched().items():
            live = self.streams.get(name) or self._stream(name)
            try:
                if output := live.hear(builder):
                    self.hand_over(live, output)
            except MemoryError:
                self._give_up(name)

    def hand_over(self, live: LiveStream, output: list[Alert | ReviewJob]) -> None:
        jobs = [item for item in output if isinstance(item, ReviewJob)]
        live.jobs += jobs
        alerts = [item for item in output if not isinstance(item, ReviewJob)]
        if alerts or live.unrecorded:
            self.save(live, alerts)
        for job in jobs:
            if not self._services.review_later(partial(self._review, live, job)):
                live.jobs.remove(job)
                self.router.unused.add("dropped_reviews", "the reviewer is too far behind")

    def _review(self, live: LiveStream, job: ReviewJob) -> None:
        reviewer, give_way = self.config.reviewer, samples_first.stepping_aside()
        give_way()
        try:
            alert = reviewer and job.run(reviewer, live.writer, can_wait=True, give_way=give_way)
            give_way()
            # With no checkpoint, and so no lock. After a crash, `reconcile` sees that it is done.
            if alert and self._is_current(live):
                self._services.record([alert], [])
        except MemoryError:
            with self.lock:
                self._postponed_reviews.append((live, job))
                if self.router.unused.may_warn("review memory"):
                    log.error("a review of %s must wait: %s", live.stream.name, NO_MEMORY)
            return
        with self.lock:
            live.jobs = [other for other in live.jobs if other is not job]
            live.unsaved.has_events = True

    def _state(self, live: LiveStream) -> dict[str, Any]:
        return live.get_state() | {"router": self.router.get_state(live.stream.name)}

    def _checkpoint(self, live: LiveStream, *, has_alerts: bool) -> list[Checkpoint]:
        stream, is_whole = live.stream, live.unsaved.choose_whole(is_urgent=has_alerts)
        try:
            state = codec.encode(self._state(live))
        except Exception as error:
            if isinstance(error, MemoryError) and has_alerts:
                raise  # Recorded without their state, they would come again under other ids.
            if self.router.unused.may_warn("checkpoint"):
                log.error("%s cannot be saved: %s", stream.name, describe(error))
            return []
        live.unsaved.saved(stream.rows, len(stream.channels))
        return [Checkpoint(stream.name, self.name, state, is_whole)]


def _learned(live: LiveStream) -> tuple[int, int]:
    channels = live.stream.channels
    return sum(channel.recent.count for channel in channels), live.stream.rows
