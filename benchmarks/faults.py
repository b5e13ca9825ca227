"""Throws seeded faults at the real daemon, and checks what is lost or doubled."""

import argparse
import contextlib
import itertools
import random
import re
import resource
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

from paho.mqtt.client import MQTTMessageInfo

from firmware_sim import PtyDevice
from firmware_sim.faults import BANNER, GARBAGE

from .rig import MOSQUITTO, Broker, Daemon, Subscriber, wait_for

STEP, SAMPLES_PER_STEP = 20.0, 200
BATCH, BATCH_SECONDS = 10, 0.01
CONFIG = """
[agent]
name = "trial"
checkpoint_every = 1
plugins = ["{plugin}"]
[mqtt]
url = "{url}"
keepalive = 1
version = "5"
[[stream]]
name = "count"
topic = "sensors/count"
detector = "count_check"
stale = false
stuck = false
[[stream]]
name = "serial"
serial = "{link}"
[[stream]]
name = "topic"
topic = "sensors/topic"
"""
NO_ALERTS = "topic read #\ntopic write sensors/#\ntopic write edge-agent/+/+\n"
MEMORY_CAP, UNLIMITED = 256 << 20, resource.RLIM_INFINITY


#: The last reading before it, and the first after it.
Break = tuple[int, int]


class Outcome(NamedTuple):
    faults: Counter[str]
    recorded: int
    changes: int
    redelivered: int
    lost: set[str]
    doubled: list[tuple[str, int]]
    tracebacks: int
    #: Of the counting QoS 1 sensor: its readings, and the breaks that no crash accounts for.
    readings: int
    breaks: list[Break]
    lost_in_crashes: int
    repeated_in_crashes: int
    states_lost: int


