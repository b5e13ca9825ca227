"""Offers a limit for what looks like a freezer or a fridge, by its name or its readings."""

import argparse
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from ...api.errors import UserError
from ...config.values import for_channel, seconds
from ...formats.names import names_any_value
from .dialogue import NOTHING, Dialogue, heading, say
from .draft import Device, Draft
from .families import SHELLY, ZIGBEE

#: Longer than an open door, or a defrost with the cooling after it; food keeps for about two hours.
LIMIT_FOR = "1h"


class ColdStore(NamedTuple):
    word: str
    names: str
    #: In °C: what a working one reads, and the most that it should.
    usual: tuple[float, float]
    limit: int
    limit_in_fahrenheit: int


FREEZER = ColdStore(
    "freezer", "freez|gefrier|tiefk|cong[eé]l|vrie[sz]|frys|pakast|zamra", (-45, -13), -12, 10
)
FRIDGE = ColdStore(
    "fridge", "fridge|frig|k(ü|ue|u)hlschr|koelkast|nevera|kylsk|kj?ølesk", (0, 7), 8, 46
)
_TEMPERATURE = re.compile(r"temp(?!lat)|(^|\.)t[CF]?$", re.I)
_NOT_THE_AIR = re.compile(
    r"dew|ambient|target|set_?point|device|internal|cpu|chip|esp32|switch:", re.I
)
_OTHER_QUANTITY = re.compile(r"power|energy|watt|volt|current|humid|batter|door|plug|signal", re.I)
#: What is as cold in winter, or is meant to be warmer.
_NO_COLD_STORE = re.compile(
    r"out(side|door)|au(ss|ß)en|ext[eé]r|buiten|utomhus|gar[dt]en|jard[ií]n|tuin|weather|wetter"
    r"|bal[ck]on|terra[cs]|patio|porch|wine",
    re.I,
)


class Offer(NamedTuple):
    device: Device
    channel: str
    why: str
    limit: int
    unit: str
    #: Whether Enter takes it.
    is_likely: bool


def choose_limits(talk: Dialogue, flags: argparse.Namespace, draft: Draft) -> None:
    if flags.limit:
        limits = [_given(draft, given) for given in flags.limit if given != "none"]
    elif offers := [offer for device in draft.devices for offer in offers_for(device)]:
        heading("Freezers and fridges")
        say("A limit is watched from the first reading, while habits take days to learn.")
        limits = [_ask(talk, one) for one in offers if not _keeps_its_limit(one)]
    else:
        return
    chosen = [(device, channel, limit) for device, channel, limit in limits if limit is not None]
    if chosen:
        question = "For how long? An open door or a defrost should be over by then:"
        lasting = talk.ask(question, LIMIT_FOR, _duration, flags.limit_for)
        for device, channel, limit in chosen:
            above = device.settings.get("above", device.entry.former.get("above", {}))
            by_channel = above if isinstance(above, dict) else {"*": above}
            device.settings["above"] = by_channel | {channel: limit}
            device.settings["limit_for"] = lasting


def offers_for(device: Device) -> Iterator[Offer]:
    called = f"{device.stream} {device.name} {device.given_name}"
    for channel in _thermometers(device):
        reading, unit = device.readings.get(channel), _unit(device, channel)
        named = _named(channel) or _named(called)
        if _NO_COLD_STORE.search(f"{called} {channel}") and FREEZER not in named:
            continue
        # No such guess for a freezer: one that thaws in °C reads as a sound one does in °F.
        if not unit and named == [FRIDGE] and reading and _fits(FRIDGE, _celsius(reading, "°F")):
            unit = "°F"
        celsius = None if reading is None else _celsius(reading, unit)
        fitting = [store for store in (FREEZER, FRIDGE) if _fits(store, celsius)]
        has_power = any(re.search("power", one, re.I) for one in device.units)
        if not (fitting or named) or (has_power and (celsius is None or celsius > 15)):
            continue  # A plug's own temperature says nothing of what it feeds.
        # A fridge's sensor may lie in its ice box. A freezer at 4 °C is still a freezer.
        store = (fitting or named)[0] if named != [FREEZER] else FREEZER
        why = f"looks like a {store.word}" if named else f"is as cold as a {store.word}"
        limit = store.limit_in_fahrenheit if unit == "°F" else store.limit
        # A cellar or a garage is as cold as a fridge for half the year.
        is_likely = bool(named) or store is FREEZER
        was_declined = device.former_settings is not None
        yield Offer(device, channel, why, limit, unit or "°C", is_likely and not was_declined)


