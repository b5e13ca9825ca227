"""What each stream watches, has learned and has open: for `status` and the status page."""

import math
import re
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ...api.alert import SEVERITIES
from ...api.site import Peer
from ...common.dates import SECONDS, iso_time
from ...common.text import printable, unescaped
from ...detection.findings import DEVICE
from ...incidents.incident import Incident, State, Symptom
from ...incidents.wording import listed
from ...intake.selection import by_reason
from ...memory.long_memory import SIZES
from ...site.cause import COLD, Cause
from ..commands.snoozes import Snoozes
from ..streams import samples_first
from ..streams.group import StreamGroup
from ..streams.live_stream import LiveStream

REMEMBERED = SIZES["1h"] * SECONDS["1h"]
#: A reading that waits for a lock gets its turn after so many seconds, in a nap of so many.
LONGEST_TURN, NAP = 0.002, 0.0002


class Overview:
    def __init__(self, groups: Callable[[], Mapping[str, StreamGroup]], snoozes: Snoozes) -> None:
        self._groups, self._snoozes = groups, snoozes
        self._gave_way_at = 0.0

    def streams(self) -> list[dict[str, Any]]:
        """Those in trouble first."""
        return sorted((self.describe(live) for live in self.each()), key=_urgency)

    def describe(self, live: LiveStream) -> dict[str, Any]:
        stream, until = live.stream, self._snoozes.until(live.stream.name)
        away = stream.reporter.incidents.away_until
        return {
            "name": stream.name,
            "display_name": stream.config.table.display_name or unescaped(stream.name),
            "state": live.state,
            "samples": stream.rows,
            "last_heard": stream.reporter.writer.time(stream.last_time) if stream.rows else None,
            "watched": [
                describe_channel(live, c) for c, one in enumerate(stream.channels) if one.is_watched
            ],
            "open": _open_incidents(live),
            "snoozed_until": iso_time(until) if until else None,
            "away_until": iso_time(away) if away > live.now else None,
            "excused": [
                stream.channels[one.column].name
                for incident, one in stream.reporter.incidents.present()
                if one.is_limit and incident.state == State.NORMAL
            ],
            "called_normal": len(stream.reporter.incidents.answered),
        }

    def sources(self) -> list[dict[str, Any]]:
        return [
            {
                "name": group.name,
                "address": group.config.address,
                "problem": group.problem or "",
                "is_at_broker": (group.problem or "").startswith("broker "),
                "is_cut_off": bool(group.problem) or not group.can_be_heard,
                "left_out": list(by_reason(dict(group.router.selection.left_out))),
                "unknown": self._unknown(group),
                "postponed": dict(group.router.routes.postponed),
            }
            for group in self._groups().values()
        ]

    def present_words(self, cause: Cause) -> str:
        """How an incident of the site stands. Its message quotes the readings of its start."""
        members = sorted(
            cause.open, key=lambda one: (-SEVERITIES.index(one.severity), not one.is_urgent)
        )
        if cause.kind == "gateway":
            silent = listed([one.shown for one in members if one.is_silence] or cause.streams)
            return printable(f"{cause.key} seems to be down: nothing comes from {silent}")
        if cause.kind not in ("together", "learning") or not members:
            return printable(cause.words)
        first, *others = members
        words = self.standing(first.stream).get(first.id, first.shown)
        also = f"; also open: {listed([one.shown for one in others])}" if others else ""
        return printable(words + also)

    def open_ids(self) -> set[str]:
        return {one.id for live in self.each() for one in live.stream.reporter.incidents.open}

    def standing(self, stream: str) -> dict[str, str]:
        """By id, how its open incidents stand."""
        with self.held(stream) as live:
            return {one["id"]: one["now"] for one in _open_incidents(live)} if live else {}

    def plots(self, stream: str, span: str) -> list[dict[str, Any]]:
        """Over an hour, a day or a month: the channels in trouble, and then the first ones."""
        from ..page.plots import first_plots

        with self.held(stream) as live:
            return first_plots(live, span) if live else []

    @contextmanager
    def held(self, stream: str) -> Iterator[LiveStream | None]:
        """Under its group's lock."""
        group = next((one for one in self._groups().values() if stream in one.streams), None)
        if not group:
            yield None
            return
        self._give_way(group)
        with group.lock:
            yield group.streams.get(stream)

    def each(self) -> Iterator[LiveStream]:
        """Each under its group's lock, which is let go between them."""
        for group in self._groups().values():
            for live in list(group.streams.values()):
                self._give_way(group)
                with group.lock:
                    yield live

    def _give_way(self, group: StreamGroup) -> None:
        """Locks are not fair: one that is let go is taken again before its waiter has woken."""
        if group in samples_first.claims and time.monotonic() - self._gave_way_at > LONGEST_TURN:
            time.sleep(NAP)
            self._gave_way_at = time.monotonic()

    def _unknown(self, group: StreamGroup) -> list[str]:
        """The channels that its `formula` or `follows` names, and that nothing has sent."""
        named = [(group.name, key) for key in group.taps.keys_of(group)]
        for live in list(group.streams.values()):
            table, stream = live.stream.config.table, live.stream
            keys = (key for name in stream.channel_names for key in table.related("follows", name))
            named += [(stream.name, key) for key in keys]
        known = {
            Peer(live.stream.name, name).key
            for one in (self._groups().values() if named else ())
            for live in list(one.streams.values())
            for name in live.stream.channel_names
        }
        return sorted({key for own, key in named if not {key, Peer(own, key).key} & known})


