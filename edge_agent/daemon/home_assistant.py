"""Announces each stream to Home Assistant: an event entity and a problem sensor on one device."""

import hashlib
import json
import re
import time
from collections.abc import Callable, Mapping
from importlib.metadata import version

from ..api.alert import EVENT_TYPES, Alert
from ..config.load import Config
from ..config.tables import seconds
from ..delivery.publisher import Publisher
from ..mqtt.subscriber import DISCOVERY_NODE, Subscriber, Subscription
from ..registry import DISTRIBUTION


def identifier(*names: str) -> str:
    """Of the characters that discovery allows, and distinct for distinct names."""
    digest = hashlib.blake2s("/".join(names).encode(), digest_size=4).hexdigest()
    return f"{re.sub(r'[^a-zA-Z0-9]+', '_', '_'.join(names))[:60]}_{digest}"


class HomeAssistant:
    def __init__(
        self,
        config: Config,
        publisher: Publisher,
        subscriber: Subscriber,
        stream_states: Callable[[], Mapping[str, str]],
    ) -> None:
        self._config, self._publisher, self._stream_states = config, publisher, stream_states
        self._prefix = config.agent.home_assistant_prefix
        self._version = version(DISTRIBUTION)
        #: What each stream's problem sensor was last told. A stream that is absent is announced.
        self._told: dict[str, str] = {}
        self._session = 0
        #: By stream, the changes that no review has rejected, and when each stops being a problem.
        self._changes: dict[str, dict[str, float]] = {}
        subscriber.add(Subscription(f"{self._prefix}/status", 0, self._on_status, None))

    def see(self, alert: Alert) -> None:
        if alert["event_type"] == "change":
            until = time.monotonic() + seconds(self._config.agent.problem_lasts)
            self._changes.setdefault(alert["stream"], {})[alert["id"]] = until
        elif alert.get("verdict") == "rejected":
            self._changes.get(alert["stream"], {}).pop(alert["reviews"], None)

    def tick(self, now: float) -> None:
        states = self._stream_states()
        for stream in self._told.keys() - states.keys():
            del self._told[stream]
            for topic in [*self._discovery(stream), self._problem_topic(stream)]:
                self._publisher.post(topic, "", retain=True)
        if self._session != self._publisher.sessions:
            self._session, self._told = self._publisher.sessions, {}
        for stream, state in states.items():
            changes = self._changes.get(stream, {})
            for over in [id for id, until in changes.copy().items() if until <= now]:
                changes.pop(over, None)
            self._tell(stream, "ON" if changes or state in ("stale", "stuck") else "OFF")

    def stop(self) -> None:
        pass

    def _on_status(self, topic: str, payload: bytes) -> None:
        if payload == b"online":
            self._session = -1

    def _problem_topic(self, stream: str) -> str:
        return f"{self._config.topic_root}/problem/{stream}"

    def _tell(self, stream: str, problem: str) -> None:
        if stream not in self._told:
            for topic, entity in self._discovery(stream).items():
                self._publisher.post(topic, json.dumps(entity), retain=True)
        if self._told.get(stream) != problem:
            self._told[stream] = problem
            self._publisher.post(self._problem_topic(stream), problem, retain=True)

    def _discovery(self, stream: str) -> dict[str, dict[str, object]]:
        agent, root = self._config.name, self._config.topic_root
        common = {
            "availability_topic": f"{root}/status",
            "qos": 1,
            "origin": {"name": "edge-agent", "sw_version": self._version},
            "device": {
                "identifiers": [f"edge-agent_{identifier(agent)}"],
                "name": agent,
                "model": "edge-agent",
                "sw_version": self._version,
            },
        }
        entities: dict[str, dict[str, object]] = {
            "event": {
                "name": f"{stream} alert",
                "state_topic": f"{root}/alerts/{stream}",
                "event_types": EVENT_TYPES,
            },
            "binary_sensor": {
                "name": f"{stream} problem",
                "state_topic": self._problem_topic(stream),
                "device_class": "problem",
            },
        }
        name = identifier(agent, stream)
        return {
            f"{self._prefix}/{component}/{DISCOVERY_NODE}/{name}/config": {
                **entity,
                "unique_id": f"edge-agent_{name}_{component}",
                **common,
            }
            for component, entity in entities.items()
        }
