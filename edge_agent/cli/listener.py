"""Opens sources for a while and reports what they deliver, with no detection and no publishing."""

import contextlib
import logging
import math
import secrets
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from ..api.arrays import Floats
from ..common import capacity
from ..common.text import counted, printable, with_unit
from ..config.broker import Broker
from ..config.streams import StreamConfig
from ..intake.router import Outcome, Router
from ..intake.selection import by_reason
from ..mqtt.subscriber import Reminder, Subscriber, Subscription

#: Told of each payload: its `[[stream]]`'s name, its bytes, and what came of it.
Show = Callable[[str, bytes, Outcome], None]

KEPT_BYTES = 65_536
MOST_NAMED = 8

log = logging.getLogger(__name__)


class Listener:
    """The `Feed` of one source."""

    def __init__(self, config: StreamConfig, subscriber: Subscriber | None, show: Show) -> None:
        """With no `subscriber`, its source is not to be started: it reads what it is handed."""
        assert config.source is not None
        self._name, self._subscriber = config.table.name, subscriber
        self._router = Router(config, partial(show, self._name))
        self._router.unused.muted |= {"skipped", "dropped"}
        self.source = config.source.plugin(config.source.options, self)
        self._router.decoder.format_for = self.source.format_for
        self.problem, self._is_on_mqtt = "", False
        self.received = self.samples = 0
        self.first_input: list[bytes] = []
        #: The channels of each stream that has had a sample.
        self.streams: dict[str, list[str]] = {}
        #: By stream and channel, the last reading.
        self.latest: dict[str, dict[str, float]] = {}
        self._devices: dict[tuple[str, ...], None] = {}

    def message(self, payload: bytes, device: Sequence[str] = ()) -> None:
        self._router.message(payload, tuple(device), time.time())
        if len(self._devices) < capacity.STREAMS_PER_GROUP:
            self._devices.setdefault(tuple(device))
        self._count(payload)

    def data(self, chunk: bytes) -> None:
        self._router.data(chunk, time.time())
        self._count(chunk)

    def opened(self, *, mid_line: bool = False) -> None:
        self._router.decoder.reopen(mid_line=mid_line)
        self.problem = ""
        self.source.hearing_changed(True)
        print(f"{self._name}: listening", file=sys.stderr, flush=True)

    def closed(self, reason: str, *, by_sensor: bool = True) -> None:
        if by_sensor and reason != self.problem:
            log.warning("%s: %s", self._name, reason)
        self.problem = reason
        self.source.hearing_changed(by_sensor)

    def subscribe(self, topic: str, qos: int, receive: Callable[[str, bytes], None]) -> None:
        assert self._subscriber
        self._is_on_mqtt = True
        self._subscriber.add(Subscription(topic, qos, receive, self))

    def keep_publishing(self, topic: str, payload: bytes, every: float) -> None:
        assert self._subscriber
        self._subscriber.add_reminder(Reminder(topic, payload, every, self))

    def publish(self, topic: str, payload: bytes) -> None:
        assert self._subscriber
        self._subscriber.publish(topic, payload)

    def offline(self, device: Sequence[str] = ()) -> None:
        """It shows only what comes."""

    def tap(self, keys: Sequence[str], receive: Callable[[str, Floats, Floats], None]) -> None:
        """Nothing is worked out while it only listens."""

    @property
    def device_keys(self) -> list[str]:
        """The fields that have proved to tell sensors apart within one stream."""
        routes = self._router.routes.by_name.values()
        keys = (key for route in routes for key in route.mixture.named_keys)
        return list(dict.fromkeys(keys))

    @property
    def left_out(self) -> list[str]:
        return list(by_reason(self._router.selection.left_out))

    @property
    def skipped(self) -> int:
        return self._router.unused.counts.total()

    def units(self, stream: str) -> dict[str, str]:
        """By channel."""
        builder = self._router.routes.by_name[stream].builder
        return dict(zip(builder.names, builder.units, strict=True))

    def flags(self, stream: str) -> set[str]:
        """The channels that are flags or texts, whose readings only stand for words."""
        return set(self._router.texts(stream))

    def summary(self) -> str:
        if not self.received:
            remark = " (on MQTT, a retained value does not count)" * self._is_on_mqtt
            return self.problem or f"nothing arrived{remark}"
        names = list(dict.fromkeys(name for names in self.streams.values() for name in names))
        channels = ", ".join(names) if len(names) <= MOST_NAMED else f"{len(names)} channels"
        streams = f" in {len(self.streams)} streams" if len(self.streams) > 1 else ""
        found = f"{counted(self.samples, 'sample')}{streams} ({channels or 'no channels'})"
        return printable(f"{found}, {self.skipped} skipped, from {self.received} bytes")

    def details(self) -> Iterator[str]:
        """What would be watched, and what would not."""
        routes = self._router.routes
        if self.streams:
            yield "Watched:"
        for name in sorted(self.streams):
            units = self.units(name)
            yield f"  {name}: {', '.join(with_unit(channel, units) for channel in units)}"
        if self.left_out:
            yield "Left out (`channels` can ask for any of these by its name):"
            yield from (f"  {line}" for line in self.left_out)
        heard = {routes.device_of(key) for key in routes.by_key}
        if idle := sorted("/".join(device) for device in self._devices.keys() - heard - {()}):
            yield f"Heard, with nothing to watch: {', '.join(idle)}"
        if not self.source.is_one_device and self.received and not self.source.devices:
            yield "A device that was silent just now is watched from its first message."

    def _count(self, received: bytes) -> None:
        if self.received < KEPT_BYTES:
            self.first_input.append(received)
        self.received += len(received)
        for name, channels, times, values in self._router.blocks():
            self.streams[name] = channels
            self.samples += len(times)
            last = zip(channels, values[-1].tolist(), strict=False) if len(times) else ()
            self.latest.setdefault(name, {}).update(one for one in last if math.isfinite(one[1]))


def listen(
    streams: Sequence[StreamConfig],
    broker: Broker,
    seconds: float,
    show: Show,
    wait: Callable[[float], object] | None = None,
) -> dict[str, Listener]:
    """Until `wait` returns, which is given the seconds; without one, until Ctrl-C at the latest."""
    # A name of its own, so that the broker does not drop an agent that is running.
    client_id = broker.table.client_id or f"edge-agent-check-{secrets.token_hex(3)}"
    subscriber = Subscriber(broker, client_id, lambda: None)
    listeners = {stream.table.name: Listener(stream, subscriber, show) for stream in streams}
    for listener in listeners.values():
        listener.source.start()
    subscriber.apply()
    try:
        (wait or partial(wait_for_event, threading.Event()))(seconds)
    finally:
        for listener in listeners.values():
            listener.source.stop()
        subscriber.stop()
    return listeners


def wait_for_event(event: threading.Event, seconds: float) -> None:
    """Ctrl-C only ends the wait."""
    with contextlib.suppress(KeyboardInterrupt):
        event.wait(min(max(seconds, 0), threading.TIMEOUT_MAX))
