import re
import signal

import pytest

from benchmarks.rig import wait_for
from firmware_sim import MqttDevice
from support.manual import code_blocks
from support.signals import noise, send, step, without_clock

DEVICES = [f"d{number}" for number in range(12)]


def _by_itself(alert):
    """A shard sees the common causes of its own streams only."""
    own = {key: value for key, value in alert.items() if key not in ("cause", "notify_alone")}
    return own | {"notify": alert["notify"] or alert.get("notify_alone", False)}


@pytest.mark.long
def test_three_shards_raise_exactly_the_alerts_that_one_agent_does(rig, mosquitto):
    broker = rig.broker()
    subscriber = rig.subscriber(broker)
    for name, shard in {"whole": "1/1", "a": "1/3", "b": "2/3", "c": "3/3"}.items():
        rig.daemon(
            broker,
            f'[[stream]]\nname = "s"\ntopic = "in/+"\nshard = "{shard}"\nstale = false',
            name=name,
        )
    subscriber.wait_for_status("online", 4)
    for seed, name in enumerate(DEVICES):
        with MqttDevice(broker.url, f"in/{name}") as device:
            send(device, noise(300, seed=seed) + step(300, 150 + seed, 8))
    subscriber.wait_for_alerts("review", 2 * len(DEVICES))
    for name in DEVICES:
        alerts = [_by_itself(one) for one in subscriber.alerts() if one["stream"] == f"s.{name}"]
        whole, shards = (
            [a for a in alerts if (a["agent"] == "whole") == side] for side in (True, False)
        )
        assert without_clock(shards) == without_clock(whole) != []
        assert len({alert["agent"] for alert in shards}) == 1
    owners = {a["stream"]: a["agent"] for a in subscriber.alerts() if a["agent"] != "whole"}
    # Agents of different releases share a fleet, so the hash may never change.
    assert "".join(owners[f"s.{name}"] for name in DEVICES) == "acaacacacabc"


def test_the_documented_bridge_keeps_alerts_through_an_outage_and_a_power_cut(rig, mosquitto):
    def saving_to(name):
        return (
            f"allow_anonymous true\npersistence_location {rig.folder}/\npersistence_file {name}\n"
        )

    centre = rig.broker(saving_to("centre.db") + "persistence true")
    subscriber, device = rig.subscriber(centre), rig.device()
    bridge = re.sub(
        r"address \S+",
        f"address 127.0.0.1:{centre.port}",
        code_blocks("docs/reference/fleet.md", "conf")[0],
    )
    site = rig.broker(
        saving_to("site.db") + bridge.replace("restart_timeout 10", "restart_timeout 1")
    )
    stream = f'[[stream]]\nname = "pump"\nserial = "{device.path}"'
    daemon = rig.daemon(site, stream, name="pump-house")
    subscriber.wait_for_status("online")
    centre.stop()
    send(device, noise(400) + step(400, 300, 8))
    wait_for(lambda: b'"review"' in (rig.folder / "site.db").read_bytes(), "the site's save")
    daemon.stop()
    site.stop(signal.SIGKILL)
    site.start()
    centre.start()
    assert wait_for(lambda: subscriber.alerts("review"))[0]["change_sample"] == 300
    assert subscriber.alerts("change")
