"""Takes an export to learn from, and tries it against the devices as the agent will."""

import argparse
from pathlib import Path
from typing import NamedTuple

from ...api.errors import UserError
from ...common.error_words import suggest
from ...config.streams import resolve_stream
from ...daemon.streams.learn_from import matched_columns
from ...incidents.wording import duration
from ...recordings.options import ReadOptions
from ...recordings.reader import read_blocks
from ...registry import installed
from .dialogue import NOTHING, Dialogue, heading, numbered, say, without_warnings
from .draft import Device, Draft, Table
from .machine import typed_path


class Export(NamedTuple):
    file: Path
    columns: list[str]
    seconds: float


def choose_export(talk: Dialogue, flags: argparse.Namespace, draft: Draft) -> None:
    def taken(answer: str) -> None:
        if answer.lower() not in NOTHING:
            export = _read(typed_path(answer))
            say(f"It holds {duration(export.seconds)} of {', '.join(export.columns[:12])}.")
            is_told = flags.learn_device or flags.learn_column
            if is_told or not _share_out(draft, export):
                _give_to_one(talk, flags, draft, export)

    if flags.learn_from or (talk.is_attended and any(one.units for one in draft.devices)):
        heading("The past")
        say("It learns habits in a few days, or at once from an export such as Home Assistant's.")
        talk.ask("A file to learn from:", "none", taken, flags.learn_from)


def _read(file: Path) -> Export:
    if not file.is_file():
        raise UserError(f"there is no file {file}")
    plain = resolve_stream({"name": "export", "states": False}, installed(), live=False)
    columns: list[str] = []
    times: list[float] = []
    for block in read_blocks(str(file.absolute()), ReadOptions(), plain):
        if not block.dated:
            raise UserError(f"{file} has no dates, so it cannot tell a day's habits")
        columns = columns or list(block.channels)
        times = [*times[:1], *block.times[:1].tolist(), *block.times[-1:].tolist()]
    if not times:
        raise UserError(f"{file} holds no readings")
    return Export(file, columns, times[-1] - times[0])


def _pairs(device: Device, export: Export, settings: Table) -> dict[str, str]:
    """By channel, the column that it would learn from under those settings."""
    config = resolve_stream({"name": device.entry.name, **settings}, installed(), live=False)
    channels = list(device.units)
    try:
        with without_warnings():
            found = matched_columns(config, device.stream, channels, export.columns)
    except UserError:
        return {}
    return {channels[ours]: export.columns[theirs] for ours, theirs in found.items()}


def _share_out(draft: Draft, export: Export) -> bool:
    """To the devices that its columns name. Returns whether there are any."""
    fits = [(one, _pairs(one, export, {"learn_from": "any"})) for one in draft.devices]
    fits = [
        (device, pairs)
        for device, pairs in fits
        if pairs and (device.key or len(draft.devices) == 1 or _is_named(device, pairs))
    ]
    file = draft.refer_to(export.file) if fits else ""
    for entry in draft.entries:
        own = [(device, pairs) for device, pairs in fits if device.entry is entry]
        by_device = {"learn_from": {device.key: file for device, _ in own}}
        # A table spares the other devices an error, but then a column need not name its device.
        is_enough = all(one.key and _pairs(one, export, by_device) == pairs for one, pairs in own)
        if len(own) == 1 and own[0][0].key and not is_enough:
            entry.table |= by_device | {"learn_columns": own[0][1]}
        elif own:
            entry.table |= by_device if is_enough else {"learn_from": file}
    for device, pairs in fits:
        _tell(device, pairs)
    return bool(fits)


def _is_named(device: Device, pairs: dict[str, str]) -> bool:
    return all(device.stream.casefold() in column.casefold() for column in pairs.values())


def _give_to_one(talk: Dialogue, flags: argparse.Namespace, draft: Draft, export: Export) -> None:
    device = _owner(talk, flags, draft)
    settings: Table = {"learn_from": {device.key: "any"} if device.key else "any"}
    columns = dict(_given_column(flag, device, export) for flag in flags.learn_column or ())
    if not (columns or _pairs(device, export, settings)):
        columns = _ask_for_columns(talk, device, export)
    settings |= {"learn_columns": columns} if columns else {}
    if pairs := _pairs(device, export, settings) or columns:
        _tell(device, pairs)
    elif device.units:
        hint = "" if talk.is_attended else "; see --learn-column"
        raise UserError(f"none of its columns is clearly a channel of {device.name}{hint}")
    else:
        say(f"{device.name} was not heard, so the columns are matched at its first reading.", 2)
    file = draft.refer_to(export.file)
    device.entry.table |= settings | {"learn_from": {device.key: file} if device.key else file}


def _owner(talk: Dialogue, flags: argparse.Namespace, draft: Draft) -> Device:
    known = [one for one in draft.devices if one.units]

    def parsed(answer: str) -> Device | None:
        if answer.lower() in NOTHING:
            return None
        return numbered(answer, known) if answer.isdecimal() else draft.device(answer)

    if flags.learn_device:
        return draft.device(flags.learn_device)
    if len(known) == 1:
        return known[0]
    for number, one in enumerate(known if talk.is_attended else (), 1):
        say(f"{number}. {one.name}", 2)
    if device := talk.ask("Whose past is it?", "none", parsed):
        return device
    raise UserError("its columns name no device" + "; see --learn-device" * (not talk.is_attended))


def _ask_for_columns(talk: Dialogue, device: Device, export: Export) -> dict[str, str]:
    def parsed(answer: str) -> str:
        return "" if answer.lower() in NOTHING else numbered(answer, export.columns)

    for number, column in enumerate(export.columns if talk.is_attended else (), 1):
        say(f"{number}. {column}", 2)
    chosen = {name: talk.ask(f"Which is its {name}?", "none", parsed) for name in device.units}
    return {name: column for name, column in chosen.items() if column}


def _given_column(flag: str, device: Device, export: Export) -> tuple[str, str]:
    channel, _, column = flag.partition("=")
    if column not in export.columns:
        raise UserError(f"--learn-column {flag}: {suggest(column, export.columns)}")
    if device.units and channel not in device.units:
        raise UserError(f"--learn-column {flag}: {suggest(channel, device.units)}")
    return channel, column


def _tell(device: Device, pairs: dict[str, str]) -> None:
    for channel, column in pairs.items():
        say(f"{device.name} will learn its {channel} from {column}.", 2)
