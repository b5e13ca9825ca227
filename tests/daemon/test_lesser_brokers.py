"""Brokers and devices that demand something, or lack something."""

import signal

import pytest

from benchmarks.rig import LOOPBACK, free_port, wait_for
from support.signals import noise

STREAM = '[[stream]]\nname = "s"\ntopic = "in/a"\n'
pytestmark = pytest.mark.usefixtures("mosquitto")


def send(subscriber, values, qos=0):
    for value in values:
        sent = subscriber.client.publish("in/a", f"{value:.3f}", qos)
    sent.wait_for_publish()


def raises_an_alert(subscriber):
    subscriber.wait_for_status("online")
    send(subscriber, [*noise(150), *noise(40) + 9])
    return subscriber.wait_for_alerts("change")[0]["change_sample"] == 150


def test_websockets(rig):
    port = free_port()
    broker = rig.broker(f"allow_anonymous true\nlistener {port} {LOOPBACK}\nprotocol websockets")
    subscriber = rig.subscriber(broker)
    daemon = rig.daemon(broker, STREAM, url=f"ws://{LOOPBACK}:{port}/mqtt", mqtt="keepalive = 1")
    assert raises_an_alert(subscriber)
    assert daemon.stop() == 0 and "trying again" not in daemon.log
    rig.daemon(broker, STREAM, name="a", url=f"mqtt://{LOOPBACK}:{port}").wait_for_log("ws://")
    rig.daemon(broker, STREAM, name="b", url=f"ws://{LOOPBACK}:{broker.port}").wait_for_log("`url`")


@pytest.mark.long
@pytest.mark.parametrize(
    ("lack", "setting", "key"),
    [("retain_available false", "retain = false", "retain"), ("max_qos 0", "qos = 0", "qos")],
)
@pytest.mark.parametrize("version", ["3.1.1", "5"])
def test_a_broker_that_lacks_something(rig, lack, setting, key, version):
    broker = rig.broker(f"allow_anonymous true\n{lack}")
    subscriber, mqtt = rig.subscriber(broker), f'version = "{version}"\n'
    refused = rig.daemon(broker, STREAM, name="refused", mqtt=mqtt)
    wait_for(lambda: any(key in line for line in refused.log.splitlines() if "again" in line))
    refused.stop()
    daemon = rig.daemon(broker, STREAM, agent="health_every = 0.5", mqtt=mqtt + setting)
    assert raises_an_alert(subscriber)
    subscriber.wait_for_alerts("review")
    seen = len(subscriber.payloads("/health"))
    wait_for(lambda: any('"depth": 0' in one for one in subscriber.payloads("/health")[seen:]))
    assert "trying again" not in daemon.log


def test_at_qos_0_an_alert_that_the_broker_never_read_is_sent_again(rig):
    broker, device = rig.broker(), rig.device()
    subscriber = rig.subscriber(broker)
    stream = f'[[stream]]\nname = "s"\nserial = "{device.path}"'
    daemon = rig.daemon(broker, stream, mqtt="qos = 0")
    subscriber.wait_for_status("online")
    broker.send(signal.SIGSTOP)
    device.send("".join(f"{v:.3f}\n" for v in [*noise(150), *noise(15) + 9]).encode())
    daemon.wait_for_log("change alert")
    daemon.stop()
    broker.stop(signal.SIGKILL)
    broker.start()
    wait_for(lambda: subscriber.subscriptions == 2)
    daemon.start()
    assert subscriber.wait_for_alerts("change")


def test_a_fixed_client_id_is_one_connection_that_loses_nothing_at_a_restart(rig):
    broker = rig.broker("allow_anonymous true\nclientid_prefixes s")
    subscriber = rig.subscriber(broker)
    rig.daemon(broker, STREAM, name="refused").wait_for_log("client_id")
    daemon = rig.daemon(broker, STREAM, mqtt='client_id = "shed-7"')
    subscriber.wait_for_status("online")
    send(subscriber, noise(100), qos=1)
    assert daemon.stop() == 0
    send(subscriber, [*noise(50), *noise(40) + 9], qos=1)
    daemon.start()
    assert subscriber.wait_for_alerts("change")[0]["change_sample"] == 150
    names = {
        line.split(" as ")[1].split()[0] for line in broker.log.splitlines() if " as sh" in line
    }
    assert names == {"shed-7"} and "already connected" not in broker.log


def test_a_device_that_must_be_reminded_is_reminded_on_each_connection_and_on_a_timer(rig):
    broker = rig.broker()
    device = rig.subscriber(broker, "R/#")
    request = 'request_topic = "R/c0/keepalive"\nrequest = "[]"\nrequest_every = 1'
    rig.daemon(broker, STREAM + request)
    wait_for(lambda: device.payloads("keepalive")[:2] == ["[]", "[]"])
    broker.stop()
    before = len(device.messages)
    broker.start()
    wait_for(lambda: len(device.messages) > before)
