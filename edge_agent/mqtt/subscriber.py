"""The one connection on which all of an agent's topics arrive."""

import logging
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.reasoncodes import ReasonCode

from ..api.source import Feed
from ..config.broker import Broker
from .connection import Connection
from .filters import disjoint, overlap

#: The topic level that marks an agent's announcements to Home Assistant.
DISCOVERY_NODE = "edge-agent"
OWN_TOPICS = ("alerts", "status", "health", "problem")

Receiver = Callable[[str, bytes], None]

log = logging.getLogger(__name__)


class Subscription(NamedTuple):
    topic: str
    qos: int
    receive: Receiver
    feed: Feed | None


class Subscriber(Connection):
    def __init__(self, broker: Broker, client_id: str, on_settled: Callable[[], None]) -> None:
        super().__init__(broker, client_id, "input")
        self._on_settled = on_settled
        self._subscriptions: tuple[Subscription, ...] = ()
        #: The subscriptions that this session has asked for, and those that have been answered.
        self._asked: tuple[Subscription, ...] = ()
        self._answered: tuple[Subscription, ...] = ()
        self._granted: dict[str, int] = {}
        self._open_requests: dict[int | None, dict[str, int]] = {}
        self._receivers = lru_cache(maxsize=8192)(self._find_receivers)

    @property
    def is_settled(self) -> bool:
        """Whether the broker has answered every subscription."""
        return self._answered == self._subscriptions

    def add(self, subscription: Subscription) -> None:
        self._subscriptions += (subscription,)

    def remove(self, feed: Feed) -> None:
        self._subscriptions = tuple(s for s in self._subscriptions if s.feed is not feed)

    def apply(self) -> None:
        """Bring the broker up to date with what was added and removed."""
        if self._subscriptions and self.thread.ident is None:
            self.thread.start()
        self.wake()

    def prepare(self, client: Client) -> None:
        client.on_message, client.on_subscribe = self._on_message, self._on_subscribe
        self._asked, self._granted, self._open_requests = (), {}, {}

    def work(self, client: Client) -> None:
        if self._asked is self._subscriptions or self._open_requests:
            return
        self._asked = self._subscriptions
        self._receivers.cache_clear()
        wanted = disjoint({s.topic: s.qos for s in sorted(self._asked, key=lambda s: s.qos)})
        for topic in self._granted.keys() - wanted.keys():
            client.unsubscribe(topic)
            del self._granted[topic]
        if missing := dict(wanted.items() - self._granted.items()):
            self._open_requests[client.subscribe(list(missing.items()))[1]] = missing
        else:
            self._settle({})

    def disconnected(self, problem: str) -> None:
        self._answered = ()
        for subscription in self._subscriptions:
            if subscription.feed:
                subscription.feed.closed(f"broker {self.broker}: {problem}", by_sensor=False)

    def _on_subscribe(
        self, client: Any, data: Any, mid: int, codes: list[ReasonCode], _: Any
    ) -> None:
        refused = {}
        for (topic, qos), code in zip(
            self._open_requests.pop(mid, {}).items(), codes, strict=False
        ):
            if code.is_failure:
                refused[topic] = f"the broker refused the subscription to {topic}: {code}"
                log.error("%s", refused[topic])
            else:
                self._granted[topic] = qos
        self._settle(refused)

    def _settle(self, refused: dict[str, str]) -> None:
        for topic, _, _, feed in self._asked:
            problem = next((why for other, why in refused.items() if overlap(topic, other)), None)
            if feed and problem:
                feed.closed(problem, by_sensor=False)
            elif feed:
                feed.opened()
        self._answered = self._asked
        self._on_settled()

    def _find_receivers(self, topic: str) -> list[Receiver]:
        if _is_from_an_agent(topic, self.broker.table.prefix):
            return []
        return [s.receive for s in self._asked if overlap(topic, s.topic)]

    def _on_message(self, client: Any, data: Any, message: MQTTMessage) -> None:
        if message.retain:
            return
        # Anything raised here would end the session.
        try:
            topic = message.topic
            find = self._receivers if len(topic) < 512 else self._find_receivers
            for receive in find(topic):
                receive(topic, bytes(message.payload))
        except UnicodeDecodeError:
            log.debug("a topic is not UTF-8")
        except Exception:
            log.exception("a message could not be handled")


def _is_from_an_agent(topic: str, prefix: str) -> bool:
    """This agent's output or another's. Taking it as input could feed back for ever."""
    if topic.startswith(f"{prefix}/"):
        return topic[len(prefix) :].split("/")[2:3] in ([kind] for kind in OWN_TOPICS)
    return topic.split("/")[-3::2] == [DISCOVERY_NODE, "config"]