def _thermometers(device: Device) -> list[str]:
    if not device.units:
        is_other = _OTHER_QUANTITY.search(f"{device.name} {device.given_name}")
        return [] if is_other else ["tC" if device.entry.family == SHELLY else "temperature"]
    found = []
    for channel, unit in device.units.items():
        # A bare number is named by its topic.
        name = _last_name(device) if channel == "value" else channel
        if _OTHER_QUANTITY.search(name.rpartition(".")[2]) and not re.search("temp", name, re.I):
            continue
        is_cold = _named(device.stream) and _fits(FREEZER, device.readings.get(channel))
        is_bare = not unit and (_named(name) or is_cold)
        is_twin = channel.endswith("tF") and f"{channel[:-1]}C" in device.units
        is_temperature = unit in ("°C", "°F") or _TEMPERATURE.search(name) or is_bare
        is_flag = device.is_heard and channel not in device.readings
        if is_temperature and not (is_twin or is_flag or _NOT_THE_AIR.search(name)):
            found.append(channel)
    return found


def _last_name(device: Device) -> str:
    """The last part of its stream's name that says anything."""
    parts = [part for part in device.stream.split(".") if not part.isdecimal()]
    return next((part for part in reversed(parts) if not names_any_value(part)), "")


def _named(text: str) -> list[ColdStore]:
    return [store for store in (FREEZER, FRIDGE) if re.search(store.names, text, re.I)]


def _unit(device: Device, channel: str) -> str:
    if (unit := device.units.get(channel, "")) in ("°C", "°F"):
        return unit
    if re.search(r"([_.]t?F|_f|fahrenheit)$", channel):
        return "°F"
    return "°C" if device.entry.family == ZIGBEE or re.search(r"[_.]t?C$", channel) else ""


def _celsius(reading: float, unit: str) -> float:
    return (reading - 32) / 1.8 if unit == "°F" else reading


def _fits(store: ColdStore, celsius: float | None) -> bool:
    return celsius is not None and store.usual[0] <= celsius <= store.usual[1]


def _keeps_its_limit(offer: Offer) -> bool:
    """From the config that is replaced, where it may have been refined by hand."""
    device = offer.device
    above = (device.entry.former | (device.former_settings or {})).get("above", math.nan)
    if math.isnan(limit := for_channel(above, offer.channel, math.nan)):
        return False
    say(f"{device.given_name or device.name} keeps its limit of {limit:g}; --limit changes it.")
    return True


def _ask(talk: Dialogue, offer: Offer) -> tuple[Device, str, float | None]:
    def parsed(answer: str) -> float | None:
        return offer.limit if answer.lower() in ("y", "yes") else _limit(answer)

    reading = offer.device.readings.get(offer.channel)
    now = "" if reading is None else f": {offer.channel} is {reading:g} {offer.unit}"
    say(f"{offer.device.given_name or offer.device.name} {offer.why}{now}.")
    if reading is not None and reading > offer.limit:
        say(f"That is above {offer.limit} already, so that limit would soon raise an alert.")
        if offer.limit == FREEZER.limit and not _unit(offer.device, offer.channel):
            say(f"If it measures in °F, type {FREEZER.limit_in_fahrenheit}.")
    question = f"Alert above how many {offer.unit}? " + (
        "A number, or none:" if offer.is_likely else f"Type {offer.limit} if it is one:"
    )
    limit = talk.ask(question, str(offer.limit) if offer.is_likely else "none", parsed)
    if limit is None or offer.device.units:
        return offer.device, offer.channel, limit
    question = "It was not heard. What does it call that reading? Type value for a bare number:"
    return offer.device, talk.ask(question, offer.channel, str), limit


def _given(draft: Draft, flag: str) -> tuple[Device, str, float | None]:
    """From DEVICE=NUMBER, or DEVICE=CHANNEL=NUMBER."""
    name, *rest = flag.split("=")
    if len(rest) not in (1, 2):
        raise UserError(f"--limit takes DEVICE=NUMBER or DEVICE=CHANNEL=NUMBER, not {flag!r}")
    device = draft.device(name)
    channels = rest[:-1] or _thermometers(device) or list(device.units)
    if len(channels) != 1 or (device.units and channels[0] not in device.units):
        known = ", ".join(device.units) or "it was not heard"
        raise UserError(f"--limit {flag}: write {name}=CHANNEL=NUMBER, with its channel ({known})")
    if not (device.units or rest[:-1]):
        say(f"{name} was not heard, so its limit is for a reading called {channels[0]}.")
    return device, channels[0], _limit(rest[-1])


def _limit(answer: str) -> float | None:
    if answer.lower() in NOTHING:
        return None
    text = re.sub(r"\s*°?\s*[CF]?$", "", answer, flags=re.I)
    try:
        limit = float(text.replace(",", ".").replace("\u2212", "-"))
    except ValueError:
        limit = math.nan
    if not abs(limit) < 1e15:
        raise UserError(f"{answer!r} is not a number such as -12, nor none")
    return int(limit) if limit.is_integer() else limit


def _duration(answer: str) -> str:
    if answer.replace(".", "").isdecimal():
        raise UserError(f"give it a unit, as in {answer}m or {answer}h")
    seconds(answer, "the time")
    return answer
