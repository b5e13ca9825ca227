"""Publishes health, in a short form if the broker would hang up on the whole."""

import contextlib
import json
import logging
from collections.abc import Mapping
from typing import Any

from ..mqtt.connection import MQTT_LIMIT
from .publisher import Publisher
from .size_probe import HANG_UPS, SizeProbe

#: No larger than an alert, so no broker that is of any use refuses it.
SMALL_BYTES = 700
#: A probe is padded by this factor, so that growing counts need no new one.
ROOM_TO_GROW = 1.2

log = logging.getLogger(__name__)


class HealthSender:
    def __init__(self, publisher: Publisher, client_id: str, topic: str) -> None:
        self._publisher, self._client_id, self._topic = publisher, client_id, topic
        self._fits, self._too_large = SMALL_BYTES, MQTT_LIMIT
        self._probe: SizeProbe | None = None
        #: With no probe: the size that was last sent untried, and the session that it went in.
        self._untried: tuple[int, int] | None = None
        self._hang_ups = 0

    def send(self, report: Mapping[str, Any]) -> bool:
        """False if it is to be tried again soon."""
        if self._probe:
            if self._probe.fits is None:
                return False
            fits, size = self._probe.fits, self._probe.size
            self.stop()
            if fits:
                self._fits = size
                return True
            self._give_up(size)
        if self._untried:
            self._judge_untried(*self._untried)
        payload = json.dumps(report)
        size = int(ROOM_TO_GROW * len(payload))
        if len(payload) > self._fits:
            if size < min(self._too_large, self._publisher.largest_payload(self._topic)):
                broker, padded = self._publisher.broker, payload.ljust(size)
                if broker.table.client_id or not self._publisher.highest_qos:
                    self._untried = size, self._publisher.sessions
                    self._publisher.post(self._topic, padded)
                    return True
                with contextlib.suppress(RuntimeError):  # There may be no memory for its thread.
                    self._probe = SizeProbe(broker, self._client_id, self._topic, padded)
                return False
            short = {"sources": {}, "streams": {}, "streams_left_out": len(report["streams"])}
            payload = json.dumps({**report, **short})
        self._publisher.post(self._topic, payload)
        return True

    def _judge_untried(self, size: int, session: int) -> None:
        """Where no probe can connect or get an answer, the agent's own session has to show it."""
        self._untried = None
        self._hang_ups = self._hang_ups + 1 if session != self._publisher.sessions else 0
        if not self._hang_ups:
            self._fits = size
        elif self._hang_ups >= HANG_UPS:
            self._give_up(size)

    def _give_up(self, size: int) -> None:
        log.warning("the broker refuses health of %d bytes; it leaves out the streams", size)
        self._too_large = size

    def stop(self) -> None:
        if self._probe:
            self._probe.stop()
            self._probe = None
