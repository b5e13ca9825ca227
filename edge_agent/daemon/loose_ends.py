"""Brings what subscribers have been told into line with streams that have just been started."""

import json
import time
from collections.abc import Callable, Iterable, Mapping

from ..api.alert import Alert
from ..common.text import is_under
from ..common.wire import ACCEPTED, RELEARNED
from ..incidents import wording
from ..incidents.writer import AlertWriter, as_ending
from ..store.history import Record
from .stream_group import StreamGroup


def tie_up(
    history: Iterable[Record],
    groups: Mapping[str, StreamGroup],
    is_snoozed: Callable[[str], object],
) -> list[Alert]:
    """The ends of incidents that no stream follows any more, as after a change of settings."""
    alerts: list[Alert] = [json.loads(payload) for _, payload in history]
    settled = {one.get("incident") for one in alerts if one["event_type"] == "recovered"}
    reviewed = {one["reviews"] for one in alerts if one["event_type"] == "review"}
    for group in groups.values():
        with group.lock:
            for live in group.streams.values():
                live.drop_reviews(reviewed)
                # It has gone back to a checkpoint from before they were declared over.
                if any(one["id"] in settled for one in live.stream.open_incidents):
                    live.stream.drop_incidents(settled)
                    live.unsaved.demand_whole()
            streams = (live.stream for live in group.streams.values())
            settled |= {one["id"] for stream in streams for one in stream.open_incidents}
    postponed = {name for group in groups.values() for name in group.router.routes.postponed}
    return [
        _ending(one, is_watched=any(is_under(one["stream"], name) for name in groups))
        for one in alerts
        if one["event_type"] in ("change", "stuck")
        and one["id"] == one.get("incident")
        and not (one["id"] in settled or one["stream"] in postponed or is_snoozed(one["stream"]))
    ]


def _ending(opened: Alert, *, is_watched: bool) -> Alert:
    writer = AlertWriter(opened["agent"], opened["stream"], opened["id"], None, dated=True)
    who = wording.subject(opened["stream"], opened["channels"][0])
    return writer.write(
        "recovered",
        opened["sample"],
        time.time(),
        channels=opened["channels"],
        **as_ending(opened["event_type"], opened, RELEARNED if is_watched else ACCEPTED),
        message=f"{who} is {'being learned afresh' if is_watched else 'no longer watched'}",
    )
