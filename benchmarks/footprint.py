"""The daemon's peak memory at its default limits, and the bytes that it writes in a day."""

import json
import signal
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np

from edge_agent import codec
from edge_agent.common.capacity import CHANNELS_PER_AGENT
from edge_agent.config.load import read_toml, resolve_config
from edge_agent.daemon.agent import CHECKPOINTS_PER_TICK
from edge_agent.daemon.saving.unsaved import SECONDS_BETWEEN_LOGS
from edge_agent.daemon.streams.live_stream import LiveStream
from edge_agent.store.database import Checkpoint
from edge_agent.store.store import Store

from .rig import Broker, Daemon, Subscriber, wait_for

START, LEARNED_MINUTES = 1_767_571_200, 30 * 1440
#: Ten minutes pass in a second, so that is also the time between checkpoints.
MINUTES_A_SECOND, MINUTES_PLAYED = 10, 2 * 1440
LOGS_COUNTED = 8
CONFIG = """
[agent]
name = "trial"
checkpoint_every = {checkpoint_every}
health_every = 1
[mqtt]
url = "{url}"
[[stream]]
name = "s"
topic = "in/+"
time = "device"
stale = false
"""
RNG = np.random.default_rng(0)


def room(minutes: np.ndarray, width: int) -> np.ndarray:
    """Unrounded, which is the worst case for compression."""
    swing = 20 + 2 * np.sin(minutes * 2 * np.pi / 1440)
    return np.asarray(swing[:, None] + 0.1 * RNG.normal(size=(len(minutes), width)))


def prepared(
    folder: Path, broker: Broker, streams: int, width: int, checkpoint_every: float = 1
) -> Daemon:
    """With a store of streams that have a month of memory."""
    daemon = Daemon(folder, CONFIG.format(url=broker.url, checkpoint_every=checkpoint_every))
    live = LiveStream(resolve_config(read_toml(daemon.config), folder).streams[0], "trial", "s")
    for column in range(width):
        live.stream.add_channel(f"c{column}")
    minutes = np.arange(float(LEARNED_MINUTES))
    live.stream.feed(START + 60 * minutes, room(minutes, width))
    with closing(Store(folder / "state", 10)) as store:
        for number in range(streams):
            router = {"key": [str(number)], "series": None, "format": None}
            state = codec.encode(live.get_state() | {"router": router})
            store.record([], [Checkpoint(f"s.{number}", "s", state)])
    return daemon


def play(subscriber: Subscriber, streams: int, width: int, minutes: range, shift: float) -> None:
    started = time.monotonic()
    for minute in minutes:
        rows = shift + room(np.full(streams, LEARNED_MINUTES + minute), width)
        for number, row in enumerate(rows.tolist()):
            reading = {f"c{column}": value for column, value in enumerate(row)}
            reading["time"] = START + 60 * (LEARNED_MINUTES + minute)
            subscriber.client.publish(f"in/{number}", json.dumps(reading), qos=1)
        time.sleep(
            max(0.0, started + (minute + 1 - minutes.start) / MINUTES_A_SECOND - time.monotonic())
        )

    def has_taken_them() -> bool:
        reports = subscriber.payloads("/health")[-1:]
        counts = [
            s["samples"] for report in reports for s in json.loads(report)["streams"].values()
        ]
        return counts.count(LEARNED_MINUTES + minutes.stop) == streams

    wait_for(has_taken_them, "the readings", timeout=300)


def peak_memory(folder: Path, broker: Broker, width: int) -> None:
    """Every channel changes at once, and it is killed and started again with reviews in hand."""
    streams = CHANNELS_PER_AGENT // width
    with Subscriber(broker.port) as subscriber, prepared(folder, broker, streams, width) as daemon:
        daemon.wait_for_log("is open")
        play(subscriber, streams, width, range(120), 5.0)
        time.sleep(2 + streams / CHECKPOINTS_PER_TICK)  # Until each has been saved.
        running = daemon.status("VmHWM")
        daemon.stop(signal.SIGKILL)
        daemon.start()
        wait_for(lambda: daemon.log.count("is open") >= 2, "the restart", timeout=300)

        def count(event_type: str) -> int:
            return len({alert["id"] for alert in subscriber.alerts(event_type)})

        wait_for(lambda: count("review") == count("change") > 0, "the reviews", timeout=300)
        print(
            f"{streams} streams of {width} channels: at most {running / 1024:.0f} MiB running, "
            f"and {daemon.status('VmHWM') / 1024:.0f} MiB after a crash; "
            f"{count('change')} changes, each reviewed"
        )


def memory_of_a_stream(folder: Path, broker: Broker) -> None:
    """With a month of memory, in a quiet spell of readings."""
    sizes = {}
    for streams in (1, CHANNELS_PER_AGENT):
        with (
            Subscriber(broker.port) as subscriber,
            prepared(folder / str(streams), broker, streams, 1) as daemon,
        ):
            daemon.wait_for_log("is open")
            play(subscriber, streams, 1, range(120), 0.0)
            time.sleep(2 + streams / CHECKPOINTS_PER_TICK)
            sizes[streams] = daemon.status("VmRSS") * 1.024
    each = (sizes[CHANNELS_PER_AGENT] - sizes[1]) / (CHANNELS_PER_AGENT - 1)
    print(f"with a month of memory: {sizes[1] / 1000:.1f} MB for a stream, {each:.0f} kB each more")


def daily_saves(folder: Path, broker: Broker) -> float:
    with Subscriber(broker.port) as subscriber, prepared(folder, broker, 100, 1) as daemon:
        daemon.wait_for_log("is open")
        play(subscriber, 100, 1, range(MINUTES_PLAYED), 0.0)
        return daemon.written_bytes() * 1440 / MINUTES_PLAYED


def daily_logs(folder: Path, broker: Broker) -> float:
    """What is logged between saves. No setting hurries that, so this takes its real time."""
    with Subscriber(broker.port) as subscriber, prepared(folder, broker, 100, 1, 1e9) as daemon:
        daemon.wait_for_log("is open")
        play(subscriber, 100, 1, range(1), 0.0)
        started, before = time.monotonic(), 0
        skipped, counted = (round(n * SECONDS_BETWEEN_LOGS / 0.6) for n in (1.5, LOGS_COUNTED))
        for count in range(skipped + counted):
            if count == skipped:  # By now each has had its first, whole save.
                before = daemon.written_bytes()
            minute = LEARNED_MINUTES + 1 + count / 100
            reading = {"c0": room(np.array([minute]), 1).item(), "time": START + 60 * minute}
            reading["time"] += RNG.uniform(0, 0.1)
            subscriber.client.publish(f"in/{count % 100}", json.dumps(reading), qos=1)
            time.sleep(max(0.0, started + 0.6 * (count + 1) - time.monotonic()))
        return (daemon.written_bytes() - before) * 100 * 1440 / counted


def daily_writes(folder: Path, broker: Broker) -> None:
    saves = daily_saves(folder / "saves", broker) / 1e6
    with Broker(folder) as another:
        logs = daily_logs(folder / "logs", another) / 1e6
    print(
        f"100 streams at a reading a minute write {saves + logs:.1f} MB a day, "
        f"of which {logs:.1f} are the log of readings at QoS 1"
    )


def main() -> None:
    peaks: list[Callable[[Path, Broker], None]]
    peaks = [partial(peak_memory, width=width) for width in (1, 8, 200, 256)]
    for part in (memory_of_a_stream, *peaks, daily_writes):
        with tempfile.TemporaryDirectory() as folder, Broker(Path(folder)) as broker:
            part(Path(folder), broker)


if __name__ == "__main__":
    main()
