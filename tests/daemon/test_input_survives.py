"""No reading is lost, or counted twice, when the agent or its broker comes and goes."""

import ctypes
import json
import signal
import socket
import struct
import threading
import time
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks.rig import LOOPBACK, wait_for
from edge_agent.config.load import resolve_config
from edge_agent.daemon.streams.group import StreamGroup
from edge_agent.mqtt.quick_client import QuickClient, best_client
from edge_agent.sources import serial_port
from edge_agent.store.database import Database
from edge_agent.store.store import Store
from support.signals import MIDNIGHT, noise
from support.stored import Services

STREAM = '[[stream]]\nname = "s"\ntopic = "in/s"\n'
QUICK_HEALTH = "health_every = 0.1"
SLOW = """
import time
from edge_agent import *

class Slow(Format):
    name = "slow"

    def parse(self, payload):
        time.sleep(0.002)
        return [Reading({"value": float(payload)})]

@hookimpl
def edge_agent_formats():
    return [Slow]
"""


def samples(subscriber):
    reports = subscriber.payloads("/health")
    return json.loads(reports[-1])["streams"].get("s", {}).get("samples") if reports else None


def stored(daemon):
    with closing(Database(daemon.config.parent / "state/state.db", read_only=True)) as database:
        return list(database.checkpoints("s", None))


@pytest.mark.long
@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_each_reading_counts_once_across_restarts_and_reloads(rig, mosquitto, version):
    broker = rig.broker(
        f"allow_anonymous true\npersistence true\npersistence_location {rig.folder}/"
    )
    subscriber = rig.subscriber(broker)
    daemon = rig.daemon(broker, STREAM, agent=QUICK_HEALTH, mqtt=f'version = "{version}"')
    subscriber.wait_for_status("online")

    def publish(count):
        sent = [subscriber.client.publish("in/s", f"{v:.3f}", qos=1) for v in noise(count)]
        return sent[-1]

    publish(1500)
    assert daemon.stop() == 0
    publish(1500).wait_for_publish()
    daemon.start()
    daemon.wait_for_log("has started", 2)
    for number, extra in enumerate(["stale = false\n", "[status_page]\nport = 1\n"], start=1):
        last = publish(1500)
        daemon.config.write_text(daemon.config.read_text() + extra)
        daemon.send(signal.SIGHUP)
        daemon.wait_for_log("is reloaded", number)
    last.wait_for_publish()
    daemon.send(signal.SIGSTOP)
    publish(500).wait_for_publish()
    broker.stop()
    broker.start()
    daemon.send(signal.SIGCONT)
    wait_for(lambda: (samples(subscriber) or 0) >= 6500)
    reports = len(subscriber.payloads("/health"))
    wait_for(lambda: len(subscriber.payloads("/health")) > reports + 1)
    assert samples(subscriber) == 6500


@pytest.mark.long
@pytest.mark.parametrize("restarts", [False, True])
def test_hundreds_of_readings_whose_acknowledgements_were_lost_count_once(rig, mosquitto, restarts):
    broker = rig.broker(
        f"allow_anonymous true\npersistence true\npersistence_location {rig.folder}/\n"
        "max_inflight_messages 1000"
    )
    subscriber = rig.subscriber(broker)
    daemon = rig.daemon(broker, STREAM, agent=QUICK_HEALTH)
    subscriber.wait_for_status("online")
    daemon.send(signal.SIGSTOP)
    sent = [subscriber.client.publish("in/s", f"{v:.3f}", qos=1) for v in noise(500)]
    sent[-1].wait_for_publish()
    # The agent takes them from its socket while the broker reads nothing, and then it is gone.
    broker.send(signal.SIGSTOP)
    broker.send(signal.SIGTERM)
    daemon.send(signal.SIGCONT)
    wait_for(lambda: any(one.stream == "s" for one in stored(daemon)))
    broker.stop(signal.SIGCONT)
    if restarts:
        daemon.stop()
        daemon.start()
    broker.start()
    wait_for(lambda: subscriber.subscriptions == 2)
    subscriber.client.publish("in/s", "0", qos=1)
    wait_for(lambda: (samples(subscriber) or 0) > 500)
    reports = len(subscriber.payloads("/health"))
    wait_for(lambda: len(subscriber.payloads("/health")) > reports + 1)
    assert samples(subscriber) == 501


def test_a_subscription_that_the_config_has_lost_is_dropped(rig, mosquitto):
    broker = rig.broker("allow_anonymous true\nlog_type all")
    subscriber, daemon = rig.subscriber(broker), rig.daemon(broker, STREAM)
    subscriber.wait_for_status("online")
    daemon.stop()
    daemon.config.write_text(
        daemon.config.read_text().replace('topic = "in/s"', 'serial = "loop://"')
    )
    daemon.start()
    wait_for(lambda: "in/s" in broker.log.partition("Received UNSUBSCRIBE")[2])


