"""The one connection on which all of an agent's topics arrive."""

import logging
import threading
import time
import zlib
from collections import Counter, deque
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from typing import Any, NamedTuple

from paho.mqtt.client import MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from ..api.source import Feed
from ..common.error_words import NO_MEMORY
from ..common.topics import overlap
from ..config.broker import Broker
from .client import Client
from .connection import Connection
from .filters import disjoint
from .screening import Screening, Suspect

#: The topic level that marks an agent's announcements to Home Assistant.
DISCOVERY_NODE = "edge-agent"
OWN_TOPICS = ("alerts", "status", "health", "problem", "command", "reply")

#: A broker may send again those whose acknowledgement it has missed. Mosquitto 2.0.11 exceeds its
#: limit of 20 while it sends a backlog.
MOST_IN_FLIGHT = 4096
#: Each save holds the marks of the unconfirmed messages, so a ping after this many keeps it small.
MESSAGES_PER_PING = 100

Receiver = Callable[[str, bytes], None]

log = logging.getLogger(__name__)


class Subscription(NamedTuple):
    topic: str
    qos: int
    receive: Receiver
    feed: Feed | None
    #: Called before the messages that the broker has kept.
    expect_backlog: Callable[[], None] | None = None
    #: If set, it takes the agent's own topics, and this gets those that prove to be retained.
    refuse_retained: Receiver | None = None
    #: Called too, with each message that comes at QoS 1 or 2.
    on_assured: Receiver | None = None
    #: Picks among the topics that match. Its answers are remembered.
    wants: Callable[[str], bool] = lambda topic: True


class Reminder(NamedTuple):
    """A message without which a device stops sending."""

    topic: str
    payload: bytes
    every: float
    feed: Feed


class Session(NamedTuple):
    """The filters that a lasting session may have at the broker, and how to record them."""

    filters: Iterable[str]
    remember: Callable[[list[str]], None]
    #: `Subscriber.latest` as it was at the last stop.
    latest: Iterable[int] = ()


