"""Chooses what messages call each device."""

import argparse
import re
from collections import Counter

from ...api.errors import UserError
from ...common import capacity
from ...config.tables import StreamTable
from .dialogue import NOTHING, Dialogue, heading, numbered, say
from .draft import Device, Draft

#: Each device with settings of its own makes the config longer, and slower to load.
MOST_TIDIED = 50
#: A serial number or a radio address, which no capital letter makes a name.
_SERIAL_NUMBER = re.compile(r"(?=[a-f]*\d)[\da-f]{6}", re.I)


def choose_names(talk: Dialogue, flags: argparse.Namespace, draft: Draft) -> None:
    given = {}
    for flag in flags.display_name or ():
        name, has_sign, shown = flag.partition("=")
        if not has_sign:
            raise UserError(f"--display-name takes DEVICE=NAME, not {flag!r}")
        given[draft.device(name).stream] = _checked(shown)
    devices = draft.devices
    is_small = len(devices) <= MOST_TIDIED
    names = {one.stream: _suggested(one) if is_small else one.stream for one in devices}
    uses = Counter(names.values())
    names = {stream: name if uses[name] == 1 else stream for stream, name in names.items()}
    for one in devices:
        names[one.stream] = (one.former_settings or {}).get("display_name", names[one.stream])
    names |= given

    def picked(answer: str) -> Device | None:
        return None if answer.lower() in NOTHING else numbered(answer, devices)

    if devices and talk.is_attended and not given:
        heading("Names")
        say("Messages will call them:")
        for number, one in enumerate(devices, 1):
            say(f"{number}. {names[one.stream]}", 2)
        while device := talk.ask("Rename one? Its number:", "none", picked):
            names[device.stream] = talk.ask("Its name:", names[device.stream], _checked)
    for device in devices:
        before = (device.former_settings or {}).get("display_name", device.stream)
        if names[device.stream] != before:
            device.settings["display_name"] = names[device.stream]


def _suggested(device: Device) -> str:
    if not device.given_name and _SERIAL_NUMBER.search(device.name):
        return device.stream
    name = device.given_name or " ".join(re.split(r"[\s_/-]+", device.name)).strip()
    is_fit = name and name.isprintable() and len(name) <= capacity.NAME_LENGTH
    return name[0].upper() + name[1:] if is_fit else device.stream


def _checked(name: str) -> str:
    StreamTable.from_mapping({"name": "any", "display_name": name})
    return name
