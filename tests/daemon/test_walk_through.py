"""`init` on a real terminal and from a script, on a machine that is a folder."""

import json
import os
import re
import shlex
import stat
import subprocess
import sys
import threading
import tomllib
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from benchmarks.rig import LOOPBACK, Process, free_port, wait_for
from edge_agent.cli.setup import machine as this_machine
from edge_agent.cli.setup.census import Census
from edge_agent.cli.setup.limits import offers_for
from edge_agent.config.load import load_config
from support.manual import code_blocks
from support.terminal import Terminal

pytestmark = pytest.mark.usefixtures("mosquitto")


def exposes(*numbers, flag=None):
    listed = [{"type": "numeric", "property": name, "access": 1} for name in numbers]
    listed += [{"type": "binary", "property": flag, "access": 1, "value_off": False}] * bool(flag)
    return {"exposes": listed}


ZIGBEE_LIST = [
    {"type": "Coordinator", "friendly_name": "Coordinator", "definition": None},
    {"friendly_name": "garage/freezer", "definition": exposes("temperature", "linkquality")},
    {"friendly_name": "sink", "definition": exposes("battery", "linkquality", flag="water_leak")},
    {"friendly_name": "freezer plug", "definition": exposes("power", "temperature")},
    {"friendly_name": "spare", "disabled": True, "definition": exposes("temperature")},
]


class Machine:
    """What `init` takes for /. It tries only the brokers that are named here."""

    def __init__(self, rig):
        self.rig, self.root = rig, rig.folder / "root"
        self.config = self.root / "etc/edge-agent/edge-agent.toml"
        self.write("bin/systemctl", f'#!/bin/sh\necho "$@" >> {self.root}/calls\n').chmod(0o755)

    def write(self, path, text):
        (file := self.root / path).parent.mkdir(parents=True, exist_ok=True)
        file.write_text(text)
        return file

    def broker(self, *settings):
        broker = self.rig.broker(*settings)
        self.write("etc/mosquitto/mosquitto.conf", "include_dir /etc/mosquitto/conf.d\n")
        self.write("etc/mosquitto/conf.d/own.conf", broker.config.read_text())
        return broker

    def publisher(self, broker):
        client = self.rig.subscriber(broker, "nothing").client

        def publish(topic, value, *, retain=False):
            client.publish(topic, json.dumps(value), 1, retain).wait_for_publish()

        return publish

    def init(self, *flags):
        return Terminal("init", *flags, cwd=self.root)


@pytest.fixture
def machine(rig, monkeypatch):
    made = Machine(rig)
    monkeypatch.setenv("EDGE_AGENT_ROOT", str(made.root))
    monkeypatch.setenv("PATH", f"{made.root}/bin:{os.environ['PATH']}")
    monkeypatch.chdir(made.root)
    return made


class Ntfy(BaseHTTPRequestHandler):
    def do_POST(self):
        sent = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.got += [json.loads(sent)] if sent.startswith(b"{") else []
        self.wfile.write(b"HTTP/1.0 %d X\r\n\r\n{}" % self.server.status)


@pytest.fixture
def phone():
    with ThreadingHTTPServer((LOOPBACK, 0), Ntfy) as server:
        server.got, server.status, server.place = [], 200, f"{LOOPBACK}:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield server
        server.shutdown()


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def write_export(path, *names):
    start = datetime.now(UTC) - timedelta(days=2)
    rows = [
        f"{name},{-19 + n % 3},{start + timedelta(minutes=4 * n):%FT%TZ}"
        for name in names
        for n in range(300)
    ]
    path.write_text("\n".join(["entity_id,state,last_changed", *rows]))


