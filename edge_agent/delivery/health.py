"""Publishes health, in a short form if the broker would hang up on the whole."""

import contextlib
import json
import logging
from collections.abc import Mapping
from typing import Any

from .publisher import Publisher
from .size_probe import SizeProbe

#: No larger than an alert, so no broker that is of any use refuses it.
SMALL_BYTES = 700
#: A probe is padded by this factor, so that growing counts need no new one.
ROOM_TO_GROW = 1.2

log = logging.getLogger(__name__)


class HealthSender:
    def __init__(self, publisher: Publisher, client_id: str, topic: str) -> None:
        self._publisher, self._client_id, self._topic = publisher, client_id, topic
        self._fits, self._too_large = SMALL_BYTES, 1 << 28
        self._probe: SizeProbe | None = None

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
            log.warning("the broker refuses health of %d bytes; it leaves out the streams", size)
            self._too_large = size
        payload = json.dumps(report)
        size = int(ROOM_TO_GROW * len(payload))
        if len(payload) > self._fits:
            if size < min(self._too_large, self._publisher.largest_payload(self._topic)):
                broker, padded = self._publisher.broker, payload.ljust(size)
                with contextlib.suppress(RuntimeError):  # There may be no memory for its thread.
                    self._probe = SizeProbe(broker, self._client_id, self._topic, padded)
                return False
            short = {"sources": {}, "streams": {}, "streams_left_out": len(report["streams"])}
            payload = json.dumps({**report, **short})
        self._publisher.post(self._topic, payload)
        return True

    def stop(self) -> None:
        if self._probe:
            self._probe.stop()
            self._probe = None
