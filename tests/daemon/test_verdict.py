"""The one line that says whether all is well, and the `status` that begins with it."""

import json
import time

import numpy as np
import pytest

from benchmarks.rig import wait_for
from edge_agent.common import clock
from edge_agent.common.verdict import verdict
from support.house import House, minutes, room
from support.signals import MIDNIGHT, noise, send


def channel(**changes):
    known = {"name": "t", "state": None, "is_missing": False, "warm_up_left": 0}
    return known | {"seconds_learned": 9e5} | changes


def device(name="Freezer", **changes):
    known = {"name": f"home.{name.lower()}", "display_name": name, "state": "watching"}
    return (
        known | {"samples": 9, "watched": [channel()], "open": [], "snoozed_until": None} | changes
    )


def source(**changes):
    return {"name": "home", "problem": "", "postponed": {}, "unknown": []} | changes


def incident(severity, now="Freezer is at 11 °C", state="open"):
    return {"severity": severity, "state": state, "message": "Freezer is at -12.7 °C", "now": now}


def status(*devices, **changes):
    return {
        "agent": "pi",
        "is_running": True,
        "broker": {"connected": True, "problem": ""},
        "sink_problems": [],
        "site": [],
        "streams": [device("Boiler"), *devices],
        "sources": [source()],
    } | changes


def test_all_is_well_only_once_the_devices_have_learned():
    door = device("Door", watched=[channel(state="shut", seconds_learned=0)])
    assert verdict(status(door)) == ("ok", "All is well: 2 devices are watched.", [])
    young = device(watched=[channel(seconds_learned=3600)])
    words = "Nothing is wrong so far: 2 devices are watched, and 1 is still learning."
    assert verdict(status(young)) == ("learning", words, [])
    assert verdict(status(device(snoozed_until="soon"))).words.endswith(" 1 is snoozed.")


def test_the_gravest_incident_leads_with_its_present_value():
    washer = device("Washer", open=[incident("warning", "Washer is idle")] * 2)
    tone, words, problems = verdict(
        status(washer, device(open=[incident("critical")]), sink_problems=["HTTP 500"])
    )
    assert (tone, problems) == ("critical", ["A sink fails: HTTP 500"])
    assert words == "1 critical, 2 warnings: Freezer is at 11 °C. The agent itself has 1 problem."


@pytest.mark.parametrize("is_port", [True, False])
def test_a_lost_port_or_broker_counts_once(is_port):
    kind, words = ("source", "home cannot be read: gone") if is_port else ("broker", "it is gone")
    lost = status(
        site=[incident("warning", words) | {"kind": kind, "message": words, "members": []}],
        sources=[source(problem="gone" * is_port)],
        broker={"connected": is_port, "problem": "refused" * (not is_port)},
    )
    assert verdict(lost).words == f"1 warning: {words}."
    lost["sources"].append(source(name="shed", problem="gone"))
    assert verdict(lost).words == f"1 warning: {words}. The agent itself has 1 problem."


def test_an_outage_stands_for_its_silences_and_a_shared_cause_leaves_each_change_its_own():
    cause = incident("warning") | {"now": "the hub is off", "members": ["home.freezer"]}
    outage, shared = ([cause | {"kind": kind}] for kind in ("gateway", "together"))
    warm = device(open=[incident("warning")])
    silent = device(open=[incident("warning") | {"kind": "stale", "channels": []}], state="stale")
    assert verdict(status(warm, site=shared)).words == "1 warning: Freezer is at 11 °C."
    assert verdict(status(silent, site=outage)).words == "1 warning: the hub is off."
    assert verdict(status(warm, site=outage)).words.startswith("2 warnings")
    assert verdict(status(device(), site=shared)).tone == "ok"


@pytest.mark.parametrize(
    ("facts", "tone", "words"),
    [
        (status(is_running=False), "critical", "pi is not running"),
        (status(broker={"connected": False, "problem": "refused"}), "warning", "reach: refused"),
        (status(broker={"connected": False, "problem": ""}), "attention", "not connected yet"),
        (status(sources=[source(problem="no port")]), "warning", "home cannot be read: no port"),
        (status(sources=[source(postponed={"a": "no room"})]), "warning", "a is not watched"),
        (status(sources=[source(), source(name="shed")]), "attention", "no device of shed"),
        (status(sources=[source(unknown=["a.b"])]), "attention", "nothing has sent a.b"),
        (status(untried_sources=["home"]), "attention", "home is not open yet"),
        (status(sink_problems=["HTTP\n500"]), "warning", "A sink fails: HTTP\\n500"),
        (status(failures=["The disk is full"]), "warning", "1 problem: The disk is full"),
        (status(streams=[]), "attention", "nothing has been heard yet"),
        (status(device(samples=0)), "attention", "Freezer has not been heard yet"),
        (status(device(state="stale")), "attention", "Freezer is silent"),
        (status(device(watched=[])), "attention", "sends nothing that is watched"),
        (status(device(watched=[channel(), channel(is_missing=True)])), "attention", "no value"),
        (status(device(open=[incident("info")])), "attention", "1 notice: Freezer"),
        (status(site=[incident("warning")]), "warning", "1 warning: "),
        (status(device(open=[incident("warning")], snoozed_until="x")), "warning", "(snoozed)"),
        (status(device(open=[incident("critical", state="acknowledged")])), "critical", "(ack"),
    ],
)
def test_it_never_says_that_all_is_well_when_it_cannot_know(facts, tone, words):
    said = verdict(facts)
    assert said.tone == tone and words in said.words and "well" not in said.words