def test_from_nothing_to_a_thawing_freezer_on_a_phone(machine, phone):
    machine.config.parent.mkdir(parents=True)
    publish = machine.publisher(machine.broker())
    publish("zigbee2mqtt/bridge/devices", ZIGBEE_LIST, retain=True)
    publish("edge-agent/other/health", {"samples": 5}, retain=True)
    write_export(machine.root / "past.csv", "sensor.garage_freezer_temperature", "sensor.hall_temp")
    with machine.init("--page-port", port := free_port(), "--page", "local") as person:
        person.answer("Which MQTT broker?")
        person.answer("The path of one", "/dev/no-such-port", "")
        person.expect("0 heard, 3 asleep")
        publish("zigbee2mqtt/garage/freezer", {"temperature": -19.5, "linkquality": 80})
        person.answer("1 heard, 2 asleep")
        person.expect("sink: water_leak (not heard yet)")
        person.answer("Watch which?", "7", "")
        person.answer("Another topic", "a/#/b", "zigbee2mqtt/sink", "")
        person.answer("Rename one?", "2")
        person.answer("Its name: [Garage freezer]", "Chest")
        person.answer("Rename one?")
        person.answer("Alert above how many °C? A number, or none: [-12]", "cold", "")
        person.answer("over by then: [1h]", "5", "1ms")
        person.answer("A file to learn from", "absent.csv", "past.csv")
        person.answer("How should alerts reach you?")
        person.answer("Which ntfy server?", phone.place, f"http://{phone.place}")
        person.answer("Ready for a test message?")
        person.answer("Did it arrive?", "n")
        person.answer("What now?")
        person.answer("Did it arrive?")
        person.answer("(Enter for none):", "sesame")
        person.answer("The same again:", "sesame")
        person.answer("Write it?")
        person.answer("Start the agent now?")
        assert person.finish() == 0
    assert [one["title"].endswith("a test") for one in phone.got] == [True, True]
    assert person.screen.count(phone.got[0]["topic"]) == 1 and "sesame" not in person.screen
    assert "restart edge-agent" in (machine.root / "calls").read_text()
    assert not mode(machine.config) & 0o007
    config = load_config(machine.config)
    assert (config.page_password, config.status_page.port) == ("sesame", port)

    (machine.root / "past.csv").unlink()  # The service could not have read it there.
    command = [sys.executable, "-m", "edge_agent", "run", str(machine.config)]
    with Process(command, machine.root / "agent.log") as agent:
        wait_for(lambda: "is open" in agent.log)
        wait_for(
            lambda: publish("zigbee2mqtt/garage/freezer", {"temperature": -5}) or phone.got[2:]
        )
    assert phone.got[2]["title"] == "Chest: temperature too high (critical)"
    assert "garage.freezer has learned" in agent.log


def test_a_login_a_port_and_a_config_that_exists(machine):
    passwords = machine.write("passwords", "me:open sesame\n")
    subprocess.run(["mosquitto_passwd", "-U", passwords], check=True, capture_output=True)
    machine.broker(f"password_file {passwords}")
    stopped = machine.rig.broker(start=False)
    old = machine.write("edge-agent.toml", "# mine, and broken")
    (ports := machine.root / "dev/serial/by-id").mkdir(parents=True)
    (ports / "usb-ITead_Sonoff_Zigbee_3.0").symlink_to(machine.write("stick", ""))
    command = [sys.executable, "-m", "firmware_sim", "--samples", "0", "--link", f"{ports}/usb-Uno"]
    with Process(command, machine.root / "simulator.log") as simulator:
        wait_for(lambda: "waiting for a program" in simulator.log)
        with machine.init("--phone", "none", "--page-password-file", passwords) as person:
            person.answer("Replace it", "maybe", "y")
            person.answer("Which MQTT broker?", f"{LOOPBACK}:{stopped.port}")
            person.answer("Go on without hearing it? [y/N]")
            person.answer("Which MQTT broker?")
            for password in ("wrong", "open sesame"):
                person.answer("User name", "me")
                person.answer("Password:", password)
            person.expect("a radio stick")
            person.answer("Numbers or paths: [2]")
            person.answer("A short name", "a/b", "pump")
            person.expect("pump: flow")
            for question in ("0 heard", "Another topic", "Rename one?", "A file to", "Who may see"):
                person.answer(question)
            person.answer("as a phone reaches it", "pi", "http://pi.local:8787")
            person.answer("Write it?")
            assert person.finish() == 0
    config = load_config(old)
    assert (config.broker.password, mode(old)) == ("open sesame", 0o600)
    assert [stream.address for stream in config.streams] == [f"serial {ports}/usb-Uno"]
    assert (config.status_page.host, config.status_page.url) == ("0.0.0.0", "http://pi.local:8787")
    assert "sesame" not in person.screen and "edge-agent run edge-agent.toml" in person.screen
    assert (machine.root / "edge-agent.toml.old").read_text() == "# mine, and broken"