def _urgency(stream: Mapping[str, Any]) -> tuple[int, bool, str]:
    worst = max((SEVERITIES.index(one["severity"]) for one in stream["open"]), default=-1)
    return -worst, stream["state"] not in ("stale", "stuck"), stream["name"]


def _open_incidents(live: LiveStream) -> list[dict[str, Any]]:
    """Each by the id and message of the alert that opened it, and by how it stands now."""
    reporter, row = live.stream.reporter, live.stream.last_row
    return [
        {
            "id": incident.id,
            "severity": incident.severity,
            "time": reporter.writer.time(incident.began),
            "message": incident.message,
            "state": incident.state.value,
            "now": printable(reporter.standing.of_incident(incident, row, live.now)),
            "kind": incident.lead.kind,
            "channels": channels_of(live, incident),
            "is_urgent": any(_is_urgent(live, one) for one in incident.present),
        }
        for incident in reporter.incidents.open
    ]


def _is_urgent(live: LiveStream, symptom: Symptom) -> bool:
    """A limit, or a cold store that warms: it goes before others of its severity."""
    if symptom.is_limit or not (gauge := symptom.gauge) or symptom.column == DEVICE:
        return symptom.is_limit
    channel = live.stream.channels[symptom.column]
    is_temperature = re.search("temp|°[cf]", f"{channel.name} {channel.unit}", re.I)
    return bool(is_temperature and gauge.is_of_level and gauge.direction > 0 and gauge.usual < COLD)


def channels_of(live: LiveStream, incident: Incident) -> list[str]:
    """That of its gravest symptom is first. A device's silence has none."""
    columns = dict.fromkeys([incident.lead.column, *incident.columns])
    return [live.stream.channels[column].name for column in columns if column != DEVICE]


def describe_channel(live: LiveStream, column: int) -> dict[str, Any]:
    channel, absence = live.stream.channels[column], live.stream.absences[column]
    table, held, latest = live.stream.config.table, channel.held, absence.last_value
    rate = channel.rate(live.stream.rows) if channel.is_rate else math.nan
    number = math.nan if channel.texts else rate if channel.is_rate else latest
    age = live.now - absence.last_time
    return {
        "name": channel.name,
        "unit": channel.unit,
        "is_rate": channel.is_rate,
        "latest": None if math.isnan(number) else number,
        "state": channel.texts[int(latest)] if channel.texts and latest >= 0 else None,
        "age_seconds": None if math.isnan(age) else round(max(age, 0.0), 1),
        "follows": live.stream.watch.follows(column),
        "is_missing": absence.is_stale or live.is_stale,
        "warm_up_left": 0
        if held is None or channel.texts
        else max(table.warmup - held.shape[1], 0),
        # By its minutes, since a start or a step of the clock closes an hour that has just begun.
        "seconds_learned": min(SECONDS["1m"] * channel.long.series["1m"].count, REMEMBERED),
        **{key: table.limit(key, channel.name) for key in ("above", "below")},
    }