class Trial:
    """Two sensors climb a staircase, so the level after a change says which step it was."""

    def __init__(self, folder: Path, seed: int, stack: ExitStack) -> None:
        self._folder, self._rng = folder, random.Random(seed)
        self._rules = folder / "rules"
        self._rules.write_text(NO_ALERTS)
        settings = f"allow_anonymous true\npersistence true\npersistence_location {folder}/\n"
        settings += "max_queued_messages 1000000"
        self.broker = stack.enter_context(Broker(folder, settings))
        self.subscriber = stack.enter_context(Subscriber(self.broker.port))
        self.device = stack.enter_context(PtyDevice(folder / "tty"))
        self._config = CONFIG.format(
            url=self.broker.url,
            link=self.device.path,
            plugin=Path(__file__).with_name("count_check_plugin.py"),
        )
        self.daemon = stack.push(Daemon(folder, self._config))
        self.readings = 0
        self._pids: list[int] = []
        #: For each crash, the number of starts and of readings until then.
        self._crashes: list[tuple[int, int]] = []
        self._under_cap: set[Break] = set()
        self._counting = threading.Lock()
        self._last_count: MQTTMessageInfo | None = None
        self._start()
        self._wire, self._done = threading.Lock(), threading.Event()
        self._sender = threading.Thread(target=self._send, args=(seed,), daemon=True)
        self.seen_in_outbox: set[str] = set()
        stack.callback(self._stop_sending)

    def run(self, count: int) -> Counter[str]:
        self.subscriber.wait_for_status("online")
        self._sender.start()
        wait_for(lambda: len(self._query("SELECT stream FROM checkpoints")) == 3, "checkpoints")
        kinds = [self.kill, self.kill, self.restart_broker, self.freeze_broker]
        kinds += [self.unplug, self.garbage, self.reload, self.bad_reload]
        kinds += [self.restart, self.restart, self.fill_disk, self.refuse_alerts, self.cap_memory]
        faults = list(itertools.islice(itertools.cycle(kinds), count))
        self._rng.shuffle(faults)
        for fault in faults:
            self._pause(0.1, 0.8)
            self.daemon.wait_for_log("has started", len(self._pids))
            fault()
        self._stop_sending()
        self.daemon.wait_for_log("has started", len(self._pids))
        self.restart()  # It also sends what was refused.
        self.daemon.wait_for_log("has started", len(self._pids))
        wait_for(lambda: not self._read_outbox(), "the outbox to empty")
        self.daemon.stop()
        return Counter(fault.__name__ for fault in faults)

    def breaks(self) -> dict[Break, int]:
        """In order, each with the process that first logged it. A journal repeats them."""
        found: dict[Break, int] = {}
        for last, then, pid in re.findall(r"breaks from (\S+) to (\d+) in (\d+)", self.daemon.log):
            found.setdefault((int(last), int(then)), int(pid))
        return found

    def breaks_of_crashes(self) -> set[Break]:
        """A crash accounts for the next break, if that ends among the readings sent by then."""
        breaks, excused = self.breaks(), set(self._under_cap)
        for starts, readings in self._crashes:
            later = set(self._pids[starts:])
            first = next((one for one, pid in breaks.items() if pid in later), None)
            if first and first[1] <= readings:
                excused.add(first)
        return excused

    def kill(self) -> None:
        self.daemon.stop(signal.SIGKILL)
        self._crashes.append((len(self._pids), self.readings))
        self.seen_in_outbox |= self._read_outbox()
        self._start()

    def restart(self) -> None:
        self.daemon.stop()
        self._start()

    def fill_disk(self) -> None:
        failures = self.daemon.log.count("CANNOT SAVE")
        resource.prlimit(self.daemon.pid, resource.RLIMIT_FSIZE, (0, UNLIMITED))
        self.daemon.wait_for_log("CANNOT SAVE", failures + 1)
        self._pause(0.1, 0.5)
        recoveries = self.daemon.log.count("is in use again")
        resource.prlimit(self.daemon.pid, resource.RLIMIT_FSIZE, (UNLIMITED, UNLIMITED))
        if self._rng.random() < 0.7:
            self.restart()
        else:
            self.daemon.wait_for_log("is in use again", recoveries + 1)

    def refuse_alerts(self) -> None:
        """Not with a standing access list, under which a restarted Mosquitto drops messages."""
        usual = self.broker.config.read_text()
        for settings in (f"{usual}acl_file {self._rules}\n", usual):
            self.broker.config.write_text(settings)
            self.broker.send(signal.SIGHUP)
            self._pause(0.3, 0.6)

    def cap_memory(self) -> None:
        """To what it holds now. Input may then be lost as in a crash, which ends the fault."""
        earlier, capped = self.breaks(), self.daemon.pid
        held = 1024 * self.daemon.status("VmData")
        resource.prlimit(self.daemon.pid, resource.RLIMIT_DATA, (held, UNLIMITED))
        self._pause(0.5, 1.5)
        self.kill()
        self._under_cap |= {b for b, pid in self.breaks().items() if pid == capped} - earlier.keys()

    def restart_broker(self) -> None:
        # Or the sensor itself would send again what the broker had not yet acknowledged.
        with self._counting:
            wait_for(lambda: not self._last_count or self._last_count.is_published())
            self.broker.stop()
            wait_for(lambda: not self.subscriber.client.is_connected())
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

    def _start(self) -> None:
        self.daemon.start({resource.RLIMIT_DATA: MEMORY_CAP})
        self._pids.append(self.daemon.pid)

    def _pause(self, shortest: float, longest: float) -> None:
        time.sleep(self._rng.uniform(shortest, longest))

    def _read_outbox(self) -> set[str]:
        return self._query("SELECT payload ->> 'id' FROM outbox")

    def _query(self, query: str) -> set[str]:
        """From a copy, since opening the store would do the recovery that is under test."""
        with tempfile.TemporaryDirectory() as copy:
            for path in (self._folder / "state").glob("state.db*"):
                if not path.name.endswith("-shm"):
                    shutil.copy(path, copy)
            with closing(sqlite3.connect(Path(copy, "state.db"))) as db:
                return {value for [value] in db.execute(query)}

    def _send(self, seed: int) -> None:
        noise, samples = random.Random(seed), itertools.count()
        while not self._done.wait(BATCH_SECONDS):
            levels = [STEP * (i // SAMPLES_PER_STEP) for i in itertools.islice(samples, BATCH)]
            lines = "".join(f"{noise.gauss(level, 1):.3f}\n" for level in levels).encode()
            with self._wire:
                self.device.send(lines)
            self.subscriber.client.publish("sensors/topic", lines)
            with self._counting:
                if self.subscriber.client.is_connected():
                    self._last_count = self.subscriber.client.publish(
                        "sensors/count", str(self.readings), qos=1
                    )
                    self.readings += 1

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
        log = trial.daemon.log
        breaks, excused = trial.breaks().keys(), trial.breaks_of_crashes()
        return Outcome(
            thrown,
            len(recorded),
            len(changes),
            len(received) - len({alert["id"] for alert in received}),
            missing(),
            [step for step, count in steps.items() if count > 1],
            log.count("Traceback"),
            trial.readings,
            sorted(breaks - excused),
            len({reading for a, b in excused for reading in range(a + 1, b)}),
            sum(max(a + 1 - b, 0) for a, b in excused),
            sum(a < 0 for a, _ in breaks)
            + len(re.findall("afresh|cannot resume|is restarted", log)),
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--faults", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="an empty folder in which to leave the logs")
    arguments = parser.parse_args()
    if not MOSQUITTO:
        parser.error("it needs Mosquitto, whose persistence keeps the subscriber's messages")
    with tempfile.TemporaryDirectory() as folder:
        outcome = run_trial(
            (arguments.keep or Path(folder)).resolve(), arguments.faults, arguments.seed
        )
    for name, value in outcome._asdict().items():
        print(f"{name}: {value}")
    return int(
        bool(
            outcome.lost
            or outcome.doubled
            or outcome.breaks
            or outcome.states_lost
            or outcome.tracebacks
        )
    )


if __name__ == "__main__":
    raise SystemExit(main())
