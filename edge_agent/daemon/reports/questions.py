"""Answers questions about a running stream, and changes nothing: for `explain` and `drill`."""

import base64
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from ... import codec
from ...api.errors import UserError
from ...api.site import SITE_HOURS
from ...common.dates import HOUR, local
from ...common.error_words import suggest
from ...common.wire import OWN_STREAM
from ...config.streams import keys_of
from ...config.tables import StreamTable
from ...explaining.explanation import explain
from ...explaining.outcomes import Published
from ...explaining.window import around, window_for
from ...memory.kernels.fields import START
from ...store.history import KEPT, History
from ..commands.snoozes import Snoozes
from ..streams.group import StreamGroup
from ..streams.live_stream import LiveStream


class Questions:
    def __init__(
        self,
        groups: Mapping[str, StreamGroup],
        history: History,
        snoozes: Snoozes,
        *,
        has_filter: bool,
    ) -> None:
        self._groups, self._history, self._snoozes = groups, history, snoozes
        self._has_filter = has_filter

    def answer(self, request: Mapping[str, Any]) -> dict[str, Any]:
        """For the command line."""
        try:
            if "copy" in request:
                return self._copy(request["copy"])
            return self.explain(
                request["explain"], request["when"], request["span"], request["channel"]
            )
        except UserError as error:
            return {"error": str(error)}

    def explain(
        self, name: str, when: str | float, span: float = 0.0, channel: str = ""
    ) -> dict[str, Any]:
        """`when` is a person's words, or seconds since 1970."""
        with self._stream(name) as live:
            published, now = self._published(live.stream.name), live.now
            known = [*published.alerts, *published.snoozed, *published.of_site]
            window = (
                window_for(when, now, span, known) if isinstance(when, str) else around(when, span)
            )
            if window.first > now:
                raise UserError("that time is still to come")
            window = window._replace(last=min(window.last, max(now, live.stream.last_time)))
            return explain(live.stream, window, published, channel)

    def _copy(self, name: str) -> dict[str, Any]:
        """What a stream has learned, with the hours of those that it follows and its alerts."""
        with self._stream(name) as live:
            stream, board = live.stream, live.stream.watch.neighbours.board
            state = stream.get_state() | {"silence": live.silence_state()}
            own = {
                key: value
                for key, value in stream.config.given.items()
                if key in keys_of(StreamTable)
            }
            hour = int(stream.last_time // HOUR)
            others = (
                key
                for key in stream.watch.follows()
                if stream.watch.neighbours.column_of(key) is None
            )
            neighbours = [
                {
                    "peer": peer,
                    "hours": np.arange(float(hour - SITE_HOURS), hour),
                    "means": board.hours([key], hour, SITE_HOURS)[:, 0],
                }
                for key in others
                if board is not None and (peer := board.peer(key))
            ]
            copy = {"name": stream.name, "settings": own, "state": state, "neighbours": neighbours}
            selection = self._groups[stream.config.table.name].router.selection
            copy["left_out"] = dict(selection.left_out)
            packed = codec.encode(copy | self._alerts_of(live))
        return {"copy": base64.b64encode(packed).decode()}

    def _alerts_of(self, live: LiveStream) -> dict[str, Any]:
        """Those of the time that both it and the history remember."""
        hours = (one.long.series["1h"].latest[START, :1].tolist() for one in live.stream.channels)
        since = min((first for one in hours for first in one), default=live.now - HOUR)
        published, records = self._published(live.stream.name), self._history.after(0)
        if published.is_cut:
            since = max(since, local(json.loads(records[0][1])["time"]).timestamp())
        alerts = [one for one in published.alerts if local(one["time"]).timestamp() >= since]
        return {"alerts": alerts, "seconds": max(live.stream.last_time - since, 0.0)}

    def _published(self, stream: str) -> Published:
        records = self._history.after(0)
        alerts = [json.loads(text) for _, text in records]
        return Published(
            [one for one in alerts if one["stream"] == stream],
            [one for one in self._snoozes.withheld if one["stream"] == stream],
            len(records) >= KEPT,
            self._has_filter,
            [one for one in alerts if stream in one.get("members", ())],
        )

    @contextmanager
    def _stream(self, name: str) -> Iterator[LiveStream]:
        """By its name or its display name, under its lock."""
        if name == OWN_STREAM:
            raise UserError("ask about one of that incident's devices, with the same id or time")
        streams = [(g, live) for g in self._groups.values() for live in list(g.streams.values())]
        found = [one for one in streams if one[1].stream.name == name]
        found = found or [
            one for one in streams if one[1].writer.shown.casefold() == name.casefold()
        ]
        if len(found) != 1:
            names = [live.stream.name for _, live in streams]
            hint = suggest(name, names) if names else "none has been heard yet"
            raise UserError(f"no stream {name!r}; {hint}")
        with found[0][0].lock:
            yield found[0][1]
