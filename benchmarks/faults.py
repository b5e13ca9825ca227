"""Throws seeded faults at the real daemon, and checks that no recorded alert is lost or doubled."""

import argparse
import contextlib
import itertools
import random
import re
import shutil
import signal
import sqlite3
import tempfile
import threading
import time
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

from firmware_sim import PtyDevice
from firmware_sim.faults import BANNER, GARBAGE

from .rig import MOSQUITTO, Broker, Daemon, Subscriber, wait_for

STEP, SAMPLES_PER_STEP = 20.0, 200
BATCH, BATCH_SECONDS = 10, 0.01
CONFIG = """
[agent]
name = "trial"
[mqtt]
url = "{url}"
keepalive = 1
[[stream]]
name = "serial"
serial = "{link}"
[[stream]]
name = "topic"
topic = "sensors/topic"
"""


class Outcome(NamedTuple):
    faults: Counter[str]
    recorded: int
    changes: int
    redelivered: int
    lost: set[str]
    doubled: list[tuple[str, int]]
    tracebacks: int


class Trial:
    """Two sensors climb a staircase, so the level after a change says which step it was."""

    def __init__(self, folder: Path, seed: int, stack: ExitStack) -> None:
        self._folder, self._rng = folder, random.Random(seed)
        settings = f"allow_anonymous true\npersistence true\npersistence_location {folder}/"
        self.broker = stack.enter_context(Broker(folder, settings))
        self.subscriber = stack.enter_context(Subscriber(self.broker.port))
        self.device = stack.enter_context(PtyDevice(folder / "tty"))
        self._config = CONFIG.format(url=self.broker.url, link=self.device.path)
        self.daemon = stack.enter_context(Daemon(folder, self._config))
        self._starts = 1
        self._wire, self._done = threading.Lock(), threading.Event()
        self._sender = threading.Thread(target=self._send, args=(seed,), daemon=True)
        self.seen_in_outbox: set[str] = set()
        stack.callback(self._stop_sending)

    def run(self, count: int) -> Counter[str]:
        self.subscriber.wait_for_status("online")
        self._sender.start()
        kinds = [self.kill, self.kill, self.restart_broker, self.freeze_broker]
        kinds += [self.unplug, self.garbage, self.reload, self.bad_reload]
        faults = list(itertools.islice(itertools.cycle(kinds), count))
        self._rng.shuffle(faults)
        for fault in faults:
            self._pause(0.1, 0.8)
            self.daemon.wait_for_log("has started", self._starts)
            fault()
        self._stop_sending()
        self.daemon.wait_for_log("has started", self._starts)
        wait_for(lambda: not self._read_outbox(), "the outbox to empty")
        self.daemon.stop()
        return Counter(fault.__name__ for fault in faults)

    def kill(self) -> None:
        self.daemon.stop(signal.SIGKILL)
        self.seen_in_outbox |= self._read_outbox()
        self.daemon.start()
        self._starts += 1

    def restart_broker(self) -> None:
        self.broker.stop()
        self._pause(0.1, 1.0)
        if self._rng.random() < 0.5:
            self.kill()
        self.broker.start()

    def freeze_broker(self) -> None:
        self.broker.send(signal.SIGSTOP)
        self._pause(0.3, 3.0)
        self.broker.send(signal.SIGCONT)

    def unplug(self) -> None:
        with self._wire:
            self.device.unplug()
            self._pause(0.05, 0.3)
            self.device.plug()

    def garbage(self) -> None:
        with self._wire:
            self.device.send(b"\r\n".join([*BANNER, *GARBAGE, b"\xff" * 70_000, b""]))
        self.subscriber.client.publish("sensors/topic", b"\xff{???")

    def reload(self) -> None:
        self.daemon.config.write_text(f"{self._config}stale_after = {self._rng.randint(60, 999)}\n")
        self.daemon.send(signal.SIGHUP)

    def bad_reload(self) -> None:
        refusals = self.daemon.log.count("is refused")
        self.daemon.config.write_text(self._config + "chanels = 3\n")
        self.daemon.send(signal.SIGHUP)
        self.daemon.wait_for_log("is refused", refusals + 1)
        self.daemon.config.write_text(self._config)

    def _pause(self, shortest: float, longest: float) -> None:
        time.sleep(self._rng.uniform(shortest, longest))

    def _read_outbox(self) -> set[str]:
        """From a copy, since opening the store would do the recovery that is under test."""
        with tempfile.TemporaryDirectory() as copy:
            for path in (self._folder / "state").glob("state.db*"):
                if not path.name.endswith("-shm"):
                    shutil.copy(path, copy)
            with closing(sqlite3.connect(Path(copy, "state.db"))) as db:
                return {id for [id] in db.execute("SELECT payload ->> 'id' FROM outbox")}

    def _send(self, seed: int) -> None:
        noise, samples = random.Random(seed), itertools.count()
        while not self._done.wait(BATCH_SECONDS):
            levels = [STEP * (i // SAMPLES_PER_STEP) for i in itertools.islice(samples, BATCH)]
            lines = "".join(f"{noise.gauss(level, 1):.3f}\n" for level in levels).encode()
            with self._wire:
                self.device.send(lines)
            self.subscriber.client.publish("sensors/topic", lines)

    def _stop_sending(self) -> None:
        self._done.set()
        if self._sender.is_alive():
            self._sender.join()


def run_trial(folder: Path, faults: int, seed: int) -> Outcome:
    with ExitStack() as stack:
        trial = Trial(folder, seed, stack)
        thrown = trial.run(faults)
        recorded = set(re.findall(r" alert (\S+) ", trial.daemon.log)) | trial.seen_in_outbox

        def missing() -> set[str]:
            return recorded - {alert["id"] for alert in trial.subscriber.alerts()}

        with contextlib.suppress(TimeoutError):
            wait_for(lambda: not missing(), timeout=10)
        received = trial.subscriber.alerts()
        changes = {a["id"]: a for a in received if a["event_type"] == "change"}.values()
        steps = Counter((a["stream"], round(a["after"]["value"]["mean"] / STEP)) for a in changes)
        return Outcome(
            thrown,
            len(recorded),
            len(changes),
            len(received) - len({alert["id"] for alert in received}),
            missing(),
            [step for step, count in steps.items() if count > 1],
            trial.daemon.log.count("Traceback"),
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if not MOSQUITTO:
        parser.error("it needs Mosquitto, whose persistence keeps the subscriber's messages")
    with tempfile.TemporaryDirectory() as folder:
        outcome = run_trial(Path(folder), arguments.faults, arguments.seed)
    for name, value in outcome._asdict().items():
        print(f"{name}: {value}")
    return int(bool(outcome.lost or outcome.doubled or outcome.tracebacks))


if __name__ == "__main__":
    raise SystemExit(main())
