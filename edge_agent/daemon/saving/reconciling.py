"""Brings what subscribers have been told into line with streams that have just been started."""

import json
import time
from collections.abc import Callable, Mapping

from ...api.alert import Alert
from ...common.text import is_under
from ...common.wire import ACCEPTED, OPENINGS, OWN_STREAM, RELEARNED
from ...incidents import wording
from ...incidents.writer import AlertWriter
from ...store.migrations import UNKNOWN_ID
from ...store.store import Store
from ..streams.group import StreamGroup
from ..streams.live_stream import LiveStream
from ..streams.relearning import drop_incidents


def reconcile(
    store: Store, groups: Mapping[str, StreamGroup], is_snoozed: Callable[[str], object]
) -> list[Alert]:
    """The ends of incidents that no stream follows any more, as after a change of settings."""
    alerts: list[Alert] = [json.loads(payload) for _, payload in store.history.after(0)]
    settled = {one.get("incident") for one in alerts if one["event_type"] == "recovered"}
    reviewed = {one["reviews"] for one in alerts if one["event_type"] == "review"}
    for group in groups.values():
        with group.lock:
            for live in group.streams.values():
                live.drop_reviews(reviewed)
                adopt_ids(live, store)
                incidents = live.stream.reporter.incidents
                # It has gone back to a checkpoint from before they were declared over.
                if any(incident.id in settled for incident in incidents.open):
                    drop_incidents(live.stream, settled)
                    live.unsaved.demand_whole()
                settled |= {incident.id for incident in incidents.open}
                settled |= {alert["incident"] for alert in live.unrecorded}
    postponed = {name for group in groups.values() for name in group.router.routes.postponed}
    # The history may have lost the first alert of an incident that has had many reminders.
    earliest = {one["incident"]: one for one in reversed(alerts) if "incident" in one}
    return [
        _ending(one, is_watched=any(is_under(one["stream"], name) for name in groups))
        for id, one in reversed(earliest.items())
        if (one["id"] == id or one["event_type"] == "reminder")
        and one["stream"] != OWN_STREAM
        and not (id in settled or one["stream"] in postponed or is_snoozed(one["stream"]))
    ]


def adopt_ids(live: LiveStream, store: Store) -> None:
    """Before format 4, a freeze's or a silence's alert was kept only while it waited to be sent."""
    for incident in live.stream.reporter.incidents.open:
        if incident.id.startswith(UNKNOWN_ID):
            column = incident.symptoms[0].column
            for alert in map(json.loads, (letter.payload for letter in store.outbox.everything())):
                is_same = (alert["stream"], alert["event_type"]) == (
                    live.stream.name,
                    incident.event_type,
                )
                if is_same and (
                    column < 0 or alert["channels"] == [live.stream.channel_names[column]]
                ):
                    incident.id, incident.message = alert["id"], alert["message"]


def _ending(told: Alert, *, is_watched: bool) -> Alert:
    writer = AlertWriter(told["agent"], told["stream"], told["incident"], None, dated=True)
    is_one = told["event_type"] != "stale" and told["channels"]
    who = wording.subject(told["stream"], told["channels"][0] if is_one else "value")
    return writer.write(
        "recovered",
        told["sample"],
        time.time(),
        channels=told["channels"],
        incident=told["incident"],
        recovers=told["event_type"] if told["event_type"] in OPENINGS else "change",
        outcome=RELEARNED if is_watched else ACCEPTED,
        notify=told.get("notify", told["severity"] != "info"),
        message=f"{who} is {'being learned afresh' if is_watched else 'no longer watched'}",
    )
