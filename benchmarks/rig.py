"""A real broker, the real daemon and a subscriber, all on loopback. The tests use them too."""

import getpass
import json
import os
import resource
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, Any, Self, TypeVar

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from edge_agent.cli.demo import LOOPBACK, free_port
from edge_agent.cli.demo_broker import listens

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
PATIENCE = 30.0

T = TypeVar("T")


def wait_for(condition: Callable[[], T | None], what: str = "", timeout: float = PATIENCE) -> T:
    deadline = time.monotonic() + timeout
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout} s for {what or condition}")
        time.sleep(0.01)
    return result


def is_listening(port: int) -> bool:
    return listens(LOOPBACK, port)


class Process:
    """A child that can be started again, with all its output in one file."""

    def __init__(self, command: list[str], log: Path, env: dict[str, str] | None = None) -> None:
        self._command, self._log, self._env = command, log, os.environ | (env or {})
        self.process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop(signal.SIGKILL)

    @property
    def log(self) -> str:
        return self._log.read_text(errors="replace")

    @property
    def pid(self) -> int:
        assert self.process
        return self.process.pid

    def start(self, limits: Mapping[int, int] | None = None) -> None:
        """`limits` are soft ones, by resource. A pipe takes the output, which they then spare."""
        if not limits:
            with self._log.open("ab") as log:
                self._spawn(log)
            return
        with self._log.open("ab") as log:
            copier = subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=log)
        assert copier.stdin
        with copier.stdin:
            self._spawn(copier.stdin)
        for kind, most in limits.items():
            resource.prlimit(self.pid, kind, (most, resource.RLIM_INFINITY))
        threading.Thread(target=copier.wait, daemon=True).start()

    def _spawn(self, log: IO[bytes]) -> None:
        self.process = subprocess.Popen(
            self._command, stdout=log, stderr=log, env=self._env, cwd=self._log.parent
        )

    def send(self, number: int) -> None:
        assert self.process
        self.process.send_signal(number)

    def written_bytes(self) -> int:
        """All that it has handed to `write`, whether or not that has reached a disk yet."""
        counts = dict(
            line.split(": ") for line in Path(f"/proc/{self.pid}/io").read_text().splitlines()
        )
        return max(int(counts["wchar"]), int(counts["write_bytes"]))

    def stop(self, number: int = signal.SIGTERM) -> int | None:
        if self.process is None:
            return None
        self.process.send_signal(number)
        return self.process.wait(PATIENCE)

    def cpu_seconds(self) -> float:
        threads = Path(f"/proc/{self.pid}/task").glob("*/schedstat")
        return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9

    def status(self, key: str) -> int:
        """A number from /proc/PID/status, such as VmRSS in kB."""
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(f"{key}:"))


class Broker(Process):
    """Mosquitto where it is installed, and otherwise iotcore, which takes no `settings`."""

    def __init__(self, folder: Path, settings: str = "allow_anonymous true") -> None:
        self.port = free_port()
        self.url = f"mqtt://{LOOPBACK}:{self.port}"
        self.config = config = folder / f"mosquitto-{self.port}.conf"
        basics = f"user {getpass.getuser()}\nmax_queued_messages 0\nset_tcp_nodelay true"
        config.write_text(f"{basics}\nlistener {self.port} {LOOPBACK}\n{settings}\n")
        iotcore = (
            "from iotcore import Broker; "
            f"Broker({self.port}, {LOOPBACK!r}, max_payload_size=1 << 22).run_forever()"
        )
        command = [MOSQUITTO, "-c", str(config)] if MOSQUITTO else [sys.executable, "-c", iotcore]
        super().__init__(command, config.with_suffix(".log"))

    def start(self, limits: Mapping[int, int] | None = None) -> None:
        super().start(limits)
        wait_for(lambda: is_listening(self.port), "the broker")


class Daemon(Process):
    def __init__(self, folder: Path, config: str, env: dict[str, str] | None = None) -> None:
        folder.mkdir(exist_ok=True)
        self.config = folder / "agent.toml"
        self.config.write_text(config)
        command = [sys.executable, "-m", "edge_agent", "run", str(self.config)]
        super().__init__(command, folder / "agent.log", env)

    def wait_for_log(self, text: str, count: int = 1) -> None:
        try:
            wait_for(lambda: self.log.count(text) >= count)
        except TimeoutError:
            raise TimeoutError(f"{text!r} is not in the log:\n{self.log}") from None


class Subscriber:
    """Its session lasts, so a broker with persistence keeps messages for it across restarts."""

    def __init__(
        self, port: int, topic: str = "edge-agent/#", prepare: Callable[[Client], Any] | None = None
    ) -> None:
        self.messages: list[MQTTMessage] = []
        self.subscriptions = 0
        self._port, self._topic = port, topic
        name = f"subscriber-{id(self)}"
        self.client = Client(CallbackAPIVersion.VERSION2, name, clean_session=not MOSQUITTO)
        self.client.on_connect = self._on_connect
        self.client.on_subscribe = self._on_subscribe
        self.client.on_message = lambda _, __, message: self.messages.append(message)
        self.client.reconnect_delay_set(1, 1)
        if prepare:
            prepare(self.client)

    def __enter__(self) -> Self:
        self.client.connect(LOOPBACK, self._port)
        connection: Any = self.client.socket()
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.client.loop_start()
        wait_for(lambda: self.subscriptions, "the subscription")
        return self

    def __exit__(self, *exception: object) -> None:
        self.client.disconnect()
        self.client.loop_stop()

    def payloads(self, ending: str) -> list[str]:
        return [m.payload.decode() for m in list(self.messages) if m.topic.endswith(ending)]

    def alerts(self, event_type: str | None = None) -> list[dict[str, Any]]:
        alerts = [json.loads(m.payload) for m in list(self.messages) if "/alerts/" in m.topic]
        return [alert for alert in alerts if event_type in (None, alert["event_type"])]

    def wait_for_status(self, status: str, count: int = 1) -> None:
        wait_for(lambda: self.payloads("/status").count(status) >= count, f"status {status}")

    def wait_for_alerts(self, event_type: str, count: int = 1) -> list[dict[str, Any]]:
        wait_for(lambda: len(self.alerts(event_type)) >= count, f"{count} {event_type} alerts")
        return self.alerts(event_type)

    def _on_connect(self, *_: Any) -> None:
        self.client.subscribe(self._topic, qos=1)

    def _on_subscribe(self, *_: Any) -> None:
        self.subscriptions += 1
