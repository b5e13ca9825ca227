"""The connection on which alerts, the status and health leave."""

import logging
import threading
from collections.abc import Callable
from typing import Any

from paho.mqtt.client import Client
from paho.mqtt.reasoncodes import ReasonCode

from ..config.broker import Broker
from ..mqtt.connection import Connection
from ..store.store import Store

#: Within the 20 that Mosquitto lets a client have in flight.
MOST_IN_FLIGHT = 10

log = logging.getLogger(__name__)


class Publisher(Connection):
    def __init__(
        self, broker: Broker, client_id: str, root: str, store: Store, is_ready: Callable[[], bool]
    ) -> None:
        """The status becomes `online` once `is_ready` says that input can arrive."""
        super().__init__(broker, client_id, "output")
        self._status_topic, self._store, self._is_ready = f"{root}/status", store, is_ready
        self._in_flight: dict[int, int] = {}
        self._sent_up_to = -1
        self._status = ""
        self._farewell: int | None = None
        self._leaving, self._has_left = False, threading.Event()
        #: Messages of which only the latest on each topic matters: (payload, retain).
        self._latest: dict[str, tuple[str, bool]] = {}
        self.sessions = 0

    def post(self, topic: str, payload: str, *, retain: bool = False) -> None:
        """Publish outside the outbox, in place of any earlier message that still waits."""
        self._latest[topic] = payload, retain
        self.wake()

    def leave(self, wait: float) -> None:
        """Deliver what is waiting, for as long as `wait` allows, then go `offline`."""
        self._leaving = True
        self.wake()
        if self.is_connected:
            self._has_left.wait(wait)
        self.stop()

    def prepare(self, client: Client) -> None:
        client.will_set(self._status_topic, "offline", qos=1, retain=True)
        client.on_publish = self._on_publish
        self._in_flight, self._sent_up_to, self._status, self._farewell = {}, -1, "", None

    def work(self, client: Client) -> None:
        if not self._status and not self._leaving and self._is_ready():
            self._set_status(client, "online")
            self.sessions += 1
        for topic in list(self._latest):
            payload, retain = self._latest.pop(topic)
            client.publish(topic, payload, retain=retain)
        for letter in self._store.waiting(self._sent_up_to, MOST_IN_FLIGHT - len(self._in_flight)):
            self._in_flight[client.publish(letter.topic, letter.payload, qos=1).mid] = letter.number
            self._sent_up_to = letter.number
        if self._leaving and not self._in_flight and self._status != "offline":
            self._farewell = self._set_status(client, "offline")

    def may_leave_quietly(self) -> bool:
        return self._has_left.is_set()

    def _set_status(self, client: Client, status: str) -> int:
        self._status = status
        return client.publish(self._status_topic, status, qos=1, retain=True).mid

    def _on_publish(self, client: Any, data: Any, mid: int, reason: ReasonCode, _: Any) -> None:
        if reason.is_failure:
            # Ending the session keeps the alert in the outbox, to be tried again.
            raise PermissionError(f"it refused a message ({reason}); check its access rules")
        if mid in self._in_flight:
            self._store.acknowledge(self._in_flight.pop(mid))
        elif mid == self._farewell:
            self._has_left.set()
