"""The real daemon with its default detectors and review, beside bare loops in the same run."""

import argparse
import json
import math
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from pathlib import Path
from statistics import median

import numpy as np

import firmware_sim

from .rig import MOSQUITTO, Broker, Daemon, Process, Subscriber, wait_for

BARE = str(Path(__file__).with_name("bare.py"))
TOPICS = '[[stream]]\nname = "s"\ntopic = "in/+"\nstale = false'
RNG = random.Random(0)


class Bench:
    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self.folder, self._runs = folder, 0
        self.broker = stack.enter_context(Broker(folder))
        self.subscriber = stack.enter_context(Subscriber(self.broker.port))

    @contextmanager
    def daemon(self, streams: str) -> Iterator[Daemon]:
        self._runs += 1
        self.name = f"run{self._runs}"
        agent = f'[agent]\nname = "{self.name}"\nmax_channels = 2000'
        config = f'{agent}\n[mqtt]\nurl = "{self.broker.url}"\n{streams}'
        with Daemon(self.folder / self.name, config) as daemon:
            wait_for(lambda: self.subscriber.payloads(f"{self.name}/status"))
            yield daemon

    def bare(self, loop: str, where: object, count: int) -> Process:
        self._runs += 1
        command = [sys.executable, BARE, loop, str(where), str(count)]
        return Process(command, self.folder / f"bare{self._runs}.log")

    def publish(
        self, topics: int, rounds: int, rate: float = math.inf, level: float = 20, under: str = "in"
    ) -> None:
        started = time.monotonic()
        for number in range(topics * rounds):
            payload = json.dumps({"temperature": round(RNG.gauss(level, 0.5), 2)})
            sent = self.subscriber.client.publish(f"{under}/{number % topics}", payload)
            if number % 20 == 19:
                time.sleep(max(0.0, started + number / rate - time.monotonic()))
        sent.wait_for_publish()

    def fill(self, daemon: Daemon, topics: int, samples: int) -> None:
        """Past the warm-up, quickly: many lines in one message."""
        for topic in range(topics):
            lines = (
                json.dumps({"temperature": round(RNG.gauss(20, 0.5), 2)}) for _ in range(samples)
            )
            self.subscriber.client.publish(
                f"in/{topic}", "\n".join(lines), qos=1
            ).wait_for_publish()
        settle(daemon)
        time.sleep(3)  # Their first checkpoints, which are no part of the steady cost.
        settle(daemon)


def settle(process: Process) -> None:
    """Wait until it has done its work."""
    before = -1.0
    while (now := process.cpu_seconds()) - before > 0.01:
        before = now
        time.sleep(0.3)


def result(bare: Process) -> float:
    assert bare.process
    bare.process.wait()
    return float(bare.log.split()[-1])


def serial(bench: Bench) -> None:
    def burst(device: firmware_sim.Device, lines: int) -> None:
        samples = firmware_sim.scenario("step", lines, change_at=lines - 100)
        firmware_sim.play(device, samples, "number", speed=math.inf)

    with firmware_sim.PtyDevice() as device, bench.bare("read_lines", device.path, 30_000) as bare:
        burst(device, 30_000)
        bare_cost = result(bare) / 30_000
    with (
        firmware_sim.PtyDevice() as device,
        bench.daemon(f'[[stream]]\nname = "s"\nserial = "{device.path}"') as daemon,
    ):
        before = daemon.cpu_seconds()
        burst(device, 300_000)
        settle(daemon)
        cost = (daemon.cpu_seconds() - before) / 300_000
    off = bench.subscriber.alerts("review")[-1]["change_sample"] - 299_900
    print(
        f"serial: {cost * 1e6:.1f} µs a line, {bare_cost / cost:.1f}x readline's rate; "
        f"the last change is {off} samples off"
    )


def mqtt(bench: Bench) -> None:
    def bare_cost(rounds: int, rate: float) -> float:
        with bench.bare("subscribe", bench.broker.port, 300 * rounds) as bare:
            wait_for(lambda: "ready" in bare.log)
            bench.publish(300, rounds, rate, under="by")
            return result(bare) / (300 * rounds)

    def cost(daemon: Daemon, rounds: int, rate: float) -> float:
        before = daemon.cpu_seconds()
        bench.publish(300, rounds, rate)
        settle(daemon)
        return (daemon.cpu_seconds() - before) / (300 * rounds)

    for label, rate, rounds, turns in (
        ("as fast as they can be sent", math.inf, 200, 7),
        ("at 2,000 a second", 2000, 50, 3),
    ):
        with bench.daemon(TOPICS) as daemon:
            bench.fill(daemon, 300, 700)
            # In turn, since the speed of a shared machine wanders by a third within a minute.
            pairs = [(bare_cost(rounds, rate), cost(daemon, rounds, rate)) for _ in range(turns)]
        ratios = [own / bare for bare, own in pairs]
        print(
            f"mqtt {label}: {median(own for _, own in pairs) * 1e6:.1f} µs, "
            f"{median(ratios):.2f}x bare paho ({min(ratios):.2f} to {max(ratios):.2f})"
        )


