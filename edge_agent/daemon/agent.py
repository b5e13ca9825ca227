"""The parts of a running agent, and their start, upkeep, reload and stop."""

import json
import logging
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

from ..api.alert import Alert, encode
from ..api.errors import describe
from ..config.load import Config
from ..config.streams import StreamConfig
from ..config.tables import seconds
from ..delivery.publisher import Publisher
from ..delivery.sinks import SinkRunner
from ..incidents.hooks import AlertHooks
from ..incidents.writer import AlertWriter
from ..mqtt.subscriber import Subscriber
from ..store.database import Checkpoint
from ..store.store import Store
from .entry import Entry
from .health import Health
from .home_assistant import HomeAssistant
from .reviews import ReviewWorker

REVIEW_WAIT = 3.0
DELIVERY_WAIT = 3.0
#: Intake waits while a stream is saved, and gets its turn in this pause.
PAUSE_BETWEEN_CHECKPOINTS = 0.002
CHECKPOINTS_PER_TICK = 100
#: The stream name of alerts about the agent itself.
OWN_STREAM = "_agent"

log = logging.getLogger(__name__)


class Companion(Protocol):
    """An optional part that follows the agent: a sink, Home Assistant or the status page."""

    def see(self, alert: Alert) -> None: ...

    def tick(self, now: float) -> None: ...

    def stop(self) -> None: ...


class Agent:
    def __init__(self, config: Config, store: Store) -> None:
        self.config, self.name = config, config.name
        self.store, self._store_openings = store, store.openings
        client_id = config.topic_root.replace("/", "-")
        self.publisher = Publisher(
            config.broker, client_id, config.topic_root, self.store, self.is_ready
        )
        self.subscriber = Subscriber(config.broker, f"{client_id}-input", self.source_settled)
        self.reviews = ReviewWorker()
        self.entries: dict[str, Entry] = {}
        self.health = Health(self)
        self._writer = AlertWriter(self.name, OWN_STREAM, secrets.token_hex(16), None, dated=True)
        self._next_health = 0.0
        self._hooks = AlertHooks(config.registry)
        self._companions = list(self._make_companions())

    def start(self) -> None:
        self.reviews.thread.start()
        self._run_entries(self.config.streams)
        self.publisher.thread.start()

    def reload(self, config: Config) -> None:
        """Take a config that differs only in its streams. Those that are the same run on."""
        self.config = config
        old_hooks, self._hooks = self._hooks, AlertHooks(config.registry)
        self._run_entries(config.streams)
        old_hooks.close()

    def stop(self) -> None:
        self._stop_entries(list(self.entries.values()))
        self.subscriber.stop()
        self.reviews.stop()
        self._hooks.close()
        for companion in self._companions:
            companion.stop()
        self.publisher.leave(DELIVERY_WAIT)

    def tick(self) -> bool:
        """Each second's upkeep. It returns only if no stream is wedged; True if all is alive."""
        now, every = time.monotonic(), seconds(self.config.agent.checkpoint_every)
        room = CHECKPOINTS_PER_TICK
        is_new_file, self._store_openings = (
            self._store_openings != self.store.openings,
            self.store.openings,
        )
        for entry in self.entries.values():
            for live in list(entry.streams.values()) if is_new_file else ():
                live.save_soon()
            for stream in entry.make_room(now):
                self.store.forget(stream)
            due = entry.tick(now, every)[:room]
            room -= len(due)
            for live in due:
                entry.save(live)
                time.sleep(PAUSE_BETWEEN_CHECKPOINTS)
        if self.store.unreported_drops and self.publisher.is_connected and not len(self.store):
            self.store.report_drops(self._drop_report)
            self.publisher.wake()
        self.store.tend()
        for companion in self._companions:
            companion.tick(now)
        if now >= self._next_health and self.publisher.is_connected:
            self._next_health = now + seconds(self.config.agent.health_every)
            self.publisher.post(
                f"{self.config.topic_root}/health", json.dumps(self.health.report())
            )
        threads = (self.publisher.thread, self.subscriber.thread, self.reviews.thread)
        return all(thread.is_alive() for thread in threads if thread.ident)

    def is_ready(self) -> bool:
        """Whether every source has had its first try, and the broker has answered for topics."""
        tried = all(entry.problem is not None for entry in self.entries.values())
        return tried and self.subscriber.is_settled

    def record(self, alerts: Sequence[Alert], checkpoints: Sequence[Checkpoint]) -> None:
        alerts = self._hooks.apply(alerts)
        self.store.record([self._letter(alert) for alert in alerts], checkpoints)
        if alerts:
            self.publisher.wake()
        for alert in alerts:
            log.info("%s alert %s %s", alert["event_type"], alert["id"], alert["message"])
            for companion in self._companions:
                companion.see(alert)

    def review_later(self, work: Callable[[], None]) -> bool:
        return self.reviews.submit(work)

    def source_settled(self) -> None:
        self.publisher.wake()

    def _make_companions(self) -> Iterator[Companion]:
        config = self.config
        yield from map(SinkRunner, config.sinks)
        if config.agent.home_assistant:
            yield HomeAssistant(config, self.publisher, self.subscriber, self.health.stream_states)
        if config.status_page:
            from ..web.server import StatusPage

            yield StatusPage(config.status_page, self.health.report, self.health.recent_samples)

    def _letter(self, alert: Alert) -> tuple[str, str]:
        return f"{self.config.topic_root}/alerts/{alert['stream']}", encode(alert)

    def _drop_report(self, count: int) -> tuple[str, str]:
        message = f"{self.name}: {count} alerts were dropped while the broker was out of reach"
        return self._letter(
            self._writer.write("dropped", 0, time.time(), count=count, message=message)
        )

    def _run_entries(self, wanted: Sequence[StreamConfig]) -> None:
        given: dict[str, Any] = {config.table.name: config.given for config in wanted}
        kept = {n: e for n, e in self.entries.items() if given.get(n) == e.config.given}
        self._stop_entries([entry for name, entry in self.entries.items() if name not in kept])
        self.store.forget_entries_but(list(given))
        new = []
        for config in (config for config in wanted if config.table.name not in kept):
            try:
                new.append(Entry(config, self))
            except Exception as error:
                log.error("the source of %s is set aside: %s", config.table.name, describe(error))
        self.entries = kept | {entry.name: entry for entry in new}
        for entry in new:
            for stream in [
                c.stream for c in self.store.checkpoints(entry.name) if not entry.resume(c)
            ]:
                self.store.forget(stream)
        for entry in new:
            entry.start()
        self.subscriber.apply()
        self.source_settled()

    def _stop_entries(self, entries: list[Entry]) -> None:
        for entry in entries:
            entry.source.stopping.set()
        for entry in entries:
            entry.stop_input()
        if entries:
            self.reviews.drain(REVIEW_WAIT)
        for entry in entries:
            entry.close()
