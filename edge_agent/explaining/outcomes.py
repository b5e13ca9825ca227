"""Says what became of a window's findings: told, held back, or dropped, and why."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..api.alert import Alert
from ..common.dates import local
from ..detection.findings import DEVICE
from ..detection.logbook import Entry, EntryKind
from ..incidents.incident import Incident, State
from ..incidents.telling import LOGGED, SAID
from .inquiry import Inquiry

MOST_LISTED = 12
#: Seconds by which an alert's time may differ from its entry's, both being rounded.
ROUNDING = 0.002


class Published(NamedTuple):
    """What is known of a stream's alerts once they have left it."""

    alerts: Sequence[Alert] = ()
    #: Those that a snooze has kept back, for good or not.
    snoozed: Sequence[Alert] = ()
    #: Whether `alerts` may lack some before its first, and whether a plugin may drop any.
    is_cut: bool = False
    has_filter: bool = False
    #: Those of the site's incidents that the stream is part of.
    of_site: Sequence[Alert] = ()


def told(inquiry: Inquiry, published: Published) -> list[Alert]:
    """The window's news of faults. With no dates, alerts are matched to the logbook by message."""
    raised = {one.words for one in inquiry.entries if one.kind == EntryKind.RAISED}
    return [
        one
        for one in published.alerts
        if (one["event_type"] in LOGGED or one["id"] == inquiry.window.alert)
        and (not inquiry.channel or inquiry.channel in one["channels"])
        and (
            inquiry.window.first <= time_of(one) <= inquiry.window.last + ROUNDING
            if one["time"]
            else one["message"] in raised
        )
    ]


def unpublished(inquiry: Inquiry, published: Published) -> Iterator[tuple[Entry, str]]:
    """The alerts that were raised and are not among the published, each with why."""
    for entry in (one for one in inquiry.entries if one.kind == EntryKind.RAISED):
        if _is_among(entry, published.alerts):
            continue
        is_older = published.is_cut and not any(time_of(a) <= entry.time for a in published.alerts)
        if _is_among(entry, published.snoozed):
            yield entry, "a snooze kept it back"
        elif is_older:
            yield entry, "it is too long ago to say whether it was published"
        elif published.has_filter:
            yield entry, "a plugin's `edge_agent_keep_alert` dropped it, or a snooze kept it back"
        else:
            yield entry, "it has not been published, as happens in a snooze"


def dropped(inquiry: Inquiry) -> list[Entry]:
    """Those that are alike, as one."""
    alike: dict[tuple[int, str, str], Entry] = {}
    for one in (entry for entry in inquiry.entries if entry.kind == EntryKind.DROPPED):
        old = alike.get(key := (one.column, one.detector, one.reason))
        alike[key] = old._replace(times=old.times + one.times, last=one.last) if old else one
    return list(alike.values())


def open_before(inquiry: Inquiry, published: Published) -> list[Incident]:
    """The incidents that had been raised before the window, and had not ended by its start."""
    stream, first = inquiry.stream, inquiry.window.first
    raised = {one.words for one in stream.logbook.between(first, math.inf)}
    later = {one["id"] for one in published.alerts if one["time"] and time_of(one) >= first}
    return [
        one
        for one in (*stream.reporter.incidents.past, *stream.reporter.incidents.live)
        if one.id and one.began < first and one.id not in later and one.message not in raised
        if not all(symptom.ended <= first for symptom in one.symptoms)
        if any(column == DEVICE or column in inquiry.watched for column in one.columns)
    ]


def lines(inquiry: Inquiry, published: Published) -> Iterator[str]:
    for incident in open_before(inquiry, published):
        how = "had been called normal" if incident.state == State.NORMAL else "was open already"
        yield f"An incident {how}: {incident.message} [{incident.id}]"
    said = [(time_of(one), _of_alert(inquiry, one, published)) for one in told(inquiry, published)]
    said += [
        (entry.time, f"At {inquiry.when(entry.time)} an alert was raised, but {why}: {entry.words}")
        for entry, why in unpublished(inquiry, published)
    ]
    drops = [one for one in dropped(inquiry) if not (said and is_slight(one))]
    said += [(entry.time, f"{of_drop(inquiry, entry)}.") for entry in drops]
    said.sort(key=lambda one: one[0])
    is_whole = len(said) <= MOST_LISTED or inquiry.window.alert
    yield from (words for _, words in said[: None if is_whole else MOST_LISTED])
    if not is_whole:
        yield f"And {len(said) - MOST_LISTED} more; ask about a shorter time."


def is_slight(drop: Entry) -> bool:
    """An outlier, which few owners ask for."""
    return "`outliers`" in drop.reason


def of_drop(inquiry: Inquiry, entry: Entry) -> str:
    finder, more = (
        entry.detector or "the agent",
        f", and {entry.times - 1} more" * (entry.times > 1),
    )
    found = f"{finder} found that {inquiry.name(entry.column)} {entry.words}{more}"
    return f"At {inquiry.when(entry.time)} {found}. That was not told, since {entry.reason}"


def who_hears(alert: Alert) -> str:
    """Whether it was meant for a phone, and why."""
    if alert.get("notify", True):
        return f"It was {SAID.get(alert['severity'], 'info')}, and meant for your phone"
    if alert.get("cause"):
        why = f"the site's incident {alert['cause']} told of it"
        return f"It was not meant for your phone, since {why}"
    if alert["severity"] == "info":
        return "It was only info, which is published and wakes nobody"
    return "It was published, but not meant for your phone, as it only adds to what had been told"


def _of_alert(inquiry: Inquiry, alert: Alert, published: Published) -> str:
    at = inquiry.when(time_of(alert)) if alert["time"] else f"sample {alert['sample']}"
    by = f" by {alert['detector']}" if alert.get("detector") else ""
    words = f"Told at {at}{by}: {alert['message']} [{alert['id']}]. {who_hears(alert)}."
    for one in published.alerts:
        if one.get("reviews") == alert["id"]:
            words += f" A later review said: {one['verdict']}."
    return words


def time_of(alert: Alert) -> float:
    return local(alert["time"]).timestamp() if alert["time"] else float(alert["sample"])


def _is_among(entry: Entry, alerts: Sequence[Alert]) -> bool:
    """Not by id, since a crash has the entry written again, of an alert that keeps its first id."""
    return any(
        abs(time_of(one) - entry.time) <= ROUNDING if one["time"] else one["message"] == entry.words
        for one in alerts
        if one["event_type"] == entry.reason
    )
