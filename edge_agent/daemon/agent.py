"""The parts of a running agent, and their start, upkeep, reload and stop."""

import json
import logging
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol

from ..api.alert import Alert
from ..common.error_words import describe
from ..common.verdict import verdict
from ..common.wire import OWN_STREAM, encode
from ..config.load import Config
from ..config.streams import StreamConfig
from ..config.values import seconds
from ..delivery.durable import DurableSinkRunner
from ..delivery.health import HealthSender
from ..delivery.home_assistant import RETAINED_NOTE, HomeAssistant
from ..delivery.publisher import Publisher
from ..delivery.sink_runner import SinkRunner
from ..delivery.undelivered import Undelivered
from ..incidents.hooks import AlertHooks
from ..intake.blocks import ChannelBudget
from ..memory.board import Board
from ..mqtt.subscriber import Session, Subscriber, Subscription
from ..site.taps import Taps
from ..store.database import Checkpoint
from ..store.store import LOGGED_MESSAGES_NOTE, Store
from .commands.obeying import Commands
from .commands.renaming import rename
from .commands.snoozes import Snoozes
from .process import systemd
from .reports.failures import failures
from .reports.health import Health
from .reports.overview import Overview
from .reports.sink_views import views_of
from .saving.reconciling import reconcile
from .saving.unsaved import SECONDS_BETWEEN_LOGS
from .site.announcements import Announcements
from .site.live_site import LiveSite
from .streams.group import StreamGroup
from .streams.review_worker import ReviewWorker

if TYPE_CHECKING:
    from .reports.questions import Questions

