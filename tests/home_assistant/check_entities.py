"""Against a real Home Assistant. `make test-home-assistant` installs it and runs these."""

import json
import os
import signal
from pathlib import Path

import pytest

from benchmarks.rig import Process, free_port, wait_for
from support.signals import noise, send, step

EVENT, PROBLEM = "event.test_pump_alert", "binary_sensor.test_pump_problem"


class Site:
    def __init__(self, rig):
        self.broker, self.device = rig.broker(), rig.device()
        self._births = rig.subscriber(self.broker, "homeassistant/status")
        command = [os.environ["HOME_ASSISTANT_PYTHON"], str(Path(__file__).with_name("launch.py"))]
        command += [str(rig.folder), str(free_port()), str(self.broker.port)]
        (rig.folder / "configuration.yaml").touch()
        self.home_assistant = Process(command, rig.folder / "home-assistant.log")
        self.stream = f'[[stream]]\nname = "pump"\nserial = "{self.device.path}"\nstale = false\n'
        self.stream += 'unit = "bar"\n'
        self._rig, self._steps = rig, 0

    def start(self):
        wait_for(lambda: self._births.payloads("status"), "Home Assistant", timeout=120)
        self.daemon = self._rig.daemon(
            self.broker, self.stream, agent="home_assistant = true\ncommands = true"
        )
        wait_for(
            lambda: self.states(PROBLEM)[-1:] == ["off"] and self.states(EVENT)[-1:] == ["unknown"]
        )

    def changes(self, entity):
        lines = (
            line for line in self.home_assistant.log.split("\n")[:-1] if line.startswith("STATE ")
        )
        return [one for line in lines if (one := json.loads(line[6:]))["entity"] == entity]

    def states(self, entity):
        return [change["state"] for change in self.changes(entity)]

    def events(self):
        """Each time that the entity's state becomes an event, as a state trigger sees it."""
        attributes = (change["attributes"] for change in self.changes(EVENT))
        return [(one["event_type"], one["id"]) for one in attributes if "id" in one]

    def press(self, word):
        button, seen = f"button.test_pump_{word}", self.daemon.log.count("command: ")
        wait_for(lambda: self.states(button))
        (self._rig.folder / button).touch()
        self.daemon.wait_for_log("command: ", seen + 1)

    def raise_change(self):
        reviews, self._steps = self.daemon.log.count("review alert"), self._steps + 1
        send(self.device, noise(400, seed=self._steps) + 8 * (self._steps - 1) + step(400, 300, 8))
        self.daemon.wait_for_log("review alert", reviews + 1)


@pytest.fixture
def site(rig):
    site = Site(rig)
    with site.home_assistant:
        site.start()
        yield site


def test_a_restart_keeps_the_problem_and_repeats_no_event(site):
    site.raise_change()
    wait_for(lambda: site.states(PROBLEM)[-1] == "on" and len(site.events()) == 2)
    told = site.changes(EVENT)[-2]["attributes"]
    assert told["units"] == {"value": "bar"} and " bar, since" in told["message"]
    for how in (signal.SIGTERM, signal.SIGKILL):
        seen = len(site.states(PROBLEM))
        site.daemon.stop(how)
        wait_for(lambda: site.states(PROBLEM)[-1] == "unavailable")
        site.daemon.start()
        wait_for(lambda: site.states(PROBLEM)[-1] != "unavailable")
        assert site.states(PROBLEM)[seen:] == ["unavailable", "on"]
    site.raise_change()
    wait_for(lambda: len(site.events()) >= 4)
    assert [kind for kind, _ in site.events()] == ["change", "review"] * 2
    assert "off" not in site.states(PROBLEM)[site.states(PROBLEM).index("on") :]


@pytest.mark.parametrize("agent_restarts", [False, True])
def test_alerts_from_a_broker_outage_arrive(site, agent_restarts):
    site.broker.stop()
    for _ in range(3):
        site.raise_change()
    if agent_restarts:
        site.daemon.stop()
    site.broker.start()
    if agent_restarts:
        site.daemon.start()
    wait_for(lambda: len(site.events()) >= 6, timeout=60)
    assert [kind for kind, _ in site.events()] == ["change", "review"] * 3
    wait_for(lambda: site.states(PROBLEM)[-1] == "on")


def test_a_stream_that_was_removed_while_it_was_stopped_leaves_no_entity(site):
    site.daemon.stop()
    site.daemon.config.write_text(site.daemon.config.read_text().replace('"pump"', '"other"'))
    site.daemon.start()
    wait_for(lambda: site.states(EVENT)[-1] is site.states(PROBLEM)[-1] is None)
    wait_for(lambda: site.states("binary_sensor.test_other_problem")[-1:] == ["off"])


def test_the_problem_sensor_follows_an_incident(site):
    site.raise_change()
    wait_for(lambda: site.states(PROBLEM)[-1] == "on")
    send(site.device, noise(100))
    wait_for(lambda: site.states(PROBLEM)[-1] == "off" and "recovered" in dict(site.events()))


def test_the_buttons(site):
    site.raise_change()
    wait_for(lambda: site.states(PROBLEM)[-1] == "on")
    site.press("normal")
    wait_for(lambda: site.states(PROBLEM)[-1] == "off" and site.events()[-1][0] == "recovered")
    assert site.changes(EVENT)[-1]["attributes"]["outcome"] == "accepted"
    site.press("relearn")
    assert "pump has forgotten its past" in site.daemon.log
    site.press("snooze")
    assert "pump is snoozed for 60 min" in site.daemon.log
