"""List the serial ports, listen to a port or a topic, and write a config that works."""

import argparse
import contextlib
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..api.errors import UserError
from ..api.format import BadPayload, Format
from ..api.options import declarations
from ..common.text import printable
from ..config.load import resolve_config
from ..config.sample import toml_value
from ..config.streams import resolve_stream
from ..config.tables import MqttTable
from ..intake.router import Outcome, Router
from ..registry import installed
from . import check
from .listener import Listener, listen

COMMON_BAUDS = (115_200, 9600, 57_600, 38_400, 19_200, 4800)
LINES_SHOWN = 10
#: Fields by which the devices on one topic differ.
DEVICE_KEYS = ("id", "device", "device_id", "node")


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    add = parser.add_argument
    add(
        "config", nargs="?", type=Path, default=Path("edge-agent.toml"), help="default: %(default)s"
    )
    source = parser.add_mutually_exclusive_group().add_argument
    source("--serial", metavar="PORT", help="listen to this port")
    source("--topic", help="listen to this MQTT topic")
    add("--baud", type=int, help="unset: the common rates are tried in turn")
    add("--url", default=MqttTable.url, help="the broker (default: %(default)s)")
    add("--name", default="sensor", help="the stream's name (default: %(default)s)")
    add("--seconds", type=float, default=10.0, help="how long to listen (default: %(default)s)")
    add("--force", action="store_true", help="overwrite the config if it exists")


def execute(arguments: argparse.Namespace) -> None:
    source = _choose_source(arguments)
    if not source:
        print("Then run: edge-agent init --serial PORT, or edge-agent init --topic TOPIC")
        return
    if arguments.config.exists() and not arguments.force:
        raise UserError(f"{arguments.config} exists; name another file, or pass --force")
    stream: dict[str, Any] = {"name": arguments.name, **source}
    bauds = [arguments.baud] if arguments.baud else COMMON_BAUDS
    for attempt in [{"baud": baud} for baud in bauds] if "serial" in source else [{}]:
        heard = _listen(stream | attempt, arguments)
        found = {} if heard.samples > heard.skipped else _binary_format(heard)
        if found is not None:
            print(*map(printable, heard.details()), sep="\n")
            _write(arguments, stream | attempt | found | _split(heard), heard)
            return
        if not heard.received:
            break
    print(*map(printable, heard.details()), sep="\n")
    advice = "; many devices report seldom, so try a longer --seconds" * ("topic" in source)
    advice = "; the format `pattern` describes any line of text" if heard.skipped else advice
    raise UserError(
        f"no config is written, since no sample could be read: {heard.summary()}{advice}"
    )


def serial_ports() -> dict[str, str]:
    """Each port's description, under its by-id link if it has one, which survives replugging."""
    from serial.tools.list_ports import comports

    links = {str(link.resolve()): str(link) for link in Path("/dev/serial/by-id").glob("*")}
    return {
        links.get(port.device, port.device): f"{port.description}"
        + (f", usb:{port.vid:04x}:{port.pid:04x}" if port.vid else "")
        for port in sorted(comports())
    }


def _choose_source(arguments: argparse.Namespace) -> dict[str, str]:
    if arguments.serial or arguments.topic:
        return {"serial": arguments.serial} if arguments.serial else {"topic": arguments.topic}
    ports = serial_ports()
    print("Serial ports:" if ports else "No serial port was found.")
    for number, (path, description) in enumerate(ports.items(), start=1):
        print(printable(f"  {number}. {path} ({description})"))
    try:
        answer = input("A port's number or path, or an MQTT topic: ") if sys.stdin.isatty() else ""
    except EOFError:
        answer = ""
    answer = (
        dict(enumerate(ports, start=1)).get(int(answer), answer)
        if answer.isdecimal()
        else answer.strip()
    )
    is_port = "://" in answer or answer.startswith(("/", "usb:"))
    return {"serial" if is_port else "topic": answer} if answer else {}


def _listen(stream: dict[str, Any], arguments: argparse.Namespace) -> Listener:
    config = resolve_config({"mqtt": {"url": arguments.url}, "stream": [stream]}, Path.cwd())
    speed = f" at {stream['baud']} baud" if "baud" in stream else ""
    print(f"Listening to {config.streams[0].address}{speed} for up to {arguments.seconds:g} s.")
    enough = threading.Event()
    lines: list[bool] = []

    def show(entry: str, payload: bytes, outcome: Outcome) -> None:
        lines.append(isinstance(outcome, str))
        if len(lines) <= LINES_SHOWN:
            check.show(entry, payload, outcome)
        if lines[-4 * LINES_SHOWN :].count(False) >= LINES_SHOWN and "serial" in stream:
            enough.set()

    return listen(config.streams, config.broker, arguments.seconds, show, enough)[arguments.name]


def _binary_format(heard: Listener) -> dict[str, str] | None:
    """The preset that reads what was heard. Failing that, text will do if it gave a few samples."""
    for name, plugin in installed().all(Format).items():
        if not declarations(plugin.Options) and plugin().framer():
            router = Router(resolve_stream({"name": "x", "format": name}, installed(), live=False))
            router.unused.muted |= {"skipped", "hopeless"}
            router.data(b"".join(heard.first_input), 0.0)
            if any(router.blocks()):
                return {"format": name}
    return {} if heard.samples >= (3 if heard.source.talks_soon else 1) else None


def _split(heard: Listener) -> dict[str, str | list[str]]:
    """`split_by`, if the messages name their device."""
    if keys := heard.device_keys:
        return {"split_by": keys if len(keys) > 1 else keys[0]}
    if heard.source.talks_soon or not heard.source.is_one_device:
        return {}
    parser, names = installed().get(Format, "auto")(), []
    for payload in heard.first_input:
        with contextlib.suppress(BadPayload):
            names += [set(reading.fields) for reading in parser.parse(payload)]
    key = next((key for key in DEVICE_KEYS if names and all(key in one for one in names)), None)
    return {"split_by": key} if key else {}


def _write(arguments: argparse.Namespace, stream: dict[str, Any], heard: Listener) -> None:
    names = list(dict.fromkeys(name for group in heard.streams.values() for name in group))
    names = [] if heard.device_keys else names  # Once it is split, they have other names.
    lines = ["[mqtt]", f"url = {toml_value(arguments.url)}", "", "[[stream]]"]
    lines += [f"{key} = {toml_value(value)}" for key, value in stream.items()]
    if names:
        lines += ["# Every signal is watched. To watch only some, list them:"]
        lines += [f"# channels = {toml_value(names)}"]
    lines += [f"# Left out: {printable(line)}" for line in heard.left_out]
    try:
        # The URL may hold a password.
        arguments.config.touch(mode=0o600 if "@" in arguments.url else 0o644)
        arguments.config.write_text("\n".join(lines) + "\n", encoding="utf-8")
    except OSError as error:
        raise UserError(f"cannot write {arguments.config}: {error.strerror}") from None
    print(f"Wrote {arguments.config}. Start the agent with: edge-agent run {arguments.config}")
