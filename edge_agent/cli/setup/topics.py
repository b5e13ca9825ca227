"""Waits for the devices on the broker, and chooses among them."""

import argparse
import time

from ...api.errors import UserError
from ...common.error_words import suggest
from ...common.text import counted
from ...common.topics import overlap
from ...mqtt.filters import cover
from . import machine
from .census import Census
from .dialogue import NOTHING, Dialogue, heading, numbered, say
from .draft import Draft, Entry, free_name
from .families import USUAL, as_name
from .probe import SECONDS
from .survey import Survey

#: Most devices that are awake speak within a minute, and Tasmota's within five.
USUAL_WAIT, LONGEST_WAIT = 60.0, 300.0
MOST_SHOWN = 12
#: For a broker that allows no subscription to everything.
NARROWER = ("tasmota/discovery/#", "tele/+/LWT", "homeassistant/#", *USUAL.values())


def choose_topics(
    talk: Dialogue, flags: argparse.Namespace, draft: Draft, survey: Survey | None
) -> None:
    if flags.serial and draft.entries and not (flags.topic or flags.watch):
        return
    heading("Devices on MQTT")
    named = [(flags.name if not flags.serial else None, topic) for topic in flags.topic or ()]
    for name, topic in named:
        _entry(Census({}, {}), topic, name)  # A mistake is told before the wait.
    finds_all = bool(flags.watch or not named)
    if survey:
        if survey.refused:
            say("This broker does not let all its topics be heard, so some may be missed.")
            survey.subscribe(*NARROWER, *(topic for _, topic in named))
        _Vigil(survey, [] if finds_all else flags.topic).keep(talk, flags.seconds)
    for name, topic in named:
        draft.add(entry := _entry(_census(survey), topic, name))
        _show(entry, "")
    while finds_all:
        found = [one for one in _census(survey).entries() if not _is_covered(one, draft)]
        _choose(talk, flags, draft, found)
        if not flags.watch:
            _ask_for_more(talk, draft, survey)
        if draft.entries or not found:
            break
        if flags.watch:
            raise UserError("nothing would be watched; see --watch, --topic and --serial")
        say("Then nothing would be watched. Choose again, or stop with Ctrl-C.")
    if not draft.entries:
        say("So it will watch the usual topics of Zigbee2MQTT, Tasmota, ESPHome and Shelly.")
        say("Each device there is watched from its first message.")
        for name, topic in USUAL.items():
            draft.add(Entry({"name": name, "topic": topic}))


class _Vigil:
    """Names each device as it speaks, and knows which have yet to."""

    def __init__(self, survey: Survey, only: list[str]) -> None:
        self._survey, self._only = survey, only
        self._heard: set[str] = set()
        self._awaited: list[str] = []
        self._next_count = 0.0

    def keep(self, talk: Dialogue, seconds: float | None) -> None:
        if seconds is None and not talk.is_attended:
            seconds = SECONDS

        def is_over(passed: float) -> bool:
            self._count()
            usual = LONGEST_WAIT if self._awaited or not self._heard else USUAL_WAIT
            return passed >= (usual if seconds is None else seconds)

        say("Listening. A device on a battery may sleep for an hour; pressing its button wakes it.")
        say("You need not wait for all: one that is listed is watched from its first message.")
        talk.wait(is_over, self._progress)

    def _progress(self) -> str:
        if not self._survey.is_connected:
            return "the broker is gone"
        return f"{len(self._heard)} heard" + f", {len(self._awaited)} asleep" * bool(self._awaited)

    def _count(self) -> None:
        if (start := time.monotonic()) < self._next_count:
            return
        census = _census(self._survey)
        entries = [_entry(census, topic) for topic in self._only] or census.entries()
        devices = [device for entry in entries for device in entry.devices]
        self._awaited = [one.name for one in devices if not one.is_heard]
        for device in devices:
            if device.is_heard and device.stream not in self._heard:
                self._heard.add(device.stream)
                if len(self._heard) <= MOST_SHOWN:
                    say(f"heard {device.name}", 2)
        # On a large site, most of the time is still left for the keyboard and the broker.
        self._next_count = start + max(0.5, 4 * (time.monotonic() - start))


def _choose(talk: Dialogue, flags: argparse.Namespace, draft: Draft, found: list[Entry]) -> None:
    names: list[str] = []
    for entry in found:
        names.append(free_name(entry.name, names))

    def one(word: str) -> Entry:
        if word in USUAL and word not in names:
            return Entry({"name": word, "topic": USUAL[word]})
        if not (word in names or word.isdecimal()):
            raise UserError(f"nothing called {word!r} was heard; {suggest(word, names)}")
        return found[names.index(word)] if word in names else numbered(word, found)

    def chosen(answer: str) -> list[Entry]:
        if answer.lower() in ("all", "y", "yes", *NOTHING):
            return [] if answer.lower() in NOTHING else found
        picked = map(one, answer.replace(",", " ").split())
        return list({str(entry.table): entry for entry in picked}.values())

    for number, (name, entry) in enumerate(zip(names, found, strict=True), 1):
        _show(entry, f"{number}. {name}: ")
    if found or flags.watch:
        given = " ".join(flags.watch) if flags.watch else None
        for entry in talk.ask("Watch which? Numbers, all or none:", "all", chosen, given):
            draft.add(entry)
    if not found:
        say("No device was heard.")
        if machine.LOOPBACK in draft.mqtt["url"] and machine.is_mosquitto_closed_to_others():
            say("Mosquitto here has no `listener`, so devices on Wi-Fi cannot reach it yet.")


def _ask_for_more(talk: Dialogue, draft: Draft, survey: Survey | None) -> None:
    def parsed(answer: str) -> Entry | None:
        if answer.lower() in NOTHING:
            return None
        entry = _entry(_census(survey), answer)
        if _is_covered(entry, draft):
            raise UserError("that is watched already")
        return entry

    while entry := talk.ask("Another topic to watch, such as shed/#:", "none", parsed):
        draft.add(entry)
        _show(entry, "")


def _is_covered(entry: Entry, draft: Draft) -> bool:
    """Whether a stream takes in all of its topics already."""
    own = entry.table.get("topic", "")
    taken = [one.table["topic"] for one in draft.entries if "topic" in one.table]
    return any(overlap(own, other) and cover(own, other) == other for other in taken)


def _census(survey: Survey | None) -> Census:
    return Census(*survey.messages()) if survey else Census({}, {})


def _entry(census: Census, topic: str, name: str | None = None) -> Entry:
    return census.entry_for({"name": as_name(topic) if name is None else name, "topic": topic})


def _show(entry: Entry, label: str) -> None:
    address = entry.table.get("topic") or entry.table["sparkplug"]
    say(f"{label}{address}" + f" ({entry.family})" * bool(entry.family), 2)
    for device in entry.devices[:MOST_SHOWN]:
        say(str(device), 7)
    if len(entry.devices) > MOST_SHOWN:
        say(f"and {counted(len(entry.devices) - MOST_SHOWN, 'more device')}", 7)
