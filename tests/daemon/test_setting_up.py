"""`check --listen`, `init` and the simulator's command, as a new user would meet them."""

import errno
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import threading
from functools import partial
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial
from serial.tools import list_ports

import firmware_sim
from benchmarks.rig import Process, wait_for
from edge_agent.config.load import load_config
from edge_agent.sources.serial_port import explain, find_device
from support.signals import noise, send

ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")


@pytest.fixture
def simulator(rig, request):
    def start(*arguments):
        command = [sys.executable, "-m", "firmware_sim", "--samples", "0", *map(str, arguments)]
        process = Process(command, rig.folder / "simulator.log")
        process.start()
        request.addfinalizer(process.stop)
        if "--link" in arguments:
            wait_for(lambda: "waiting for a program" in process.log)

    return start


def test_listening_shows_raw_input_beside_what_was_parsed(cli, simulator, tmp_path):
    simulator("--link", tmp_path / "tty", "--fault", "garbage@2")
    (config := tmp_path / "a.toml").write_text(f'[[stream]]\nname = "p"\nserial = "{tmp_path}/tty"')
    shown = cli("check", config, "--listen", 1.5).out
    assert r"p: 'flow:32.377\tamps:3.0302' -> flow=32.377 amps=3.0302" in shown
    assert "p: '???' -> skipped: it holds no number" in shown
    assert "(flow, amps), 3 skipped" in shown


def test_a_pyserial_url(cli, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as server:

        def answer():
            with server.accept()[0] as connection:
                while connection.recv(100):
                    connection.sendall(b"t:21.5\n")

        threading.Thread(target=answer, daemon=True).start()
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        (config := tmp_path / "a.toml").write_text(
            f'[[stream]]\nname = "p"\nserial = "{url}"\nrequest = "?"'
        )
        assert "-> t=21.5" in cli("check", config, "--listen", 1).out


@pytest.mark.parametrize(("format", "written"), [("plotter", "auto"), ("pms5003", "pms5003")])
def test_init_writes_a_config_for_a_port(cli, simulator, tmp_path, format, written):
    simulator("--link", tmp_path / "tty", "--format", format)
    config = tmp_path / "a.toml"
    assert cli("init", config, "--serial", tmp_path / "tty", "--seconds", 1.5).code == 0
    [stream] = load_config(config).streams
    assert (stream.format.plugin.name, stream.source.options.baud) == (written, 115_200)
    assert "exists" in cli("init", config, "--serial", tmp_path / "tty").err


def test_init_sees_that_a_topic_is_shared_by_devices(cli, rig, simulator):
    broker, config = rig.broker(), rig.folder / "a.toml"
    simulator("--mqtt", broker.url, "--topic", "rtl_433/events", "--format", "rtl433")
    subscriber = rig.subscriber(broker, "rtl_433/#")
    wait_for(lambda: subscriber.messages)
    assert (
        cli("init", config, "--url", broker.url, "--topic", "rtl_433/events", "--seconds", 1).code
        == 0
    )
    assert load_config(config).streams[0].table.split_by == "id"


def test_init_writes_nothing_for_a_port_that_it_cannot_read(cli, simulator, tmp_path):
    simulator("--link", tmp_path / "tty", "--fault", "wrong-baud")
    done = cli(
        "init", tmp_path / "a.toml", "--serial", tmp_path / "tty", "--baud", 9600, "--seconds", 1.5
    )
    assert done.code == 2 and "baud rate" in done.err
    assert not (tmp_path / "a.toml").exists()


def test_a_port_is_found_by_its_usb_id(monkeypatch):
    ports = [
        SimpleNamespace(device=f"/dev/ttyUSB{i}", vid=0x2341, pid=pid, serial_number=f"S{i}")
        for i, pid in enumerate([0x43, 0x42, 0x42])
    ]
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    assert (find_device("usb:2341:0043"), find_device("usb:2341:0042:S2")) == (
        "/dev/ttyUSB0",
        "/dev/ttyUSB2",
    )
    with pytest.raises(OSError, match="several devices match"):
        find_device("usb:2341:0042")


def test_no_permission_names_the_cure(tmp_path, monkeypatch):
    assert "dialout" in explain(OSError(errno.EACCES, os.strerror(errno.EACCES)))
    (port := tmp_path / "ttySC0").touch()
    os.chown(port, -1, os.getegid() or 1)

    def cure(code):
        def deny(path, *_):
            raise OSError(code, os.strerror(code), path)

        with monkeypatch.context() as patch, pytest.raises(serial.SerialException) as denial:
            patch.setattr(os, "open", deny)
            serial.Serial(str(port))
        return explain(denial.value)

    assert f"DeviceAllow={port} rw" in cure(errno.EPERM) and "dialout" not in cure(errno.EPERM)
    port.chmod(0o620)
    assert "login console" in cure(errno.EACCES)
    port.chmod(0o660)
    assert f"usermod -aG {port.group()}" in cure(errno.EACCES)
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "systemd"))
    assert f"SupplementaryGroups={port.group()}" in cure(errno.EACCES)


