"""A broker, a simulated pump, the agent and a subscriber, on this machine. It ends by itself."""

import argparse
import json
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from itertools import chain, cycle, takewhile
from pathlib import Path
from queue import Empty, SimpleQueue

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

import firmware_sim

from ..api.errors import PluginError, UserError

LOOPBACK = "127.0.0.1"
RATE, FAULT_AT = 50, 250
FAULTS = ("step", "variance", "drift")
PATIENCE = 60.0
CONFIG = """\
[agent]
name = "pump-house"

[mqtt]
url = "mqtt://{host}:{port}"

[[stream]]
name = "pump"
serial = "{device}"
"""


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    parser.add_argument(
        "--page", action="store_true", help="also serve the status page, until Ctrl-C"
    )


def execute(arguments: argparse.Namespace) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        port = stack.enter_context(_broker())
        print(f"A broker is listening on {LOOPBACK}:{port}, and a subscriber on edge-agent/#.")
        messages = stack.enter_context(_subscriber(port))
        pump = stack.enter_context(firmware_sim.PtyDevice())
        config = folder / "demo.toml"
        text = CONFIG.format(host=LOOPBACK, port=port, device=pump.path)
        if arguments.page:
            page_port = free_port()
            text += f"[status_page]\nport = {page_port}\n"
            print(f"The status page is at http://{LOOPBACK}:{page_port}/")
        config.write_text(text)
        print(f"A simulated pump on {pump.path} sends flow and amps {RATE} times a second.")
        print(
            f"Its flow will drop at sample {FAULT_AT}. The agent is told none of this.", flush=True
        )
        stack.enter_context(_agent(config))
        stack.enter_context(_running(pump))
        _show_until_review(messages)
        if arguments.page:
            print("\nThe pump goes on, with a fault now and then. Ctrl-C ends it.", flush=True)
            with suppress(KeyboardInterrupt):
                signal.pause()


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def _broker() -> Iterator[int]:
    try:
        from iotcore import Broker
    except ImportError:
        raise UserError(
            'the demo needs its broker: pip install iotcore, or the extra "demo"'
        ) from None
    port = free_port()
    with Broker(port=port, listen=LOOPBACK):
        yield port


@contextmanager
def _subscriber(port: int) -> Iterator[SimpleQueue[MQTTMessage]]:
    messages: SimpleQueue[MQTTMessage] = SimpleQueue()
    client, subscribed = Client(CallbackAPIVersion.VERSION2), threading.Event()
    client.connect(LOOPBACK, port)
    client.subscribe([("edge-agent/+/alerts/#", 1), ("edge-agent/+/status", 1)])
    client.on_subscribe = lambda *_: subscribed.set()
    client.on_message = lambda _, __, message: messages.put(message)
    client.loop_start()
    try:
        subscribed.wait(PATIENCE)
        yield messages
    finally:
        client.disconnect()
        client.loop_stop()


@contextmanager
def _agent(config: Path) -> Iterator[None]:
    log = config.with_suffix(".log")
    with log.open("w") as file:
        command = [sys.executable, "-m", "edge_agent", "run", str(config)]
        agent = subprocess.Popen(command, stderr=file, cwd=config.parent)
    try:
        yield
    except Empty:
        raise PluginError(
            f"no review came in {PATIENCE:.0f} s; the agent said: {log.read_text()}"
        ) from None
    finally:
        agent.terminate()
        agent.wait()


@contextmanager
def _running(pump: firmware_sim.PtyDevice) -> Iterator[None]:
    stopping = threading.Event()
    faults = (
        firmware_sim.scenario(name, 2 * FAULT_AT, FAULT_AT, seed=seed)
        for seed, name in enumerate(cycle(FAULTS))
    )
    forever = chain.from_iterable(faults)
    samples = takewhile(lambda _: not stopping.is_set(), forever)
    thread = threading.Thread(
        target=lambda: firmware_sim.play(pump, samples, rate=RATE), daemon=True
    )
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join(1.0)


def _show_until_review(messages: SimpleQueue[MQTTMessage]) -> None:
    deadline = time.monotonic() + PATIENCE
    while True:
        message = messages.get(timeout=max(0.0, deadline - time.monotonic()))
        print(f"\n{message.topic}\n  {message.payload.decode()}", flush=True)
        if "/alerts/" in message.topic:
            alert = json.loads(message.payload)
            print(f"  => {alert['event_type']}: {alert['message']}", flush=True)
            if alert["event_type"] == "review":
                return