def test_status_lists_only_what_needs_attention(rig, cli):
    broker = rig.broker()
    subscriber = rig.subscriber(broker)
    stream = '[[stream]]\nname = "shed"\ntopic = "shed/+"\nabove = -12\nunit = "°C"\n'
    config = rig.daemon(broker, stream).config
    # In the agent's first moment, before it has a socket or a store.
    assert cli("status", config).out.startswith("Nothing is open, but nothing has been heard yet.")
    subscriber.wait_for_status("online")
    for name, degrees in [("chest", -20), *(("freezer", value) for value in (-9, -8, -7, 11))]:
        subscriber.client.publish(f"shed/{name}", degrees, qos=1)
    wait_for(lambda: "at 11 °C" in cli("status", config).out)
    brief, whole = cli("status", config), cli("status", config, "--all").out
    first = brief.out.splitlines()[0]
    assert first.startswith("1 critical: shed.freezer went above") and first.endswith("at 11 °C.")
    assert brief.code == 0 and "OPEN, critical" in brief.out and "shed.chest" not in brief.out
    assert whole.startswith("1 critical: ") and "shed.chest: warming up" in whole
    one = cli("status", config, "shed.chest").out
    assert one.startswith("1 critical: ") and "-20 °C" in one and "OPEN" not in one
    assert "did you mean 'shed.chest'" in cli("status", config, "shed.chets").err
    assert cli("status", config, "--json").json["verdict"]["tone"] == "critical"


BROKEN = """
from edge_agent import Detector, Sink, hookimpl

class Crashing(Detector):
    name = "crashing"

    def update(self, times, values):
        raise ValueError("no")

class Bell(Sink):
    name = "bell"

    def send(self, alert):
        raise OSError("no bell")

class Unborn(Sink):
    name, is_durable = "unborn", True

    def __init__(self, options):
        raise OSError("no")

@hookimpl
def edge_agent_detectors():
    return [Crashing]

@hookimpl
def edge_agent_sinks():
    return [Bell, Unborn]
"""


def test_what_fails_inside_the_agent_is_in_the_verdict(rig, cli):
    (plugin := rig.folder / "broken.py").write_text(BROKEN)
    tables = (
        '[[stream.detector]]\nuse = "crashing"\n[[sink]]\nuse = "bell"\n[[sink]]\nuse = "unborn"'
    )
    _, _, device, daemon = rig.serial_agent(
        f"above = 50\n{tables}", agent=f'plugins = ["{plugin}"]'
    )
    send(device, [*noise(200), 60, 60, 60])
    wanted = ("crashing has failed on pump", "The sink unborn is set aside", "A sink fails: bell")
    wait_for(lambda: all(words in cli("status", daemon.config).out for words in wanted))
    daemon.stop()
    stopped = cli("status", daemon.config)
    assert stopped.out.startswith("test is not running, so nothing is watched.\n")
    assert stopped.code == 0 and "sink" not in stopped.out


@pytest.mark.parametrize("step", [3 * 3600, -3 * 3600, 400 * 86_400])
@pytest.mark.parametrize("gaps", [[6], [2, 3, 5, 40, 900]], ids=["steady", "on change"])
def test_a_step_of_the_clock_is_no_time_learned(tmp_path, monkeypatch, step, gaps):
    passed = stepped = 0.0
    monkeypatch.setattr(time, "monotonic", lambda: passed)
    monkeypatch.setattr(time, "time", lambda: MIDNIGHT + passed + stepped)
    for name, value in vars(clock.Clock()).items():
        monkeypatch.setattr(clock.CLOCK, name, value)
    with House(tmp_path, time="arrival", stale=False) as house:
        for row, value in enumerate(noise(200).round(1).tolist()):
            passed, stepped = passed + gaps[row % len(gaps)], step * (row >= 150)
            reading = json.dumps({"t": 0.0 if row in (149, 150) else value})
            house.agent.groups["shed"].message(reading.encode(), ["a"])
            house.agent.tick()
        [learned] = house.status["shed.a"]["watched"]
    assert 0.8 * passed < learned["seconds_learned"] <= passed + 120


def test_a_limit_that_is_called_normal_while_it_lasts_is_not_all_well(tmp_path):
    at = minutes(3, 10)
    with House(tmp_path, below={"humidity": 20}) as house:
        house.send(at, "50%", t=room(at), humidity=np.where(at < at[-5], 45 + room(at, 1), 10))
        assert house.command("normal", "shed.50%25")["ok"]
        judged = verdict(house.agent.answer({}) | {"broker": {"connected": True, "problem": ""}})
    assert (
        judged.tone == "attention"
        and "shed.50% is excused for now for its humidity" in judged.words
    )
