"""Carries out `snooze`, `normal` and `relearn`, wherever they come from."""

import json
import logging
import time
from collections.abc import Callable, Mapping
from typing import Any

from ..api.alert import Alert
from ..api.errors import SettingError, UserError
from ..common.dates import iso_time
from ..common.explain import suggest
from ..common.text import printable
from ..config.streams import refuse_unknown
from ..config.values import seconds
from ..incidents.wording import duration
from ..store.store import Store
from .snoozes import Snoozes
from .stream_group import StreamGroup

KEYS = {"snooze": ["do", "for"], "normal": ["do", "id"], "relearn": ["do"]}
LONGEST_COMMAND, LONGEST_SNOOZE = 1000, 366 * 86_400
ANSWERABLE = ("change", "stale", "stuck", "outlier")

log = logging.getLogger(__name__)


class Commands:
    def __init__(
        self, groups: Callable[[], Mapping[str, StreamGroup]], store: Store, snoozes: Snoozes
    ) -> None:
        self._groups, self._store, self._snoozes = groups, store, snoozes

    def obey(self, name: str, payload: bytes) -> dict[str, Any]:
        """`name` is a stream's, or a `[[stream]]`'s for all its streams. Returns the reply."""
        command: dict[str, Any] = {}
        try:
            command = _parsed(payload)
            group, streams = self._find(name)
            with group.lock:
                words = getattr(self, f"_{command['do']}")(name, group, streams, command)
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

    def _normal(
        self, name: str, group: StreamGroup, streams: list[str], command: dict[str, Any]
    ) -> str:
        wanted = command.get("id")
        alerts = self._alerts_of(streams)
        named = [
            one
            for one in alerts
            if one["id"] == wanted or (wanted is None and one["event_type"] in ANSWERABLE)
        ]
        if not named:
            which = "" if wanted is None else f" with the id {wanted!r:.60}"
            raise UserError(f"{name} has no recent alert{which}")
        incident = named[-1].get("incident") or named[-1]["id"]
        story = [one for one in alerts if incident in (one["id"], one.get("incident"))]
        live = group.streams[story[0]["stream"]]
        group.hand_over(live, live.flush())
        endings, words = live.stream.call_normal(incident, story)
        live.unsaved.needs_whole = True
        group.save(live, endings)
        return f"{words}; the alert was, at {story[0]['time']}: {story[0]['message']}"

    def _alerts_of(self, streams: list[str]) -> list[Alert]:
        """Oldest first, with those that a snooze has kept back."""
        published = [json.loads(payload) for _, payload in self._store.history.after(0)]
        alerts: list[Alert] = [one for one in published if one["stream"] in streams]
        known = {one["id"] for one in alerts}
        withheld = [
            one
            for one in self._snoozes.withheld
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
