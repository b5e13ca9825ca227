"""What a broker will not take holds up nothing else."""

import json
import signal
import subprocess

import pytest

from benchmarks.rig import wait_for
from firmware_sim import MqttDevice
from support.signals import alerts_of, noise, send, step

STEP = noise(400) + step(400, 300, 8)
STREAMS = '[[stream]]\nname = "s"\ntopic = "in/+"\n'


def raise_alerts(broker, *devices):
    for name in devices:
        with MqttDevice(broker.url, f"in/{name}") as device:
            send(device, STEP)


def test_a_forbidden_alert_is_set_aside_reported_and_sent_once_it_is_allowed(rig, mosquitto):
    (rules := rig.folder / "rules").write_text(
        "topic deny edge-agent/+/alerts/s.a\ntopic readwrite #\n"
    )
    broker = rig.broker(f"allow_anonymous true\nacl_file {rules}\nmax_queued_messages 9999")
    subscriber, daemon = rig.subscriber(broker), rig.daemon(broker, STREAMS, mqtt="version = 5")
    subscriber.wait_for_status("online")
    raise_alerts(broker, "a", "b")
    assert subscriber.wait_for_alerts("review")[0]["stream"] == "s.b"
    assert "alerts/s.a" in subscriber.wait_for_alerts("refused")[0]["message"]
    assert subscriber.payloads("/status") == ["online"]
    daemon.stop(signal.SIGKILL)
    rules.write_text("topic readwrite #\n")
    broker.send(signal.SIGHUP)
    daemon.start()
    wait_for(lambda: "s.a" in {alert["stream"] for alert in subscriber.alerts("review")})
    assert "s.a" in {alert["stream"] for alert in subscriber.alerts("change")}


@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_an_alert_over_the_size_limit_holds_up_no_other(rig, mosquitto, version):
    broker = rig.broker("allow_anonymous true\nmax_packet_size 900")
    subscriber, _ = (
        rig.subscriber(broker),
        rig.daemon(broker, STREAMS, mqtt=f'version = "{version}"'),
    )
    subscriber.wait_for_status("online")
    raise_alerts(broker, "x" * 190, "b")
    wait_for(lambda: "s.b" in {alert["stream"] for alert in subscriber.alerts("review")})
    assert subscriber.wait_for_alerts("refused")[0]["count"] >= 1


@pytest.mark.parametrize(("version", "limit"), [("3.1.1", 1500), ("5", 1500), ("3.1.1", 99_999)])
def test_health_fits_the_broker_and_the_status_holds(rig, mosquitto, version, limit):
    broker = rig.broker(f"allow_anonymous true\nmax_packet_size {limit}")
    subscriber = rig.subscriber(broker)
    rig.daemon(broker, STREAMS, agent="health_every = 0.1", mqtt=f'version = "{version}"')
    subscriber.wait_for_status("online")
    for number in range(30):
        subscriber.client.publish(f"in/{number}", "1", qos=1)

    def counts():
        reports = map(json.loads, subscriber.payloads("/health"))
        return [(len(report["streams"]), report.get("streams_left_out", 0)) for report in reports]

    wait_for(lambda: counts().count((0, 30) if limit == 1500 else (30, 0)) > 1)
    assert subscriber.payloads("/status") == ["online"]


def test_the_status_goes_before_the_backlog(rig):
    broker, device = rig.broker(start=False), rig.device()
    daemon = rig.daemon(broker, f'{STREAMS}[[stream]]\nname = "p"\nserial = "{device.path}"')
    send(device, STEP)
    daemon.wait_for_log("review alert")
    daemon.stop()
    broker.start()
    subscriber = rig.subscriber(broker)
    daemon.start()
    subscriber.wait_for_alerts("review")
    assert next(m.payload for m in subscriber.messages if "health" not in m.topic) == b"online"


def test_a_reload_reads_a_changed_password_file(rig, mosquitto):
    subprocess.run(["mosquitto_passwd", "-c", "-b", rig.folder / "users", "pi", "new"], check=True)
    (rig.folder / "secret").write_text("old")
    broker = rig.broker(f"password_file {rig.folder}/users")
    daemon = rig.daemon(broker, STREAMS, mqtt='username = "pi"\npassword_file = "../secret"')
    daemon.wait_for_log("check the username and password")
    (rig.folder / "secret").write_text("new")
    daemon.send(signal.SIGHUP)
    daemon.wait_for_log("connected to the broker")


def test_a_devices_control_characters_do_not_reach_a_message():
    for alert in alerts_of(STEP, names=["a\x1b[2J\n\u202eb"], review=True):
        assert alert["message"].isprintable() and r"a\x1b[2J\n\u202eb" in alert["message"]
