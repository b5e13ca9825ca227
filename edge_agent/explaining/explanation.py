"""Puts an explanation together: a verdict, and the sections that bear it out."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from ..api.alert import Alert
from ..api.errors import UserError
from ..common.dates import local
from ..common.error_words import suggest
from ..common.text import printable
from ..detection import veto
from ..detection.logbook import CODE, EVIDENCE, Entry, EntryKind
from ..incidents.telling import LOGGED
from ..stream import Stream
from . import detectors, outcomes, readings
from .inquiry import Inquiry
from .outcomes import Published
from .window import Window

READINGS, BARS = "What it read", "What an alert takes now"
#: Eager detectors get halfway past the veto all day long.
NEAR_PASSING = 0.75
#: Of the alerts that no detector raises.
WHY = {
    "stale": "Its readings have stayed away for far longer than usual",
    "worsened": "Its open incident had grown worse, or had spread",
    "reminder": "Its incident was still open",
    "recovered": "Its incident had ended",
    "review": "The review looks at a change again, with hindsight",
}


def explain(
    stream: Stream, window: Window, published: Published, channel: str = ""
) -> dict[str, Any]:
    """It changes nothing. The bars are those of the present."""
    if channel and channel not in stream.channel_names:
        hint = suggest(channel, stream.channel_names)
        raise UserError(f"{stream.name} has no channel {channel!r}; {hint}")
    if stream.reporter.writer.dated:
        window = window._replace(first=max(window.first, 0.0))
    inquiry, writer = Inquiry(stream, window, channel), stream.reporter.writer
    is_kept = window.last > stream.logbook.lost_until and not readings.is_forgotten(inquiry)
    has_seen = is_kept and (readings.was_heard(inquiry) or bool(inquiry.entries))
    sections = {
        READINGS: readings.lines(inquiry),
        "What each detector saw": detectors.seen(inquiry) if has_seen else (),
        "What became of it": outcomes.lines(inquiry, published),
        BARS: detectors.bars(inquiry),
    }
    since, until = inquiry.dated(window.first), inquiry.dated(window.last)
    zone = f" {local(window.last):%Z}" if writer.time(window.last) else ""
    listed = ((title, list(map(printable, lines))) for title, lines in sections.items())
    return {
        "stream": stream.name,
        "time": writer.time((window.first + window.last) / 2),
        "from": writer.time(window.first),
        "to": writer.time(window.last),
        "title": f"{writer.shown}, from {since} to {until}{zone}",
        "verdict": printable(" ".join(_verdict(inquiry, published, is_kept=is_kept))),
        "sections": [{"title": title, "lines": lines} for title, lines in listed if lines],
    }


def as_text(explanation: Mapping[str, Any]) -> Iterator[str]:
    yield from (printable(explanation["title"]), explanation["verdict"])
    for section in explanation["sections"]:
        yield from ("", section["title"], *(f"  {line}" for line in section["lines"]))


def _verdict(inquiry: Inquiry, published: Published, *, is_kept: bool) -> Iterator[str]:
    alerts, lost_until = outcomes.told(inquiry, published), inquiry.stream.logbook.lost_until
    if alerts:
        yield _why_this(inquiry, alerts)
    elif not is_kept:
        yield "That is too long ago: what the detectors saw then is no longer kept."
        return
    else:
        yield _why_none(inquiry, published)
    if failed := detectors.failed(inquiry):
        yield f"{', '.join(failed)} has FAILED, so something may have been missed."
    if is_kept and inquiry.window.first <= lost_until:
        yield f"What the detectors saw before {inquiry.when(lost_until)} is no longer kept."


def _why_this(inquiry: Inquiry, alerts: list[Alert]) -> str:
    asked = [one for one in alerts if one["id"] == inquiry.window.alert]
    alert = next(iter(asked or [one for one in alerts if one.get("notify")] or alerts))
    count = "An alert" if asked or len(alerts) == 1 else f"{len(alerts)} alerts, among them"
    why = WHY.get(alert["event_type"], f"{alert.get('detector') or 'The agent'} found it")
    for entry in _own_entries(inquiry, alert)[:1]:
        why += f": {detectors.near_miss(inquiry, entry)}"
    return f"{count}: {alert['message']}. {why}. {outcomes.who_hears(alert)}."


def _own_entries(inquiry: Inquiry, alert: Alert) -> list[Entry]:
    """What its detector's event rests on, the latest first."""
    own = (one.time for one in inquiry.entries if one.words == alert["message"])
    raised = next(own, -math.inf)
    names = inquiry.stream.channel_names
    return [
        one
        for one in reversed(inquiry.entries)
        if one.detector == alert.get("detector") and names[one.column] in alert["channels"]
        if (one.reason == EVIDENCE and one.time == raised)
        or (one.reason == veto.PASSED and one.time <= raised)
    ]