@pytest.mark.parametrize(
    ("moment", "keys", "code"),
    [("0 heard", "\x03", 130), ("0 heard", "\x04", 2), ("it?", "n\n", 0)],
)
def test_stopping_leaves_all_as_it_was(machine, moment, keys, code):
    flags = ["--url", machine.broker().url, "--topic", "a", "--phone", "none", "--page", "none"]
    old = machine.write("etc/edge-agent/edge-agent.toml", "# mine")
    flags += ["--display-name", "a=Attic"]
    with machine.init(*flags, "--force", "--seconds", 60 * bool(code)) as person:
        person.expect(moment)
        person.press(keys)
        assert person.finish() == code
    assert "othing is written" in person.screen[-40:]
    assert list(old.parent.iterdir()) == [old] and old.read_text() == "# mine"


def test_a_silent_broker_gives_a_config_that_takes_the_first_to_speak(cli, machine):
    broker = machine.broker()
    assert cli("init", "--yes", "--seconds", 0).code == 0
    config = load_config(machine.root / "edge-agent.toml")
    assert config.broker.port == broker.port and not (config.sinks or config.status_page)
    assert {"topic zigbee2mqtt/#", "topic tele/+/SENSOR"} < {one.address for one in config.streams}


def test_a_freezer_that_has_not_spoken_gets_its_limit(cli, machine):
    flags = ["--url", machine.broker().url, "--topic", "shed/freezer", "--seconds", 0]
    assert "waiting for 1 device" in cli("init", "--yes", *flags).out
    [stream] = load_config(machine.root / "edge-agent.toml").streams
    assert (stream.table.limit("above", "temperature"), stream.table.limit_for) == (-12, "1h")


def test_the_guides_script_and_what_can_go_wrong_with_it(cli, machine, phone):
    machine.config.parent.mkdir(parents=True)
    machine.publisher(machine.broker())("zigbee2mqtt/freezer", {"temperature": -19}, retain=True)
    machine.write("phone-url", f"ntfy://{phone.place}/secret-topic?mode=private\n")
    [script] = [one for one in code_blocks("docs/quick-start.md", "sh") if "--yes" in one]
    flags = [*shlex.split(script.replace("\\\n", ""))[2:], "--seconds", 0]
    write_export(machine.root / "past.csv", "sensor.a", "sensor.b")
    for more, why in [
        (["--limit", "frezer=3"], "zigbee.freezer"),
        (["--watch", "zigbe"], "nothing called 'zigbe'"),
        (["--learn-from", "past.csv"], "--learn-column"),
        (["--page-url", "pi"], "write all of it"),
    ]:
        assert why in cli(*flags, *more).err
    phone.status = 403
    assert re.search("test message failed: HTTP 403", cli(*flags).err)
    assert not list(machine.config.parent.iterdir())

    phone.status = 200
    done = cli(*flags, "--learn-from", "past.csv", "--learn-column", "temperature=sensor.b")
    assert done.code == 0 and "secret-topic" not in done.out
    [stream] = load_config(machine.config).streams
    own = stream.for_stream("zigbee.freezer").table
    assert (own.limit("above", "temperature"), own.limit_for) == (-15, "1h")
    assert (own.display_name, own.learn_columns) == ("Chest freezer", {"temperature": "sensor.b"})
    assert stream.export_for("zigbee.freezer") == machine.config.with_name("past.csv")
    assert "pass --force" in cli(*flags).err

    machine.write("bin/systemctl", "#!/bin/sh\necho Job failed >&2; exit 1")
    done = cli(*flags, "--force")
    assert done.code == 1 and "did not start: Job failed" in done.out
    assert tomllib.loads(machine.config.with_suffix(".toml.old").read_text())


def test_brokers_come_from_this_machines_files(machine):
    assert this_machine.local_brokers() == []
    machine.write("proc/net/tcp", "sl local rem st\n0: 00000000:075B 00000000:0000 0A\n")
    text = (
        "listener 8883\ncertfile a\nlistener 9001\nprotocol websockets\n#listener 5\nlistener 0 /s"
    )
    machine.write("etc/mosquitto/mosquitto.conf", text)
    assert this_machine.local_brokers() == [
        f"mqtt://{LOOPBACK}:1883",
        f"mqtts://{LOOPBACK}:8883",
        f"ws://{LOOPBACK}:9001",
    ]