@pytest.mark.skipif(
    not (ARDUINO.is_dir() and shutil.which("avr-g++")), reason="it needs arduino-core-avr"
)
def test_the_arduino_sketch_compiles_and_links(tmp_path):
    core, sketch = (
        ARDUINO / "cores/arduino",
        Path(__file__).parents[2] / "firmware_sim/sensor/sensor.ino",
    )
    flags = [
        "-Os",
        "-mmcu=atmega328p",
        "-DF_CPU=16000000L",
        "-DDECIMAL_DIG=__DECIMAL_DIG__",
        "-ffunction-sections",
        "-Wl,--gc-sections",
    ]
    flags += [f"-I{core}", f"-I{ARDUINO}/variants/standard", "-fno-exceptions", "-std=gnu++11"]
    sources = [
        core / name
        for name in (
            "main.cpp",
            "HardwareSerial.cpp",
            "HardwareSerial0.cpp",
            "Print.cpp",
            "abi.cpp",
        )
    ]
    sources += [
        core / name for name in ("wiring.c", "wiring_analog.c", "wiring_digital.c", "hooks.c")
    ]
    command = [
        "avr-gcc",
        *flags,
        *sources,
        "-x",
        "c++",
        sketch,
        "-lm",
        "-o",
        tmp_path / "sensor.elf",
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_log_names_a_period_that_is_of_no_use(rig):
    *_, device, daemon = rig.serial_agent("period = 0.001")
    send(device, noise(200))
    wait_for(lambda: send(device, [0.0]) or "the period of 0.001 was not used" in daemon.log)


def test_ctrl_c_while_the_modules_load_prints_no_traceback(tmp_path):
    (tmp_path / "numpy.py").write_text("import signal; signal.raise_signal(signal.SIGINT)")
    done = subprocess.run(
        [sys.executable, "-m", "edge_agent", "run", "a.toml"],
        cwd=tmp_path,
        capture_output=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert (done.returncode, done.stderr) == (-signal.SIGINT, b"")


ZIGBEE = {
    "climate": {"temperature": 21.5, "humidity": 40, "battery": 90, "voltage": 2900},
    "plug": {"state": "ON", "power": 80, "voltage": 231, "energy": 12.5, "device_temperature": 30},
    "door": {"contact": True, "battery": 100, "voltage": 3000, "power_outage_count": 4},
    "lamp": {"state": "ON", "brightness": 200, "color_temp": 370, "color": {"x": 0.4, "y": 0.4}},
    "motion": {"occupancy": False, "illuminance": 12, "occupancy_timeout": 90, "battery": 70},
    "valve": {"local_temperature": 19, "current_heating_setpoint": 21, "update": {"latest": 9}},
}


def test_init_and_listening_on_a_zigbee_network_of_30_devices(cli, rig):
    broker, config, is_over = rig.broker(), rig.folder / "a.toml", threading.Event()
    client = rig.subscriber(broker, "nothing").client

    def network():
        while not is_over.wait(0.2):
            client.publish("zigbee2mqtt/bridge/health", '{"process": {"memory_percent": 5}}')
            for room, (kind, fields) in product("abcde", ZIGBEE.items()):
                topic = f"zigbee2mqtt/room {room}/{kind}"
                client.publish(topic, json.dumps(fields | {"linkquality": 80}))
                client.publish(f"{topic}/availability", '{"state": "online"}')
                client.publish(f"{topic}/set/brightness", "12")

    (thread := threading.Thread(target=network)).start()
    try:
        flags = ["--url", broker.url, "--topic", "zigbee2mqtt/#", "--name", "z", "--seconds", 1.5]
        runs = [cli("init", config, *flags), cli("check", config, "--listen", 1.5)]
    finally:
        is_over.set()
        thread.join()
    for done in runs:
        lines = [line.strip() for line in done.out.splitlines()]
        assert {line.partition(".")[2][7:] for line in lines if line.startswith("z.room")} == {
            "climate: temperature, humidity",
            "plug: power, voltage, energy",
            "motion: illuminance",
            "valve: local_temperature",
        }
        assert sum(line.startswith("z.room") for line in lines) == 20
        assert "linkquality (the radio link)" in lines
        assert "nothing to watch: room a/door, room a/lamp, room b/door" in done.out
    assert "0 skipped" in runs[1].out and "# Left out: linkquality" in config.read_text()


@pytest.mark.long
def test_a_second_reader_is_named_and_its_fragments_raise_no_change(rig):
    _, subscriber, device, daemon = rig.serial_agent("stale = false")
    send(device, noise(200) + 1023)
    rival = "import os, sys, tty; tty.setraw(port := os.open(sys.argv[1], os.O_RDWR | os.O_NOCTTY))"
    command = [sys.executable, "-c", f"{rival}\nwhile True: os.read(port, 2)", device.path]
    with Process(command, rig.folder / "rival.log"):
        wait_for(
            lambda: send(device, noise(3) + 1023) or "another program is reading" in daemon.log
        )
        for _ in range(100):
            send(device, noise(3) + 1023)
    assert re.search(r"stop python\S* \(process", daemon.log)
    assert daemon.stop() == 0 and subscriber.alerts("change") == []


def test_a_patient_simulator_keeps_its_next_sample_while_nobody_reads(rig):
    device, closed = rig.device(), threading.Event()

    def samples():
        yield firmware_sim.Sample({"n": 1.0})
        yield firmware_sim.Sample({"n": 2.0})
        closed.wait()
        yield firmware_sim.Sample({"n": 3.0})

    play = partial(firmware_sim.play, device, samples(), "number", rate=5, is_patient=True)
    (player := threading.Thread(target=play, daemon=True)).start()
    with serial.Serial(device.path, timeout=30) as port:
        assert float(port.readline()) == 1
    closed.set()
    player.join(timeout=1)
    assert player.is_alive()
    with serial.Serial(device.path, timeout=30) as port:
        wait_for(lambda: float(port.readline()) == 3)
        player.join()