def _why_none(inquiry: Inquiry, published: Published) -> str:
    for entry, why in outcomes.unpublished(inquiry, published):
        return f"An alert was raised at {inquiry.when(entry.time)}, but {why}: {entry.words}."
    earlier = outcomes.open_before(inquiry, published)
    for incident in (one for one in earlier if one.has_notified or one.is_open):
        return f"No new alert. An incident had been told before: {incident.message}."
    for words in _later(inquiry, published):
        return words
    drops = outcomes.dropped(inquiry)
    for entry in (one for one in drops if not outcomes.is_slight(one)):
        return f"No alert. {outcomes.of_drop(inquiry, entry)}."
    if not readings.was_heard(inquiry):
        return "No alert, and no reading either: nothing was heard of it then."
    if any(inquiry.stream.channels[column].held is not None for column in _numbers(inquiry)):
        return "No alert. It is still warming up, so only its limits and alarms are watched."
    young = detectors.learners(inquiry)
    caveat = f" {', '.join(young)} had not learned enough to say." * bool(young)
    return f"No alert{_nearest(inquiry, drops)}.{caveat}"


def _numbers(inquiry: Inquiry) -> list[int]:
    return [column for column in inquiry.watched if column not in inquiry.stream.states]


def _nearest(inquiry: Inquiry, drops: list[Entry]) -> str:
    for one in (one for one in inquiry.entries if one.reason == veto.UNDER_MIN_CHANGE):
        name, at = inquiry.name(one.column), inquiry.when(one.time)
        return f". {name} changed at about {at}, but by less than `min_change`"
    near_passing = (
        e for e in inquiry.entries if e.reason == veto.SMALL and e.nearness >= NEAR_PASSING
    )
    first, last, _ = inquiry.window
    misses = [one for one in (*inquiry.near_misses, *near_passing) if first <= one.time <= last]
    if nearest := max(misses, key=lambda one: one.nearness, default=None):
        words = f"{nearest.detector} on {inquiry.name(nearest.column)}: "
        words += detectors.near_miss(inquiry, nearest)
        if nearest.nearness >= 1:
            return f". {words}; but that was too brief, or more of what it had found before"
        return f", since nothing reached a bar. The nearest was {words}"
    if drops:
        return f". {outcomes.of_drop(inquiry, drops[0])}"
    if any(one.reason == CODE for one in inquiry.entries):
        return ", since it gave only a few error codes, and is missed only when they go on"
    if any(one.kind == EntryKind.GLITCH for one in inquiry.entries):
        return ", since nothing came near a bar, and single stray readings are set aside"
    if any(one.reason == veto.HABIT for one in inquiry.entries):
        return ", since its moves were like those that it has made before"
    return ", since nothing came near a bar"


def _later(inquiry: Inquiry, published: Published) -> Iterator[str]:
    """An alert after the window, of something that began by then."""
    until = inquiry.stream.reporter.writer.time(inquiry.window.last)
    for one in (one for one in published.alerts if until and one["event_type"] in LOGGED):
        if (one.get("change_time") or one["time"]) <= until < one["time"]:
            at = inquiry.when(outcomes.time_of(one))
            later = f"It was told later, at {at}: {one['message']}."
            yield f"No alert yet, as it took longer to be sure. {later}"
            return