REVIEW_WAIT = 3.0
DELIVERY_WAIT = 3.0
#: Intake waits while a stream is saved, and gets its turn in this pause.
PAUSE_BETWEEN_CHECKPOINTS = 0.002
CHECKPOINTS_PER_TICK = 100
SECONDS_BETWEEN_RESUMES = 30.0
#: Reviews that may wait, beyond one for each channel. Each holds a copy of the long memory.
SPARE_REVIEWS = 100
HEARTBEAT_NOTE = "heartbeat"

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
        client_id = config.broker.table.client_id or config.topic_root.replace("/", "-")
        self.publisher = Publisher(
            config.broker, client_id, config.topic_root, self.store, self.is_ready
        )
        note = f"subscriptions of {client_id} at {config.broker}"
        self._latest_note = f"latest messages of {client_id} at {config.broker}"
        latest = store.note(self._latest_note, []) + store.note(LOGGED_MESSAGES_NOTE, [])
        session = Session(store.note(note, []), partial(store.set_note, note), latest)
        self.subscriber = Subscriber(
            config.broker, f"{client_id}-input", self.source_settled, session
        )
        if config.broker.table.client_id:
            self.publisher.carry(self.subscriber)
        self._health_sender = HealthSender(
            self.publisher, f"{client_id}-probe", f"{config.topic_root}/health"
        )
        self.reviews = ReviewWorker(config.agent.max_channels + SPARE_REVIEWS)
        self.groups: dict[str, StreamGroup] = {}
        self.health = Health(self)
        self._undelivered = Undelivered(self.name, self._topic(OWN_STREAM), store, self.publisher)
        self._next_health = self._next_resume = self._next_log = 0.0
        self._home_assistant: HomeAssistant | None = None
        self._hooks = AlertHooks(config.registry)
        self._snoozes = Snoozes(store)
        self._overview = Overview(lambda: self.groups, self._snoozes)
        budget = ChannelBudget(config.agent.max_channels)
        budget.no_room = config.no_room
        self._shared = budget, Board(), Taps()
        self._site = site = LiveSite(
            self.name, store, self.publisher, lambda: self.groups, self._overview.standing
        )
        self._commands = Commands(lambda: self.groups, store, self._snoozes, site, self.rename)
        self._announcements = Announcements(
            self.subscriber, lambda: self.groups, site, self.rename, self._publish
        )
        self._companions: list[Companion] = []

    def start(self) -> None:
        self.store.set_note(self._latest_note, self.subscriber.unconfirmed())
        self.store.set_note(LOGGED_MESSAGES_NOTE, [])
        self._companions = list(self._make_companions())
        if self.config.agent.commands:
            topic = f"{self.config.topic_root}/command/+"
            # At QoS 0, so that the broker keeps none for a later start.
            self.subscriber.add(Subscription(topic, 0, self._obey, None, None, self._refuse))
        self.reviews.thread.start()
        self._publish(self._site.after_pause())
        self._run_groups(self.config.streams)
        self.publisher.thread.start()

    def resume_only(self) -> None:
        """In place of `start`, to answer for an agent that is not running. `close` ends it."""
        self.groups = {
            c.table.name: StreamGroup(c, self, *self._shared) for c in self.config.streams
        }
        self.store.history.readers["the sinks of the next start"] = 0
        for group in self.groups.values():
            self._resume(group)

    def close(self) -> None:
        self._publish(self._site.release())
        self._hooks.close()
        self.subscriber.stop()
        self.publisher.stop()

    def answer(self, request: Mapping[str, Any]) -> dict[str, Any]:
        """For the command line: a command's reply, or else the status."""
        if "explain" in request or "copy" in request:
            return self._questions().answer(request)
        if "command" in request:
            with self.subscriber.pause:
                return self._commands.obey(request["stream"], request["command"].encode())
        sinks = (one for one in self._companions if isinstance(one, DurableSinkRunner))
        return {
            "agent": self.name,
            "is_running": True,
            "broker": {"connected": self.publisher.is_connected, "problem": self.publisher.problem},
            "waiting": len(self.store),
            "sink_problems": [sink.problem for sink in sinks if sink.problem],
            "site": self._site_incidents(),
            "streams": self._overview.streams(),
            "sources": self._overview.sources(),
            **failures(self, self._companions),
        }

    def explain(self, stream: str, time: float | None) -> dict[str, Any]:
        """Of the hours around that time, or of the last day."""
        return self._questions().explain(stream, "" if time is None else time)

    def reload(self, config: Config) -> None:
        """Take a config that differs only in its streams. Those that are the same run on."""
        self.config = config
        old_hooks, self._hooks = self._hooks, AlertHooks(config.registry)
        self._run_groups(config.streams)
        self.publisher.retry_refused()
        old_hooks.close()

    def stop(self) -> None:
        # First, so that what it has acknowledged is in the last checkpoints and the rest is kept.
        self.subscriber.stop()
        self._stop_groups(list(self.groups.values()))
        self.store.set_note(self._latest_note, list(self.subscriber.latest))
        with self._site.lock:
            self._publish(self._site.release())
        self._site.note_alive(is_stop=True)
        self._health_sender.stop()
        self.reviews.stop()
        self._hooks.close()
        for companion in self._companions:
            companion.stop()
        self.publisher.leave(DELIVERY_WAIT)

    def tick(self) -> bool:
        """Each second's upkeep. It returns only if no stream is wedged; True if all is alive."""
        now = time.monotonic()
        self._tend_streams(now)
        if now >= self._next_log:
            self._next_log = now + SECONDS_BETWEEN_LOGS
            for group in self.groups.values():
                group.log_samples(self.store.log_samples)
            self.store.secure_samples(self.subscriber.unconfirmed())
        if now >= self._next_resume:
            self._next_resume = now + SECONDS_BETWEEN_RESUMES
            for group in self.groups.values():
                self._resume_postponed(group)
                group.retry_reviews()
        if refusals := self._undelivered.report(now):
            for companion in self._companions:
                companion.see(refusals)
        self._gather(self._snoozes.release(self._overview.standing), [])
        self._announcements.tick(now)
        self._site.tend(self._publish)
        self._beat()
        self.store.tend()
        for companion in self._companions:
            companion.tick(now)
        is_due = now >= self._next_health and self.publisher.is_connected
        if is_due and self._health_sender.send(self.health.report()):
            self._next_health = now + seconds(self.config.agent.health_every)
        threads = (self.publisher.thread, self.subscriber.thread, self.reviews.thread)
        return all(thread.is_alive() for thread in threads if thread.ident)

    def is_ready(self) -> bool:
        """Whether every source has had its first try, and the broker has answered for topics."""
        tried = all(group.problem is not None for group in self.groups.values())
        return tried and self.subscriber.is_settled

    def record(self, alerts: Sequence[Alert], checkpoints: Sequence[Checkpoint]) -> None:
        raised = self._hooks.apply(alerts)
        if not self._gather(self._snoozes.let_through(raised), checkpoints) and raised:
            self.store.tend()  # What is held is as safe from a crash as what is published.

    def rename(self, old: str, new: str) -> str:
        words = rename(self.groups, self.store, old, new)
        with self._site.lock:
            self._site.rename(old, new)
        return words

    def review_later(self, work: Callable[[], None]) -> bool:
        return self.reviews.submit(work)

    def source_settled(self) -> None:
        self.publisher.wake()

    def _questions(self) -> "Questions":
        from .reports.questions import Questions

        has_filter = self._hooks.has_filter
        return Questions(self.groups, self.store.history, self._snoozes, has_filter=has_filter)

    def _gather(self, alerts: Sequence[Alert], checkpoints: Sequence[Checkpoint]) -> bool:
        """Publish them with their causes. False if all have to wait."""
        if not alerts:
            self._publish(alerts, checkpoints)
            return False
        with self._site.lock:
            self._publish(alerts := self._site.take(alerts), checkpoints)
        return bool(alerts)

    def _beat(self) -> None:
        every, now = seconds(self.config.agent.heartbeat_phone), time.time()
        if every and abs(now - self.store.note(HEARTBEAT_NOTE, 0.0)) >= every:
            self.store.set_note(HEARTBEAT_NOTE, now)
            status = self.answer({})
            with_incidents = [one["name"] for one in status["streams"] if one["open"]]
            self._publish([self._site.heartbeat(with_incidents, verdict(status))])

    def _publish(self, alerts: Sequence[Alert], checkpoints: Sequence[Checkpoint] = ()) -> None:
        if alerts and self._home_assistant:
            self._home_assistant.note(alerts)
        if checkpoints:  # After a crash, the broker may send some of their readings again.
            self.store.set_note(self._latest_note, self.subscriber.unconfirmed())
        self.store.record(
            [(self._topic(one["stream"]), encode(one)) for one in alerts], checkpoints
        )
        if alerts:
            self.publisher.wake()
        for alert in alerts:
            log.info("%s alert %s %s", alert["event_type"], alert["id"], alert["message"])
            for companion in self._companions:
                companion.see(alert)

    def _tend_streams(self, now: float) -> None:
        is_new_file = self._store_openings != self.store.openings
        self._store_openings = self.store.openings
        every, due = seconds(self.config.agent.checkpoint_every), []
        for group in self.groups.values():
            for live in list(group.streams.values()) if is_new_file else ():
                live.unsaved.demand_whole()
            for stream in group.make_room(now):
                self.store.forget(stream)
            due += [(group, live) for live in group.tick(now, every)]
        # The longest unsaved first, or with frequent saves the last would never have a turn.
        due.sort(key=lambda pair: (not pair[1].unsaved.is_exposed, pair[1].unsaved.saved_at))
        for group, live in due[:CHECKPOINTS_PER_TICK]:
            group.save(live)
            time.sleep(PAUSE_BETWEEN_CHECKPOINTS)

    def _make_companions(self) -> Iterator[Companion]:
        config = self.config
        keys: list[str] = []
        views = views_of(config, lambda: self.groups)
        for choice in config.sinks:
            if choice.plugin.is_durable:
                try:
                    yield DurableSinkRunner(choice, self.store, keys, views)
                except Exception as error:
                    log.error("the sink %s is set aside: %s", choice.plugin.name, describe(error))
            else:
                keys.append("")
                yield SinkRunner(choice, views)
        if url := config.agent.heartbeat_url:
            from ..delivery.heartbeat import Heartbeat

            yield Heartbeat(url, seconds(config.agent.heartbeat_every))
        if config.agent.home_assistant or self.store.note(RETAINED_NOTE, []):
            parts = self.publisher, self.subscriber, self.store
            facts = self.health.stream_states, self._overview.open_ids, self._snoozes.until
            self._home_assistant = HomeAssistant(config, *parts, *facts)
            yield self._home_assistant
        if config.status_page:
            from ..web.data import PageData
            from ..web.server import StatusPage
            from .page.views import LiveViews

            overview, history, health = self._overview, self.store.history.after, self.health
            sources = health.report, health.recent_samples, overview.streams, overview.plots
            data = PageData(*sources, history, self._site.overview)
            shown = LiveViews(overview, self.answer, self.explain, history)
            yield StatusPage(config.status_page, data, shown, lambda: self.config.page_password)

    def _site_incidents(self) -> list[dict[str, Any]]:
        with self._site.lock:
            described, causes = self._site.overview(), self._site.open()
        # Outside the site's lock, which streams take while they hold their own.
        return [
            one | {"kind": cause.kind, "now": self._overview.present_words(cause)}
            for one, cause in zip(described, causes, strict=True)
        ]

    def _obey(self, topic: str, payload: bytes) -> None:
        self._reply(self._commands.obey(topic.rpartition("/")[2], payload))

    def _refuse(self, topic: str, payload: bytes) -> None:
        why = "it is retained, and would come again at each start"
        self._reply(self._commands.refuse(topic.rpartition("/")[2], why))

    def _reply(self, reply: Mapping[str, Any]) -> None:
        self.publisher.reply(f"{self.config.topic_root}/reply/{reply['stream']}", json.dumps(reply))

    def _topic(self, stream: str) -> str:
        return f"{self.config.topic_root}/alerts/{stream}"

    def _run_groups(self, wanted: Sequence[StreamConfig]) -> None:
        given: dict[str, Any] = {config.table.name: config.given for config in wanted}
        kept = {n: e for n, e in self.groups.items() if given.get(n) == e.config.given}
        # Or the messages that come between a group's end and its successor's start would be lost.
        with self.subscriber.pause:
            self._stop_groups([group for name, group in self.groups.items() if name not in kept])
            new = []
            for config in (config for config in wanted if config.table.name not in kept):
                try:
                    new.append(StreamGroup(config, self, *self._shared))
                except Exception as error:
                    name = config.table.name
                    log.error("the source of %s is set aside: %s", name, describe(error))
            for group in new:
                self._resume(group)
            self.groups = kept | {group.name: group for group in new}
            self.record(reconcile(self.store, self.groups, self._snoozes.until), [])
            for group in new:
                group.start()
            self._announcements.subscribe()
            self.subscriber.apply()
        self._next_resume = time.monotonic() + SECONDS_BETWEEN_RESUMES
        self.source_settled()

    def _resume(self, group: StreamGroup, only: Collection[str] | None = None) -> None:
        for checkpoint in self.store.checkpoints(group.name, only):
            # Either way, the stream does not go on from the latest one.
            is_resumed = group.resume(checkpoint)
            is_whole = is_resumed and not group.streams[checkpoint.stream].has_lost_learning
            if is_whole == checkpoint.is_replaced:
                self.store.keep(checkpoint.stream)
            systemd.notify("EXTEND_TIMEOUT_USEC=30000000")

    def _resume_postponed(self, group: StreamGroup) -> None:
        routes = group.router.routes
        with group.lock:
            if routes.postponed and not routes.is_full:
                names, routes.postponed = set(routes.postponed), {}
                self._resume(group, names)
                for name in names & group.streams.keys():
                    group.restart_reviews(group.streams[name])

    def _stop_groups(self, groups: list[StreamGroup]) -> None:
        for group in groups:
            group.source.stopping.set()
        for group in groups:
            group.stop_input()
        if groups:
            self.reviews.drain(REVIEW_WAIT)
        for group in groups:
            group.close()
