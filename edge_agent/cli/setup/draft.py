"""The config as far as it has been decided, and its text."""

import glob
import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ...api.errors import UserError
from ...common.error_words import suggest
from ...common.text import is_under, with_unit
from ...config.sample import toml_value
from ...config.streams import device_names, pattern_for
from ..listener import Listener
from .machine import packaged_config

Table = dict[str, Any]

MOST_READINGS_SHOWN = 4
HIDDEN = "(not shown)"
TOP = "# Written by `edge-agent init`. After an edit, `edge-agent check` says if it is valid."


@dataclass
class Device:
    """What will be one stream."""

    stream: str
    entry: "Entry" = field(repr=False, compare=False)
    #: By channel. Empty if nothing is known of it but its name.
    units: dict[str, str] = field(default_factory=dict)
    readings: dict[str, float] = field(default_factory=dict)
    is_heard: bool = False
    #: What its owner has called it elsewhere.
    given_name: str = ""

    @property
    def key(self) -> str:
        """Its name within its `[[stream]]`; empty if it is the only one."""
        return self.stream.removeprefix(self.entry.name).removeprefix(".")

    @property
    def name(self) -> str:
        return unquote(self.key.replace(".", "/")) or self.stream

    @property
    def former_settings(self) -> Table | None:
        """Its own keys in the config that is replaced. None if that did not know it."""
        if not self.key:
            return self.entry.former or None
        by_device: dict[str, Table] = self.entry.former.get("per_device", {})
        return by_device.get(pattern_for(self.key, by_device) or "")

    @property
    def settings(self) -> Table:
        """Where its own keys go."""
        if not self.key:
            return self.entry.table
        by_device: dict[str, Table] = self.entry.table.setdefault("per_device", {})
        own = next((one for one in device_names(self.key) if one in by_device), None)
        # Its own name hides a pattern that fits it, so it starts from what that gave it.
        return by_device.setdefault(
            own or glob.escape(self.key), deepcopy(self.former_settings or {})
        )

    def __str__(self) -> str:
        cells = [
            f"{name} {self.readings[name]:g} {unit}".rstrip()
            if name in self.readings
            else with_unit(name, self.units)
            for name, unit in self.units.items()
        ]
        more = ", ..." * (len(cells) > MOST_READINGS_SHOWN)
        told = f"{self.name}: {', '.join(cells[:MOST_READINGS_SHOWN])}{more}".removesuffix(": ")
        return told + " (not heard yet)" * (not self.is_heard)


@dataclass
class Entry:
    """A `[[stream]]` table, and the devices that it is known to take in."""

    table: Table
    devices: list[Device] = field(default_factory=list)
    #: The firmware or gateway, if it was recognised.
    family: str = ""
    #: The table that watched the same topic in the config that is replaced.
    former: Table = field(default_factory=dict)

    @property
    def name(self) -> str:
        return str(self.table["name"])

    def add_devices(self, heard: Listener) -> None:
        for stream in sorted(heard.streams):
            flags = heard.flags(stream)
            numbers = {k: v for k, v in heard.latest[stream].items() if k not in flags}
            self.devices.append(Device(stream, self, heard.units(stream), numbers, is_heard=True))


@dataclass
class Draft:
    path: Path
    #: The tables of the config that it replaces.
    former: Table = field(default_factory=dict)
    #: Whether a topic that is chosen again keeps its settings. A script states all of its own.
    keeps_streams: bool = False
    agent: Table = field(default_factory=dict)
    mqtt: Table = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)
    sinks: list[Table] = field(default_factory=list)
    page: Table | None = None
    #: By their names beside the config, the files to be copied there.
    copies: dict[str, Path] = field(default_factory=dict)

    @property
    def is_for_the_service(self) -> bool:
        return self.path.resolve() == packaged_config().resolve()

    @property
    def devices(self) -> list[Device]:
        return [device for entry in self.entries for device in entry.devices]

    @property
    def has_secrets(self) -> bool:
        return self.text() != self.text(hide_secrets=True)

    def add(self, entry: Entry) -> None:
        """With the settings that its topic had; and under another name, if its own is taken."""
        old, topic = entry.name, entry.table.get("topic")
        for former in self.former.get("stream", ()) if self.keeps_streams and topic else ():
            if former.get("topic") == topic:
                entry.former, entry.table = former, deepcopy(former)
        name = free_name(entry.name, [one.name for one in self.entries])
        entry.table["name"] = name
        for device in entry.devices:
            device.stream = name + device.stream.removeprefix(old)
        self.entries.append(entry)

    def device(self, name: str) -> Device:
        """By any of its names. One that was not heard needs its stream's whole name."""
        found = [one for one in self.devices if name == one.stream] or [
            one for one in self.devices if name in (one.key, one.name, one.given_name)
        ]
        if len(found) > 1:
            raise UserError(f"{name!r} may be {' or '.join(one.stream for one in found)}")
        if found:
            return found[0]
        for entry in self.entries:
            has_many = "split_by" in entry.table or re.search("[+#]", entry.table.get("topic", ""))
            if is_under(name, entry.name) and bool(has_many) == (name != entry.name):
                entry.devices.append(Device(name, entry))
                return entry.devices[-1]
        known = [one.stream for one in self.devices] or [f"{e.name}.NAME" for e in self.entries]
        raise UserError(f"no device is called {name!r}; {suggest(name, known)}")

    def refer_to(self, file: Path) -> str:
        """The service cannot see into /home or /tmp, so it gets a copy."""
        file = file.absolute()
        if not self.is_for_the_service or file.is_relative_to("/etc"):
            return str(file)
        name, number = file.name, 1
        while name == self.path.name or name in self.copies or (self.path.parent / name).exists():
            name, number = f"{number + 1}-{file.name}", number + 1
        self.copies[name] = file
        return name

    def text(self, *, hide_secrets: bool = False) -> str:
        def hidden(table: Table, key: str) -> Table:
            return table | {key: HIDDEN} if hide_secrets and key in table else table

        lines = [
            TOP,
            *(_lines("[agent]", hidden(self.agent, "heartbeat_url")) if self.agent else ()),
        ]
        lines += _lines("[mqtt]", hidden(self.mqtt, "password"))
        for entry in self.entries:
            shared = {key: value for key, value in entry.table.items() if key != "per_device"}
            lines += _lines("[[stream]]", shared)
            by_device = entry.table.get("per_device", {})
            if short := {key: own for key, own in by_device.items() if len(own) == 1}:
                lines += _lines("[stream.per_device]", short)
            for key in (key for key in by_device if key not in short):
                lines += _lines(f"[stream.per_device.{toml_value(key)}]", by_device[key])
        for sink in self.sinks:
            lines += _lines("[[sink]]", hidden(sink, "url"))
        if self.page is not None:
            lines += _lines("[status_page]", hidden(self.page, "password"))
        return "\n".join(lines) + "\n"


def free_name(wanted: str, taken: list[str]) -> str:
    names = (f"{wanted}-{number}" if number > 1 else wanted for number in range(1, len(taken) + 2))
    return next(name for name in names if name not in taken)


def _lines(header: str, table: Mapping[str, Any]) -> Iterator[str]:
    yield from ("", header)
    yield from (toml_value({key: value})[1:-1] for key, value in table.items())