def latency(bench: Bench) -> None:
    subscriber, trials = bench.subscriber, 300

    def round_trip(topic: str, payload: str, ending: str) -> float:
        """Until the first message on a topic with that ending; of alerts, only a change."""
        seen, sent = len(subscriber.messages), time.monotonic()
        subscriber.client.publish(topic, payload)
        answers = wait_for(
            lambda: [
                m
                for m in subscriber.messages[seen:]
                if m.topic.endswith(ending) and (b'"before"' in m.payload or ending == "forwarded")
            ]
        )
        return 1000 * (answers[0].timestamp - sent)

    # A staircase, since steps to and fro would soon be a habit.
    values = [f"{RNG.gauss(20 + 8 * (i // 200), 1):.3f}" for i in range(200 * trials + 200)]
    (bench.folder / "steps.csv").write_text("\n".join(values))
    replay = [sys.executable, "-m", "edge_agent", "replay", "steps.csv", "--json", "--no-review"]
    lines = subprocess.check_output(replay, cwd=bench.folder).splitlines()
    deciding = [one["sample"] for one in map(json.loads, lines) if one["event_type"] == "change"]
    for label, others in (("alone", 0), ("during reviews", 2)):
        with bench.daemon(TOPICS) as daemon, bench.bare("forward", bench.broker.port, 0) as bare:
            wait_for(lambda: "ready" in bare.log)
            delays, floors = [], []
            for last, sample in pairwise([-1, *deciding]):
                subscriber.client.publish("in/timed", "\n".join(values[last + 1 : sample - 3]))
                time.sleep(0.04)
                # In turn, so that both meet the same disk and the same neighbours.
                floors.append(round_trip("bare/in", "x" * 400, "forwarded"))
                for other in range(others):
                    ahead = values[last + 101 if last > 0 else 0 : sample + 101]
                    round_trip(f"in/other{other}", "\n".join(ahead), f"s.other{other}")
                for value in values[sample - 3 : sample]:
                    subscriber.client.publish("in/timed", value)
                    time.sleep(0.002)
                delays.append(round_trip("in/timed", values[sample], "s.timed"))
            settle(daemon)
        worst, floor = np.percentile([delays, floors], 99, axis=1)
        print(f"latency, {label}: median {median(delays):.1f} ms, 99th percentile {worst:.1f} ms")
        print(f"  {worst - floor:.1f} ms above a bare forwarder with one fsync")


def memory(bench: Bench) -> None:
    sizes, costs = {}, {}
    for streams in (1, 100, 1000):
        with bench.daemon(TOPICS) as daemon:
            bench.fill(daemon, streams, 1100)
            bench.publish(1, 60, level=30)
            settle(daemon)
            before = daemon.cpu_seconds()
            bench.publish(streams, 20_000 // streams, 5000)
            settle(daemon)
            costs[streams] = (daemon.cpu_seconds() - before) / 20_000 * 1e6
            sizes[streams] = daemon.status("VmRSS") * 1.024
    each = [(sizes[b] - sizes[a]) / (b - a) for a, b in ((1, 100), (100, 1000))]
    print(
        f"memory: {sizes[1] / 1000:.1f} MB with one stream; "
        f"{each[0]:.0f} kB each up to 100 and {each[1]:.0f} kB up to 1,000"
    )
    print(
        f"cost of a message: {costs[100]:.0f} µs with 100 streams, {costs[1000]:.0f} µs with 1,000"
    )


def idle(bench: Bench) -> None:
    with bench.daemon(TOPICS) as daemon:
        bench.fill(daemon, 100, 200)
        before = daemon.cpu_seconds()
        time.sleep(10)
        print(f"idle: {(daemon.cpu_seconds() - before) / 10:.2%} of a core")


def start(bench: Bench) -> None:
    imports, starts = [], []
    for _ in range(7):
        began = time.monotonic()
        subprocess.run([sys.executable, "-c", "import numpy, paho.mqtt.client, pluggy"], check=True)
        imports.append(time.monotonic() - began)
        began = time.monotonic()
        with bench.daemon(TOPICS):
            online = next(m for m in bench.subscriber.messages if f"/{bench.name}/" in m.topic)
            starts.append(online.timestamp - began)
    print(f"start: {median(starts) / median(imports):.2f}x imports")


def main() -> None:
    parts = {part.__name__: part for part in (serial, mqtt, latency, memory, idle, start)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    wanted = parser.parse_args().only or parts
    if not MOSQUITTO:
        parser.error("it needs Mosquitto")
    for name in wanted:
        with ExitStack() as stack:
            parts[name](Bench(Path(stack.enter_context(tempfile.TemporaryDirectory())), stack))


if __name__ == "__main__":
    main()