def entries(live=(), retained=()):
    def encoded(value):
        return (value if isinstance(value, str) else json.dumps(value)).encode()

    several = {t: v if isinstance(v, tuple) else (v,) for t, v in dict(live).items()}
    return Census(
        {topic: encoded(value) for topic, value in dict(retained).items()},
        {topic: list(map(encoded, values)) for topic, values in several.items()},
    ).entries()


def test_families_are_known_by_their_topics_and_sleepers_by_their_lists():
    live = {
        "tele/washer/SENSOR": {"ENERGY": {"Power": 3}},
        "tele/washer/STATE": {"Vcc": 3.1},
        "cmnd/washer/Dimmer": "40",
        "cellar/sensor/damp/state": "71",
        "cellar/sensor/wifi_signal/state": "-70",
        "cellar/debug": "[D][sensor:094]: Sending state 71.0",
        "shellyht-a1/events/rpc": {"params": {"temperature:0": {"tC": 4.2}}},
        "shellyht-a1/status/temperature:0": {"tC": 4.2},
        "shellies/plug/relay/0/power": "3.2",
        "shellies/plug/relay/0/energy": "32",
        "rtl_433/pi/events": {"model": "Nexus", "id": 7, "temperature_C": 11},
        "rtl_433/pi/devices/Nexus/7/temperature_C": "11",
        "nodes": tuple({"node": name, "level": 3} for name in "abab"),
        "shed/pump/flow": "12",
        "chat/room": "hello",
        "edge-agent/pi/health": {"samples": 3},
        "own/prefix/health": {"samples": 3},
    }
    retained = {
        "own/prefix/status": "online",
        "upstairs/bridge/devices": [{"friendly_name": "attic", "definition": exposes("humidity")}],
        "broken/bridge/devices": "[3, {",
        "tele/boiler/LWT": "Online",
        "tasmota/discovery/A/config": {"t": "t1", "ft": "%prefix%/%topic%/", "tp": [0, 0, "tele"]},
        "tasmota/discovery/A/sensors": {"sn": {"DS18B20": {"Temperature": 5}}},
        "homeassistant/sensor/soil/config": {"~": "soil", "stat_t": "~/wet", "unit_of_meas": "%"},
    }
    found = {
        entry.table["topic"]: sorted(one.name + "?" * (not one.is_heard) for one in entry.devices)
        for entry in entries(live, retained)
    }
    assert found == {
        "tele/+/SENSOR": ["boiler?", "t1?", "washer"],
        "+/sensor/+/state": ["cellar/damp"],
        "+/events/rpc": ["shellyht-a1"],
        "shellies/+/+/+/power": ["plug/relay/0"],
        "rtl_433/pi/events": ["Nexus/7"],
        "upstairs/+": ["attic?"],
        "nodes": ["a", "b"],
        "shed/#": ["pump/flow"],
        "soil/#": ["wet?"],
    }


@pytest.mark.parametrize(
    ("topic", "payload", "offered"),
    [
        ("zigbee2mqtt/0x00158d01", {"temperature": -21, "humidity": 60}, {"temperature": -12}),
        ("zigbee2mqtt/Kühlschrank", {"temperature": 5}, {"temperature": 8}),
        ("zigbee2mqtt/freezer", {"temperature": 4}, {"temperature": -12}),
        ("zigbee2mqtt/garage", {"temperature": 4}, {"temperature": None}),
        ("zigbee2mqtt/outdoor", {"temperature": -20}, {}),
        ("zigbee2mqtt/freezer plug", {"power": 80, "temperature": 31}, {}),
        ("tele/a/SENSOR", {"P": {"Temperature": 0}, "TempUnit": "F"}, {"P.Temperature": 10}),
        ("tele/a/SENSOR", {"P": {"Temperature": 20, "DewPoint": -15}, "TempUnit": "C"}, {}),
        ("ht/events/rpc", {"t:0": {"tC": -18, "tF": -0.4}}, {"t:0.tC": -12}),
        ("kitchen/probes", {"fridge": 4, "freezer": -8, "oven": 20}, {"fridge": 8, "freezer": -12}),
        ("shed/fridge", "38", {"value": 46}),
        ("freezer/sensor/probe/state", "-19", {"value": -12}),
        ("freezer/sensor/runtime/state", "300", {}),
        ("shed/freezer/power", "80", {}),
    ],
)
def test_what_looks_like_a_freezer_or_a_fridge(topic, payload, offered):
    [entry] = entries({topic: payload})
    offers = offers_for(entry.devices[0])
    assert {one.channel: one.limit if one.is_likely else None for one in offers} == offered


