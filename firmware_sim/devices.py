"""Where a simulated device's bytes go."""

import fcntl
import os
import select
import struct
import termios
import threading
import time
import tty
from pathlib import Path
from typing import TYPE_CHECKING, Self
from urllib.parse import unquote, urlsplit

if TYPE_CHECKING:
    from paho.mqtt.client import MQTTMessageInfo

POLL = 0.01
#: As a board does when its port is opened, the device takes a moment to start.
BOOT_SECONDS = 0.3
BROKER_WAIT = 10.0


class Device:
    #: What ends a text payload.
    line_end = b""

    def send(self, payload: bytes, *, retain: bool = False) -> None:
        raise NotImplementedError

    def plug(self) -> None:
        raise NotImplementedError

    def unplug(self) -> None:
        """What has been sent is delivered first."""
        raise NotImplementedError

    def wait_for_reader(self, timeout: float | None = None, boot: float = BOOT_SECONDS) -> None:
        """Return once what is sent can be received."""

    def __enter__(self) -> Self:
        self.plug()
        return self

    def __exit__(self, *exception: object) -> None:
        self.unplug()


class PtyDevice(Device):
    """A serial device on a pseudo-terminal. A `link` follows it, as a by-id link does."""

    line_end = b"\r\n"

    def __init__(self, link: Path | str | None = None) -> None:
        self._link = Path(link) if link else None
        self._master: int | None = None
        self.terminal = ""

    @property
    def path(self) -> str:
        """What to open."""
        return str(self._link or self.terminal)

    def plug(self) -> None:
        if self._link and self._link.exists() and not self._link.is_symlink():
            raise FileExistsError(f"{self._link} exists and is not a link")
        self._master, slave = os.openpty()
        tty.setraw(slave)
        self.terminal = os.ttyname(slave)
        os.close(slave)
        os.set_blocking(self._master, False)
        if self._link:
            self._link.unlink(missing_ok=True)
            self._link.symlink_to(self.terminal)

    def unplug(self) -> None:
        if self._master is None:
            return
        # Closing a pseudo-terminal throws away what has not been read.
        deadline, empty_looks = time.monotonic() + BROKER_WAIT, 0
        while empty_looks < 5 and self.has_reader and time.monotonic() < deadline:
            empty_looks = 0 if self._unread() else empty_looks + 1
            time.sleep(POLL)
        if self._link:
            self._link.unlink(missing_ok=True)
        os.close(self._master)
        self._master = None

    @property
    def has_reader(self) -> bool:
        return not self._wait(0, 0.0) & select.POLLHUP

    def wait_for_reader(self, timeout: float | None = None, boot: float = BOOT_SECONDS) -> None:
        started = time.monotonic()
        while not self.has_reader:
            if timeout is not None and time.monotonic() - started > timeout:
                raise TimeoutError(f"nothing opened {self.path}")
            time.sleep(POLL if boot else 0)
        time.sleep(boot)

    def send(self, payload: bytes, *, retain: bool = False) -> None:
        """Waits for a slow reader. With no reader the bytes are lost, as on a real line."""
        assert self._master is not None
        rest = memoryview(payload)
        while rest and not self._wait(select.POLLOUT, None) & select.POLLHUP:
            try:
                rest = rest[os.write(self._master, rest) :]
            except BlockingIOError:
                continue

    def receive(self, timeout: float) -> bytes:
        """What the host has written, or nothing after `timeout` seconds."""
        assert self._master is not None
        return (
            os.read(self._master, 4096)
            if self._wait(select.POLLIN, timeout) & select.POLLIN
            else b""
        )

    def _wait(self, events: int, timeout: float | None) -> int:
        assert self._master is not None
        poller = select.poll()
        poller.register(self._master, events)
        return sum(seen for _, seen in poller.poll(None if timeout is None else 1000 * timeout))

    def _unread(self) -> int:
        slave = os.open(self.terminal, os.O_RDONLY | os.O_NOCTTY)
        try:
            return int(struct.unpack("i", fcntl.ioctl(slave, termios.FIONREAD, bytes(4)))[0])
        finally:
            os.close(slave)


class MqttDevice(Device):
    """A device that publishes each sample on a topic."""

    #: Waiting for an acknowledgement this often keeps a fast run from flooding the broker.
    BATCH = 100

    def __init__(self, url: str, topic: str, qos: int = 1) -> None:
        self._url, self.topic, self._qos = urlsplit(url), topic, qos
        if self._url.scheme != "mqtt" or not self._url.hostname:
            raise ValueError("the broker must be given as mqtt://host:port")
        self._last: MQTTMessageInfo | None = None
        self._sent = 0

    def plug(self) -> None:
        from paho.mqtt.client import Client
        from paho.mqtt.enums import CallbackAPIVersion

        self._client, accepted = Client(CallbackAPIVersion.VERSION2), threading.Event()
        self._client.on_connect = lambda *args: None if args[3].is_failure else accepted.set()
        self._client.reconnect_delay_set(1, 2)
        if self._url.username:
            self._client.username_pw_set(
                unquote(self._url.username), unquote(self._url.password or "")
            )
        self._client.connect(self._url.hostname or "", self._url.port or 1883)
        self._client.loop_start()
        if not accepted.wait(BROKER_WAIT):
            self._client.loop_stop()
            raise ConnectionError("the broker did not accept the connection")

    def unplug(self) -> None:
        self._flush()
        self._client.disconnect()
        self._client.loop_stop()

    def send(self, payload: bytes, *, retain: bool = False) -> None:
        self._last = self._client.publish(self.topic, payload, self._qos, retain)
        self._sent += 1
        if self._sent % self.BATCH == 0:
            self._flush()

    def _flush(self) -> None:
        if self._last and not self._last.rc:
            self._last.wait_for_publish(BROKER_WAIT)
