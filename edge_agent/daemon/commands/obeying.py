"""Carries out the owner's commands, wherever they come from."""

import contextlib
import json
import logging
import time
from collections.abc import Callable, Mapping
from typing import Any

from ...api.alert import Alert
from ...api.errors import SettingError, UserError
from ...common.dates import iso_time, local
from ...common.error_words import suggest
from ...common.text import printable
from ...common.wire import OWN_STREAM
from ...config.streams import refuse_unknown
from ...config.values import seconds
from ...incidents.incident import State
from ...incidents.wording import duration
from ...store.store import Store
from ..site.live_site import LiveSite
from ..streams.group import StreamGroup
from ..streams.live_stream import LiveStream
from .away import away_until
from .snoozes import Snoozes

KEYS = {
    "snooze": ["do", "for"],
    "ack": ["do", "id"],
    "normal": ["do", "id"],
    "undo": ["do", "id"],
    "relearn": ["do"],
    "forget": ["do"],
    "rename": ["do", "to"],
    "away": ["do", "until", "for"],
}
LONGEST_COMMAND, LONGEST_SNOOZE = 1000, 366 * 86_400
ANSWERABLE = ("change", "stale", "stuck", "outlier", "worsened", "reminder")

log = logging.getLogger(__name__)


class Commands:
    def __init__(
        self,
        groups: Callable[[], Mapping[str, StreamGroup]],
        store: Store,
        snoozes: Snoozes,
        site: LiveSite,
        rename: Callable[[str, str], str],
    ) -> None:
        self._site, self._rename = site, rename
        self._groups, self._store, self._snoozes = groups, store, snoozes

    def obey(self, name: str, payload: bytes) -> dict[str, Any]:
        """`name` is a stream's, or a `[[stream]]`'s for all its streams. Returns the reply."""
        command: dict[str, Any] = {}
        try:
            command = _parsed(payload)
            if command["do"] == "rename":
                if not isinstance(command.get("to"), str):
                    raise SettingError("to", "must be the new name")
                words = self._rename(name, command["to"])
            else:
                words = (self._for_site if name == OWN_STREAM else self._for_stream)(name, command)
        except UserError as error:
            return self.refuse(name, str(error), command.get("do"))
        self._store.tend()
        if self._store.problem:
            words += "; but it cannot be saved, so a restart would undo it"
        log.info("command: %s", printable(words))
        return _reply(name, command["do"], words, ok=True)

    def refuse(self, name: str, why: str, do: str | None = None) -> dict[str, Any]:
        log.warning("a command for %s is refused: %s", printable(name[:200]), printable(why))
        return _reply(name, do, f"nothing was done: {why}", ok=False)

    def _for_stream(self, name: str, command: dict[str, Any]) -> str:
        group, streams = self._find(name)
        with group.lock:
            return str(getattr(self, f"_{command['do']}")(name, group, streams, command))

    def _for_site(self, name: str, command: dict[str, Any]) -> str:
        """An answer to one of its incidents is one to each member."""
        do, id = command["do"], command.get("id")
        if do == "away":
            names = [group.name for group in self._groups().values() if group.streams]
            if not names:
                raise UserError("no device has been heard yet")
            said = [self._for_stream(one, command) for one in names]
            return "the site" + said[0].removeprefix(names[0])
        if do not in ("ack", "normal"):
            raise UserError(f"the site as a whole takes away, ack and normal, and not {do}")
        causes = self._site.acknowledge(id) if do == "ack" else self._site.open(id)[-1:]
        members = [member for cause in causes for member in cause.open]
        if not (members or (causes and do == "ack")):
            raise UserError("the site has no such open incident")
        for member in members:
            with contextlib.suppress(UserError):  # It may have ended just now.
                self._for_stream(member.stream, {"do": do, "id": member.id})
        done = "no more reminders will come" if do == "ack" else "its members are called normal"
        return f"{done}: {causes[-1].message}"

    def _away(
        self, name: str, group: StreamGroup, streams: list[str], command: dict[str, Any]
    ) -> str:
        if not (lives := _flushed(group, streams)):
            raise UserError(f"{name} has not been heard yet")
        ends = [away_until(command, live.now) for live in lives]
        for live, until in zip(lives, ends, strict=True):
            incidents = live.stream.reporter.incidents
            is_over = until <= live.now
            incidents.away_until = min(incidents.away_until, until) if is_over else until
            _save(group, live, [])
        if ends[0] <= lives[0].now:
            return f"{name} is no longer away"
        return (
            f"{name} is away until {local(ends[0]):%Y-%m-%d %H:%M}; less use and cooler rooms stay "
            "quiet, while limits, silences, leaks and anything that warms are still told"
        )

    def _find(self, name: str) -> tuple[StreamGroup, list[str]]:
        groups = self._groups()
        for group in groups.values():
            if name == group.name or name in group.streams:
                return group, list(group.streams) if name == group.name else [name]
        known = [name for group in groups.values() for name in (group.name, *group.streams)]
        raise UserError(f"there is no stream {name[:200]!r}; {suggest(name[:200], known[:200])}")

    def _snooze(
        self, name: str, group: StreamGroup, streams: list[str], command: dict[str, Any]
    ) -> str:
        given = command.get("for", "1h")
        if type(given) not in (int, float, str):
            raise SettingError("for", 'must be seconds, or a duration such as "1h"')
        span = 0 if given in ("0", "0s") else seconds(given, "for")
        if not 0 <= span <= LONGEST_SNOOZE:
            raise SettingError("for", "must be from 0, which ends a snooze, to a year")
        self._snoozes.set(name, span)
        if span:
            return f"{name} is snoozed for {duration(span)}; what is still open then will be told"
        if self._snoozes.until(name):
            return f"{name} stays snoozed, since all of {group.name} is"
        return f"{name} is no longer snoozed"

    def _ack(
        self, name: str, group: StreamGroup, streams: list[str], command: dict[str, Any]
    ) -> str:
        lives = _flushed(group, streams)
        chosen = [(live, one) for live in lives for one in live.stream.reporter.incidents.open]
        if command.get("id") is not None:
            id = self._named(name, lives, command["id"])[1]
            chosen = [(live, one) for live, one in chosen if one.id == id]
        if not chosen:
            raise UserError(
                "that incident is over" if "id" in command else f"{name} has no open incident"
            )
        for live, incident in chosen:
            incident.state = State.ACKNOWLEDGED
            _save(group, live, [])
        which = f"{len(chosen)} incidents" if len(chosen) > 1 else chosen[0][1].message
        return f"no more reminders will come, but a worsening and the end will: {which}"

    def _normal(
        self, name: str, group: StreamGroup, streams: list[str], command: dict[str, Any]
    ) -> str:
        live, id, alert = self._named(name, _flushed(group, streams), command.get("id"))
        stream, reporter = live.stream, live.stream.reporter
        if incident := reporter.incidents.by_id(id):
            endings, words = reporter.answers.call_normal(incident, stream.last_row, live.now)
            told = incident.message
        elif (
            alert
            and alert["event_type"] == "outlier"
            and alert["channels"][0] in stream.channel_names
        ):
            column = stream.channel_names.index(alert["channels"][0])
            endings, words = [], reporter.answers.call_outlier_normal(id, column, alert["value"])
            told = alert["message"]
        else:
            raise UserError("that alert is of no incident that the stream still remembers")
        reporter.incidents.note_answer(id, time.time())
        _save(group, live, endings)
        return f"{words}; the alert was: {told}"

    def _undo(
        self, name: str, group: StreamGroup, streams: list[str], command: dict[str, Any]
    ) -> str:
        lives = _flushed(group, streams)
        answers = [
            (when, id, live)
            for live in lives
            for id, when in live.stream.reporter.incidents.answered.items()
        ]
        if (wanted := command.get("id")) is not None:
            is_known = any(id == wanted for _, id, _ in answers)
            wanted = wanted if is_known else self._named(name, lives, wanted)[1]
            answers = [answer for answer in answers if answer[1] == wanted]
        if not answers:
            what = "that has not" if wanted else f"nothing of {name} has"
            raise UserError(f"{what} been called normal")
        _, id, live = max(answers, key=lambda answer: answer[0])
        reporter = live.stream.reporter
        incident = reporter.incidents.by_id(id)
        alerts, words = reporter.answers.undo(id, live.stream.last_row, live.now)
        _save(group, live, alerts)
        return f"{words}: {incident.message}" if incident else words

    def _forget(
        self, name: str, group: StreamGroup, streams: list[str], command: dict[str, Any]
    ) -> str:
        if name not in group.streams:
            some = f", such as {streams[0]}" if streams else ""
            raise UserError(f"{name} stands for all its devices; name the one that is gone{some}")
        group.forget(name)
        self._store.forget(name)
        if name == group.name:
            return f"{name} is forgotten; take it out of the config too, or it will be missed again"
        return f"{name} is forgotten; if it sends again, it is a new device"

    def _named(
        self, name: str, lives: list[LiveStream], wanted: object
    ) -> tuple[LiveStream, str, Alert | None]:
        """The stream and the incident of the alert with that id, or of the last; and that alert."""
        by_name = {live.stream.name: live for live in lives}
        for alert in reversed(self._alerts_of(list(by_name))):
            if alert["id"] == wanted or (wanted is None and alert["event_type"] in ANSWERABLE):
                return by_name[alert["stream"]], alert.get("incident") or alert["id"], alert
        # The history is short, and an incident may be open for months.
        for live in lives:
            for incident in reversed(live.stream.reporter.incidents.open):
                if wanted in (None, incident.id):
                    return live, incident.id, None
        which = "" if wanted is None else f" with the id {wanted!r:.60}"
        raise UserError(f"{name} has no recent alert{which}")

    def _alerts_of(self, streams: list[str]) -> list[Alert]:
        """Oldest first, with those that a snooze has kept back."""
        published = [json.loads(payload) for _, payload in self._store.history.after(0)]
        alerts: list[Alert] = [one for one in published if one["stream"] in streams]
        known = {one["id"] for one in alerts}
        withheld = [
            one
            for one in (*self._snoozes.withheld, *self._site.held)
            if one["stream"] in streams and one["id"] not in known
        ]
        return sorted(alerts + withheld, key=lambda one: one["time"] or "") if withheld else alerts

    def _relearn(
        self, name: str, group: StreamGroup, streams: list[str], command: dict[str, Any]
    ) -> str:
        if not streams:
            raise UserError(f"{name} has learned nothing yet")
        for stream in streams:
            group.relearn(stream)
        return f"{name} has forgotten its past, and is learning afresh"


def _flushed(group: StreamGroup, streams: list[str]) -> list[LiveStream]:
    """An answer must not overtake the readings that wait."""
    lives = [group.streams[name] for name in streams]
    for live in lives:
        group.hand_over(live, live.flush())
    return lives


def _save(group: StreamGroup, live: LiveStream, alerts: list[Alert]) -> None:
    live.unsaved.needs_whole = True
    group.save(live, alerts)


def _parsed(payload: bytes) -> dict[str, Any]:
    try:
        command = json.loads(payload) if len(payload) <= LONGEST_COMMAND else None
    except (ValueError, RecursionError):
        command = None
    if not isinstance(command, dict) or not isinstance(command.get("do"), str):
        raise UserError('a command is JSON such as {"do": "snooze", "for": "1h"}')
    if command["do"] not in KEYS:
        raise UserError(f"there is no command {command['do']!r}; {suggest(command['do'], KEYS)}")
    refuse_unknown(command, KEYS[command["do"]])
    return command


def _reply(stream: str, do: str | None, message: str, *, ok: bool) -> dict[str, Any]:
    told = {"message": printable(message), "time": iso_time(time.time())}
    return {"ok": ok, "do": do, "stream": stream[:500], **told}