def test_a_second_run_keeps_the_phone_the_port_and_the_agents_name(machine, phone):
    key, ca = machine.root / "key.pem", machine.root / "ca.pem"
    command = f"openssl req -x509 -newkey ed25519 -nodes -keyout {key} -out {ca} -subj /CN=x"
    subprocess.run(
        [*command.split(), "-addext", f"subjectAltName=IP:{LOOPBACK}"],
        check=True,
        capture_output=True,
    )
    machine.broker(f"allow_anonymous true\ncertfile {ca}\nkeyfile {key}")
    port, url = (
        machine.write("dev/serial/by-id/usb-Uno", ""),
        f"ntfy://{phone.place}/t?mode=private",
    )
    former = f'[agent]\nname = "shed"\n[[stream]]\nname = "p"\nserial = "{port}"\nrequest = "?"\n'
    machine.write(
        "etc/edge-agent/edge-agent.toml", f'{former}[[sink]]\nuse = "apprise"\nurl = "{url}"'
    )
    before = load_config(machine.config).document
    with machine.init("--page", "none", "--force", "--seconds", 0, "--no-test-message") as person:
        person.answer("Which MQTT broker? [mqtts:")
        person.answer("The file of its CA", "absent.pem", "ca.pem")
        for question in ("paths: [1]", "Another topic", "How should alerts", "Write it?"):
            person.answer(question)
        person.answer("Restart the agent now?", "n")
        assert person.finish() == 0
    after = dict(load_config(machine.config).document)
    assert after.pop("mqtt")["ca_file"] == "ca.pem" and after == before
    assert not (machine.root / "calls").exists()


def test_a_second_run_keeps_names_limits_refusals_and_what_was_added_by_hand(machine):
    publish = machine.publisher(broker := machine.broker())
    listed = [
        {"friendly_name": name, "definition": exposes("temperature")}
        for name in ("freezer", "old freezer", "new fridge", "room 1")
    ]
    publish("zigbee2mqtt/bridge/devices", listed, retain=True)
    machine.write(
        "etc/edge-agent/edge-agent.toml",
        f'[mqtt]\nurl = "{broker.url}"\n[[stream]]\nname = "home"\ntopic = "zigbee2mqtt/#"\n'
        'sensitivity = "low"\n[stream.per_device]\n"old freezer" = {display_name = "Shelf"}\n'
        'freezer = {display_name = "Truhe", above = -15, below = -30}\n"room*" = {below = 5}\n',
    )
    [before] = load_config(machine.config).document["stream"]
    flags = "--page", "none", "--force", "--seconds", 0, "--phone", "none", "--serial", "none"
    with machine.init(*flags, "--no-start") as person:
        for question in ("Which MQTT broker?", "Watch which?", "Another topic", "Rename one?"):
            person.answer(question)
        person.expect("freezer keeps its limit of -15")
        person.answer("A number, or none: [8]")
        person.answer("if it is one: [none]")
        person.answer("over by then", "45 minutes")
        person.answer("A file to learn from")
        person.answer("Write it?")
        assert person.finish() == 0
    [after] = load_config(machine.config).document["stream"]
    added = {"display_name": "New fridge", "above": {"temperature": 8}, "limit_for": "45 minutes"}
    assert after["per_device"].pop("new fridge") == added
    assert after["per_device"].pop("room 1") == {"display_name": "Room 1", "below": 5}
    assert after == before


def test_an_export_in_another_language_finds_its_devices(cli, machine):
    listed = [
        {"friendly_name": name, "definition": exposes("temperature", "humidity")}
        for name in ("Kühlschrank", "Große Truhe")
    ]
    machine.publisher(machine.broker())("zigbee2mqtt/bridge/devices", listed, retain=True)
    names = "sensor.kuhlschrank_temperatur", "sensor.grosse_truhe_temperatur"
    write_export(machine.root / "past.csv", *names)
    said = cli("init", "a.toml", "--yes", "--seconds", 0, "--learn-from", "past.csv").out
    assert f"Kühlschrank will learn its temperature from {names[0]}" in said
    assert f"Große Truhe will learn its temperature from {names[1]}" in said