def test_a_backlog_is_dated_at_the_usual_pace(tmp_path, monkeypatch):
    """An hour of a counter's readings, in one instant, would otherwise be a burst of use."""
    clock = SimpleNamespace(now=MIDNIGHT)
    for name in ("time", "monotonic"):
        monkeypatch.setattr(time, name, lambda: clock.now)
    table = {"name": "s", "topic": "s", "outliers": True}
    with closing(Store(tmp_path, 100)) as store:
        services = Services(store)
        group = StreamGroup(resolve_config({"stream": [table]}, tmp_path).streams[0], services)
        for minute, total in enumerate(np.cumsum(100 + noise(5000))):
            clock.now = MIDNIGHT + 60 * (4560 if 4500 <= minute < 4560 else minute) + minute / 1e6
            if minute == 4500:
                group.streams["s"].listen_again()
                group.expect_backlog()
            group.message(f"{total:.2f}".encode())
        group.tick(clock.now, np.inf)
    memory = group.streams["s"].stream.channels[0].long.as_of(5000)
    assert services.alerts == [] and np.diff(memory.hours.times).max() == 3600
    assert memory.hours.high.max() < 110


def test_a_long_backlog_does_not_cost_the_connection(rig, mosquitto):
    (rig.folder / "slow.py").write_text(SLOW)
    broker = rig.broker()
    subscriber = rig.subscriber(broker)
    settings = {"agent": f'{QUICK_HEALTH}\nplugins = ["../slow.py"]', "mqtt": "keepalive = 1"}
    daemon = rig.daemon(broker, f'{STREAM}qos = 0\nformat = "slow"', **settings)
    subscriber.wait_for_status("online")
    for value in noise(2000):
        subscriber.client.publish("in/s", f"{value:.3f}")
    wait_for(lambda: samples(subscriber) == 2000 or "trying again" in daemon.log)
    assert "trying again" not in daemon.log


def test_the_keep_alive_that_the_broker_sets_is_honoured(rig, mosquitto):
    broker = rig.broker("allow_anonymous true\nlog_type all\nmax_keepalive 10")
    rig.daemon(broker, STREAM, mqtt='version = "5"\nkeepalive = 600')
    ping = "PINGREQ" if best_client() is QuickClient else "UNSUBSCRIBE"
    wait_for(lambda: f"Received {ping} from edge-agent-test" in broker.log, timeout=14)


def test_a_socket_whose_peer_vanishes_is_noticed(monkeypatch):
    monkeypatch.setattr(serial_port, "PROBE_SECONDS", 1)
    is_open, problems = threading.Event(), []
    feed = SimpleNamespace(opened=lambda mid_line: is_open.set(), data=len, closed=problems.append)
    with socket.create_server((LOOPBACK, 0)) as server:
        address = f"socket://{LOOPBACK}:{server.getsockname()[1]}"
        source = serial_port.SerialSource(serial_port.SerialOptions(serial=address), feed)
        source.start()
        with server.accept()[0] as peer:
            assert is_open.wait(10)
            # A socket filter that takes no packet makes it as silent as a peer with no power.
            take_none = ctypes.create_string_buffer(struct.pack("HBBI", 6, 0, 0, 0))
            peer.setsockopt(
                socket.SOL_SOCKET, 26, struct.pack("HP", 1, ctypes.addressof(take_none))
            )
            assert "timed out" in wait_for(lambda: problems)[0]
        source.stop()


def test_a_flood_of_lines_comes_whole_and_in_pieces_larger_than_a_terminal_gives(rig):
    device, is_open, chunks = rig.device(), threading.Event(), []
    feed = SimpleNamespace(opened=lambda mid_line: is_open.set(), data=chunks.append, closed=print)
    source = serial_port.SerialSource(serial_port.SerialOptions(serial=device.path), feed)
    source.start()
    assert is_open.wait(10)
    device.send(flood := b"".join(b"%d\n" % n for n in range(100_000)))
    wait_for(lambda: sum(map(len, chunks)) == len(flood))
    source.stop()
    assert b"".join(chunks) == flood and max(map(len, chunks)) > 4096


def test_the_log_names_a_misspelt_channel_and_a_handshake_that_does_nothing(rig):
    settings = (
        'min_change = {flwo = 1}\nignore = ["amsp"]\nstates = ["pmup"]\nflow_control = "dsrdtr"'
    )
    *_, device, daemon = rig.serial_agent(settings)
    device.send(b"".join(b"flow:%d amps:1\n" % (n % 7) for n in range(100)))
    daemon.wait_for_log("min_change names no channel 'flwo'; did you mean 'flow'")
    daemon.wait_for_log("ignore names no channel 'amsp'; did you mean 'amps'")
    daemon.wait_for_log("states names no channel 'pmup'")
    assert '"dsrdtr" does nothing on Linux' in daemon.log
