"""The real daemon, a real broker and a real pseudo-terminal."""

import gzip
import json
import math
import signal
import subprocess
import sys

import numpy as np
import pytest

import firmware_sim
from benchmarks.rig import wait_for
from firmware_sim import Fault, MqttDevice
from support.signals import cycling_load, noise, send, step, without_clock, write_csv

STEP = 20 + noise(400) + step(400, 300, 8)


def play_and_compare(rig, cli, file, format):
    _, subscriber, device, daemon = rig.serial_agent()
    expected = cli("replay", file, "--json").alerts
    samples = list(firmware_sim.recorded(file))
    firmware_sim.play(device, samples, format, speed=math.inf)
    # A stop leaves a long queue of reviews to the next start.
    due = [a for a in expected if a["event_type"] == "review" and a["sample"] < len(samples) - 1]
    subscriber.wait_for_alerts("review", len(due))
    device.unplug()
    assert daemon.stop() == 0
    subscriber.wait_for_status("offline")
    assert without_clock(subscriber.alerts()) == without_clock(expected) != []
    assert {message.qos for message in subscriber.messages if "/alerts/" in message.topic} == {1}


@pytest.mark.parametrize("format", ["plotter", "labelled", "json"])
def test_run_and_replay_give_the_same_alerts(rig, cli, tmp_path, format):
    flow, amps = noise(900) + step(900, 300, 6), noise(900, seed=1) * (1 + step(900, 600, 9))
    flow[[7, 200]] = math.nan
    play_and_compare(rig, cli, write_csv(tmp_path / "pump.csv", flow=flow, amps=amps), format)


def test_run_and_replay_agree_on_a_real_pump_rig(rig, cli, shared):
    play_and_compare(rig, cli, shared / "data/skab/valve1-0.csv", "labelled")