class Subscriber(Connection):
    def __init__(
        self,
        broker: Broker,
        client_id: str,
        on_settled: Callable[[], None],
        session: Session | None = None,
    ) -> None:
        super().__init__(broker, client_id, "input", lasts=session is not None)
        self._on_settled, self._session = on_settled, session
        self._at_broker = set(session.filters if session else ())
        self._removals: dict[int | None, set[str]] = {}
        #: While it is held, messages wait. They are acknowledged only after they have been taken.
        self.pause = threading.Lock()
        #: A mark of each of the latest messages, by which to know it if it is sent again.
        self.latest = deque(session.latest if session else (), MOST_IN_FLIGHT)
        #: How many of them came after each count of pings, until a later ping is answered.
        self._unconfirmed = Counter({0: len(self.latest)})
        self._subscriptions: tuple[Subscription, ...] = ()
        #: The subscriptions that this session has asked for, and those that have been answered.
        self._asked: tuple[Subscription, ...] | None = None
        self._answered: tuple[Subscription, ...] = ()
        self._granted: dict[str, int] = {}
        self._open_requests: dict[int | None, dict[str, int]] = {}
        #: When each is next due.
        self._reminders: dict[Reminder, float] = {}
        self._to_publish: deque[tuple[str, bytes]] = deque(maxlen=MOST_IN_FLIGHT)
        self._screening = Screening()
        self._receivers = lru_cache(maxsize=8192)(self._find_receivers)

    @property
    def is_settled(self) -> bool:
        """Whether the broker has answered every subscription."""
        return self._answered == self._subscriptions

    def unconfirmed(self) -> list[int]:
        """The marks of the messages whose acknowledgements the broker may not have read."""
        count, latest = sum(list(self._unconfirmed.values())), list(self.latest)
        return latest[max(0, len(latest) - count) :]

    def add(self, subscription: Subscription) -> None:
        self._subscriptions += (subscription,)

    def add_reminder(self, reminder: Reminder) -> None:
        self._reminders = self._reminders | {reminder: 0.0}

    def publish(self, topic: str, payload: bytes) -> None:
        self._to_publish.append((topic, payload))
        self.wake()

    def stop(self) -> None:
        with self.pause:  # On a shared connection, no message is then half taken.
            self._stopping.set()
        super().stop()

    def remove(self, feed: Feed) -> None:
        self._reminders = {r: due for r, due in self._reminders.items() if r.feed is not feed}
        self._subscriptions = tuple(s for s in self._subscriptions if s.feed is not feed)

    def remove_receiver(self, receive: Receiver) -> None:
        self._subscriptions = tuple(s for s in self._subscriptions if s.receive != receive)

    def apply(self) -> None:
        """Bring the broker up to date with what was added and removed."""
        self._receivers.cache_clear()
        if (self._subscriptions or self._at_broker) and not (self.host or self.thread.ident):
            self.thread.start()
        self.wake()

    def prepare(self, client: Client) -> None:
        client.on_message, client.on_subscribe = self._on_message, self._on_subscribe
        client.on_unsubscribed = self._on_unsubscribed
        self._unconfirmed = Counter({0: self._unconfirmed.total()})
        self._asked, self._granted, self._open_requests, self._removals = None, {}, {}, {}

    def connected(self, *, is_resumed: bool) -> None:
        self._reminders = dict.fromkeys(self._reminders, 0.0)
        self._to_publish.clear()
        self._screening.start_again()
        if not is_resumed:
            self.latest.clear()
        for subscription in self._subscriptions if is_resumed else ():
            if subscription.qos and self.highest_qos and subscription.expect_backlog:
                subscription.expect_backlog()

    def work(self, client: Client) -> None:
        while self._unconfirmed and (oldest := next(iter(self._unconfirmed))) < client.pongs:
            del self._unconfirmed[oldest]
        if self._unconfirmed[client.pings] >= MESSAGES_PER_PING:
            client.ping()
        if self._screening.suspects:
            self._screening.work(client, self._granted)
        while self._to_publish:
            client.publish(*self._to_publish.popleft())
        if self._reminders and self.is_settled:
            self._remind(client)
        if self._asked is self._subscriptions or self._open_requests or self._stopping.is_set():
            return
        with self.pause:
            self._asked = self._subscriptions
        wanted = disjoint({s.topic: s.qos for s in sorted(self._asked, key=lambda s: s.qos)})
        wanted = {topic: min(qos, self.highest_qos) for topic, qos in wanted.items()}
        if unwanted := self._at_broker - wanted.keys():
            self._removals[client.unsubscribe(sorted(unwanted))[1]] = unwanted
            self._granted = {t: qos for t, qos in self._granted.items() if t in wanted}
        self._remember(self._at_broker | wanted.keys())
        if missing := dict(wanted.items() - self._granted.items()):
            self._open_requests[client.subscribe(list(missing.items()))[1]] = missing
        else:
            self._settle({})

    def disconnected(self, problem: str) -> None:
        self._answered = ()
        for subscription in self._subscriptions:
            if subscription.feed:
                subscription.feed.closed(f"broker {self.broker}: {problem}", by_sensor=False)

    def _remind(self, client: Client) -> None:
        now, reminders = time.monotonic(), self._reminders
        for reminder, due in reminders.items():
            if now >= due:
                reminders[reminder] = now + reminder.every
                client.publish(reminder.topic, reminder.payload)

    def _on_subscribe(
        self, client: Any, data: Any, mid: int, codes: list[ReasonCode], _: Any
    ) -> None:
        if self._screening.answered(client, mid):
            return
        refused = {}
        for (topic, qos), code in zip(
            self._open_requests.pop(mid, {}).items(), codes, strict=False
        ):
            if code.is_failure:
                refused[topic] = f"the broker refused the subscription to {topic}: {code}"
                refused[topic] += "; check its access rules" + ", and `qos`" * bool(qos)
                log.error("%s", refused[topic])
            else:
                self._granted[topic] = qos
        self._settle(refused)

    def _on_unsubscribed(self, mid: int) -> None:
        asked_again = {topic for request in self._open_requests.values() for topic in request}
        self._remember(self._at_broker - (self._removals.pop(mid, set()) - asked_again))

    def _remember(self, filters: set[str]) -> None:
        self._at_broker = filters
        if self._session:
            self._session.remember(sorted(filters))

    def _settle(self, refused: dict[str, str]) -> None:
        for topic, _, _, feed, *_ in self._asked or ():
            problem = next((why for other, why in refused.items() if overlap(topic, other)), None)
            if feed and problem:
                feed.closed(problem, by_sensor=False)
            elif feed:
                feed.opened()
        self._answered = self._asked or ()
        self._on_settled()

    def _find_receivers(self, topic: str, qos: int) -> list[Receiver]:
        is_own = _is_from_an_agent(topic, self.broker.table.prefix)
        matching = [
            one
            for one in self._subscriptions
            if is_own == bool(one.refuse_retained)
            and overlap(topic, one.topic)
            and one.wants(topic)
        ]
        return [
            *(one.on_assured for one in matching if qos and one.qos and one.on_assured),
            *(partial(self._screen, one) if is_own else one.receive for one in matching),
        ]

    def _screen(self, subscription: Subscription, topic: str, payload: bytes) -> None:
        def judge(topic: str, payload: bytes, is_retained: bool) -> None:
            receive = subscription.refuse_retained if is_retained else subscription.receive
            try:
                with self.pause:
                    if receive and not self._stopping.is_set():
                        receive(topic, payload)
            except Exception:
                log.exception("a message could not be handled")

        if payload:  # An empty one clears what was retained.
            self._screening.add(Suspect(topic, payload, judge))

    def _is_repeat(self, message: MQTTMessage, pings: int) -> bool:
        mark = message.mid << 32 | zlib.crc32(message.payload)
        is_repeat = message.dup and mark in self.latest
        if not is_repeat:
            self._unconfirmed[pings] += 1
            self.latest.append(mark)
        return is_repeat

    def _on_message(self, client: Any, data: Any, message: MQTTMessage) -> None:
        # Anything raised here would end the session.
        try:
            topic = message.topic
            if message.retain:
                self._screening.see_retained(topic, bytes(message.payload))
                return
            find = self._receivers if len(topic) < 512 else self._find_receivers
            with self.pause:
                if self.host and self._stopping.is_set():
                    client.manual_ack_set(True)  # So the broker keeps it for the next start.
                elif not (message.qos and self._is_repeat(message, client.pings)):
                    for receive in find(topic, message.qos):
                        receive(topic, bytes(message.payload))
        except UnicodeDecodeError:
            log.debug("a topic is not UTF-8")
        except MemoryError:
            log.error("a message is lost: %s", NO_MEMORY)
        except Exception:
            log.exception("a message could not be handled")


def _is_from_an_agent(topic: str, prefix: str) -> bool:
    """This agent's output or another's. Taking it as input could feed back for ever."""
    if topic.startswith(f"{prefix}/"):
        return topic[len(prefix) :].split("/")[2:3] in ([kind] for kind in OWN_TOPICS)
    return topic.split("/")[-3::2] == [DISCOVERY_NODE, "config"]
