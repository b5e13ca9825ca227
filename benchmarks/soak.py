"""Sends tens of millions of samples through the real daemon, and watches what it holds."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from firmware_sim import PtyDevice

from .rig import Broker, Daemon, Subscriber

BLOCK = 100_000
REPORTS = 10
TOPICS = 20
CONFIG = """
[agent]
checkpoint_every = 5
[mqtt]
url = "{url}"
[[stream]]
name = "serial"
serial = "{path}"
[[stream]]
name = "topics"
topic = "in/+"
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=50_000_000)
    blocks = parser.parse_args().samples // BLOCK
    rng = np.random.default_rng(0)
    with (
        tempfile.TemporaryDirectory() as folder,
        Broker(Path(folder)) as broker,
        Subscriber(broker.port) as subscriber,
        PtyDevice() as device,
        Daemon(Path(folder), CONFIG.format(url=broker.url, path=device.path)) as daemon,
    ):
        subscriber.wait_for_status("online")
        print(
            f"{'samples':>12}{'RSS kB':>9}{'threads':>9}{'files':>7}{'store kB':>10}{'changes':>9}"
        )
        for block in range(1, blocks + 1):
            values = rng.normal(8 * block, 1, BLOCK).round(3).tolist()
            device.send("\n".join(map(str, values)).encode() + b"\n???\n")
            for number, value in enumerate(rng.normal(size=10 * TOPICS).round(3)):
                subscriber.client.publish(f"in/{number % TOPICS}", f'{{"t":{value}}}')
            if block % max(1, blocks // REPORTS) == 0:
                files = len(list(Path(f"/proc/{daemon.pid}/fd").iterdir()))
                store = sum(path.stat().st_size for path in Path(folder, "state").iterdir())
                held = f"{daemon.status('VmRSS'):>9}{daemon.status('Threads'):>9}{files:>7}"
                changes = len(subscriber.alerts("change"))
                print(f"{block * BLOCK:>12,}{held}{store // 1000:>10}{changes:>9}", flush=True)


if __name__ == "__main__":
    main()