def play_a_fridge_that_dies(rig, cli, file, dies_at):
    """With the device's own times, and a restart on the way. Returns the alerts but for reviews."""
    _, subscriber, device, daemon = rig.serial_agent('time = "device"\nchannels = ["value"]')
    samples = list(firmware_sim.recorded(file))
    for session, part in enumerate([samples[: dies_at // 2], samples[dies_at // 2 :]], start=1):
        subscriber.wait_for_status("online", session)
        firmware_sim.play(device, part, "rtl433", speed=math.inf)
        device.unplug()
        assert daemon.stop() == 0
        subscriber.wait_for_status("offline", session)
        if session == 1:
            device.plug()
            daemon.start()

    def told(alerts):
        ids = ("id", "reviews", "incident", "agent")
        kept = [{k: v for k, v in a.items() if k not in ids} for a in alerts]
        return sorted(kept, key=lambda alert: (alert["sample"], alert["time"]))

    assert told(subscriber.alerts()) == told(cli("replay", file, "--json").alerts)
    alerts = [a for a in subscriber.alerts() if a["event_type"] in ("change", "stuck", "stale")]
    [fault] = [alert for alert in alerts if alert["sample"] >= dies_at]
    assert len(alerts) <= 4 and fault["message"].startswith("pump has been off for")


@pytest.mark.long
def test_two_weeks_of_a_fridge_and_then_a_dead_compressor(rig, cli, tmp_path):
    watts = cycling_load(14.5, dies_at=14)
    times = 1_767_571_200 + 60 * np.arange(len(watts))
    heard = (times < times[5000]) | (times > times[5100])
    file = write_csv(tmp_path / "pump.csv", time=times[heard], value=watts[heard])
    play_a_fridge_that_dies(rig, cli, file, 14 * 1440 - 101)


@pytest.mark.long
def test_two_weeks_of_a_real_fridge_and_then_a_dead_compressor(rig, cli, tmp_path, shared):
    lines = gzip.decompress((shared / "data/field/fridge-a.csv.gz").read_bytes()).decode().split()
    stamps, watts = zip(*(line.split(",") for line in lines[1:]), strict=True)
    days = (np.array(stamps, "datetime64[s]") - np.datetime64(stamps[0])).astype(int) / 86_400
    dies_at, end = np.searchsorted(days, [14, 14.5])
    watts = [*watts[:dies_at], *["0"] * (end - dies_at)]
    file = write_csv(tmp_path / "pump.csv", time=[f"{s}Z" for s in stamps[:end]], value=watts)
    play_a_fridge_that_dies(rig, cli, file, dies_at)


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_the_status_is_retained_and_ends_offline(rig, stop):
    broker, subscriber, _, daemon = rig.serial_agent()
    rig.subscriber(broker).wait_for_status("online")
    assert daemon.stop(stop) == (-stop if stop == signal.SIGKILL else 0)
    subscriber.wait_for_status("offline")
    rig.subscriber(broker).wait_for_status("offline")
    assert "Traceback" not in daemon.log


def test_each_matching_topic_is_a_stream_and_other_messages_are_not_samples(rig):
    broker = rig.broker()
    subscriber = rig.subscriber(broker)
    subscriber.client.publish(
        "zigbee2mqtt/hall/lamp 1", '{"value":1}', 1, retain=True
    ).wait_for_publish()
    streams = '[[stream]]\nname = "rooms"\ntopic = "zigbee2mqtt/#"\n'
    streams += '[[stream]]\nname = "all"\ntopic = "#"\nchannels = ["sample", "uptime"]'
    rig.daemon(broker, streams, agent="health_every = 1")
    subscriber.wait_for_status("online")
    for topic, values in [("bridge/info", STEP), ("calm", noise(400)), ("hall/lamp 1", STEP)]:
        with MqttDevice(broker.url, f"zigbee2mqtt/{topic}") as device:
            send(device, values, "json", faults=[Fault("garbage", 100)])
    [review] = subscriber.wait_for_alerts("review")
    assert review["change_sample"] == 300
    assert {m.topic for m in subscriber.messages if "alerts" in m.topic} == {
        "edge-agent/test/alerts/rooms.hall.lamp 1"
    }
    reports = len(subscriber.payloads("/health"))
    health = json.loads(wait_for(lambda: subscriber.payloads("/health")[reports + 1 :])[-1])
    assert {name: s["samples"] for name, s in health["streams"].items()} == {
        "rooms.calm": 400,
        "rooms.hall.lamp 1": 400,
    }
    assert health["sources"]["rooms"]["skipped"] == 6


def test_serial_faults_cost_no_other_sample(rig):
    _, subscriber, device, daemon = rig.serial_agent()
    faults = [
        "banner@0",
        "garbage@80",
        "pause@90:0.3",
        "oversize@100",
        "unplug@150:0.2",
        "glitch@200",
        "missing@210",
    ]
    send(device, STEP, "labelled", faults=map(Fault.parse, faults))
    subscriber.wait_for_alerts("review")
    assert [(a["event_type"], a["change_sample"]) for a in subscriber.alerts()] == [
        ("change", 300),
        ("review", 300),
    ]
    assert "Traceback" not in daemon.log


def test_a_device_that_is_absent_at_first_and_then_talks_as_the_port_opens(rig):
    broker, link = rig.broker(), rig.folder / "late"
    subscriber = rig.subscriber(broker)
    daemon = rig.daemon(broker, f'[[stream]]\nname = "pump"\nserial = "{link}"')
    daemon.wait_for_log("is it plugged in?")
    subscriber.wait_for_status("online")
    send(rig.device("late"), STEP, faults=[Fault("fragment")])
    assert subscriber.wait_for_alerts("change")[0]["change_sample"] == 300


def test_a_port_that_another_program_holds_is_named(rig):
    broker, _, device, _ = rig.serial_agent()
    second = rig.daemon(broker, f'[[stream]]\nname = "p"\nserial = "{device.path}"', name="second")
    second.wait_for_log("another program holds it")


def test_a_sensor_that_must_be_asked_and_sends_binary(rig):
    settings = (
        'format = "sds011"\nrequest_hex = "aa b4"\nrequest_every = 0.002\nbaud = 9600\ndtr = false'
    )
    _, subscriber, device, _ = rig.serial_agent(settings)
    send(device, STEP, "sds011", on_request=b"\xaa\xb4", faults=[Fault("lost-byte", 100)])
    [change] = subscriber.wait_for_alerts("change")
    assert (change["channels"], change["change_sample"]) == (["pm2_5"], 299)


def test_silence_is_stale_by_the_streams_own_pace_and_then_recovered(rig):
    _, subscriber, device, _ = rig.serial_agent()
    firmware_sim.play(device, firmware_sim.scenario("quiet", 30), rate=100)
    [stale] = subscriber.wait_for_alerts("stale")
    assert stale["sample"] == 30
    device.send(b"flow:32\n")
    assert subscriber.wait_for_alerts("recovered")[0]["recovers"] == "stale"


def test_a_port_that_never_speaks_goes_stale(rig):
    _, subscriber, _, _ = rig.serial_agent("stale_after = 0.5")
    assert "pump has sent nothing" in subscriber.wait_for_alerts("stale")[0]["message"]


def test_the_demo_shows_a_quiet_week_and_then_one_incident(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "edge_agent", "demo"],
        capture_output=True,
        text=True,
        cwd=tmp_path,
        timeout=90,
    )
    assert done.returncode == 0, done.stderr
    told = [line.split()[1:3] for line in done.stdout.splitlines() if line.startswith("  =>")]
    assert told == [["change:", "fridge"], ["review:", "confirmed"], ["recovered:", "fridge"]]
    assert done.stdout.index("The compressor dies") < done.stdout.index("has been off for")
