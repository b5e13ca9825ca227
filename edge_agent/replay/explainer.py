"""Explains a recording while it is played, since a stream remembers only so much."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..api.alert import Alert
from ..api.errors import UserError
from ..common.dates import DAY, HOUR
from ..common.wire import FIRST_ALERTS
from ..explaining.explanation import BARS, READINGS, explain
from ..explaining.outcomes import Published
from ..explaining.window import Window, undated_window, window_for
from ..incidents.hooks import AlertHooks
from ..recordings.options import Block
from ..stream import Stream
from .player import Player

#: How long a recording goes on after the window, for an alert that comes late.
HINDSIGHT = 3 * DAY


class Explainer:
    def __init__(self, player: Player, hooks: AlertHooks, span: float, channel: str) -> None:
        self._player, self._hooks, self._span, self._channel = player, hooks, span, channel
        self._alerts: list[Alert] = []

    def at(self, when: str, blocks: list[Block]) -> Iterator[dict[str, Any]]:
        """An explanation for each of its streams, with the bars that were in force then."""
        window = self._window(when, blocks)
        self._play(_until(blocks, -math.inf, window.first))
        # An alert in the window would widen the bars.
        before = {d: self._explain(one, window) for d, one in self._player.streams.items()}
        self._play(_until(blocks, window.first, window.last))
        streams = dict(self._player.streams)
        then = {device: self._explain(stream, window) for device, stream in streams.items()}
        tick = next(iter(streams.values())).reporter.writer.tick
        self._play(_until(blocks, window.last, window.last + HINDSIGHT / tick))
        for device, stream in streams.items():
            # The readings are as finely known only then, and the outcomes only later.
            later, is_young = self._explain(stream, window), window.first <= blocks[0].times[0]
            bars = (then if is_young else then | before)[device]
            sections = [
                *_titled(then[device], READINGS),
                *(one for one in later["sections"] if one["title"] not in (READINGS, BARS)),
                *(one | {"title": "What an alert took then"} for one in _titled(bars, BARS)),
            ]
            yield later | {"sections": sections}

    def throughout(self, blocks: Iterable[Block]) -> Iterator[Alert | dict[str, Any]]:
        """Its alerts, each opening with its `explanation`; then one of each stream as a whole."""
        first = math.inf
        for block in blocks:
            first = block.times.min(initial=first)
            self._player.stream_for(block).logbook.room = math.inf
            yield from self._explained(self._player.feed(block))
        yield from self._explained(self._player.finish())
        for stream in self._player.streams.values():
            yield self._explain(stream, Window(float(first), stream.last_time))

    def _explained(self, raised: Iterable[Alert]) -> Iterator[Alert]:
        alerts = self._hooks.apply(raised)
        self._alerts += alerts
        streams = {stream.name: stream for stream in self._player.streams.values()}
        for alert in alerts:
            if alert["event_type"] not in FIRST_ALERTS or alert["stream"] not in streams:
                yield alert
                continue
            stream = streams[alert["stream"]]
            whole = explain(stream, self._window_of(alert, stream), self._published(stream))
            yield alert | {"explanation": whole["verdict"].partition(f"{alert['message']}. ")[2]}

    def _window_of(self, alert: Alert, stream: Stream) -> Window:
        if alert["time"]:
            return window_for(alert["id"], stream.last_time, 0.0, [alert])
        entries = stream.logbook.between(-math.inf, math.inf)
        time = max((e.time for e in entries if e.words == alert["message"]), default=0.0)
        return Window(time - 3 * HOUR / stream.reporter.writer.tick, time, alert["id"])

    def _window(self, when: str, blocks: list[Block]) -> Window:
        times = np.concatenate([np.empty(0), *(block.times for block in blocks)])
        if not len(times):
            raise UserError("it has no readings to explain")
        if not blocks[0].dated:
            window = undated_window(when, self._span, 1.0 if blocks[0].timed else 60.0)
        else:
            rehearsal = Player(self._player.config, self._player.agent, self._player.origin)
            alerts = list(rehearsal.play(blocks)) if _may_be_an_id(when) else []
            window = window_for(when, float(times.max()), self._span, alerts)
        if window.last < times.min() or window.first > times.max():
            raise UserError(f"--explain: {when} lies outside the recording")
        first, last = max(window.first, times.min()), min(window.last, times.max() + 0.001)
        return window._replace(first=float(first), last=float(last))

    def _play(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            self._player.stream_for(block).logbook.room = math.inf
            self._alerts += self._hooks.apply(self._player.feed(block))

    def _published(self, stream: Stream) -> Published:
        own = [one for one in self._alerts if one["stream"] == stream.name]
        return Published(own, has_filter=self._hooks.has_filter)

    def _explain(self, stream: Stream, window: Window) -> dict[str, Any]:
        return explain(stream, window, self._published(stream), self._channel)


def _may_be_an_id(text: str) -> bool:
    return len(text) >= 20 and text[:20].isalnum()


def _titled(explanation: dict[str, Any], title: str) -> list[dict[str, Any]]:
    return [one for one in explanation["sections"] if one["title"] == title]


def _until(blocks: Iterable[Block], after: float, last: float) -> Iterator[Block]:
    """By the latest time so far, so that a clock that goes back keeps its rows in order."""
    latest: dict[str, float] = {}
    for block in (one for one in blocks if len(one.times)):
        reached = np.maximum.accumulate(
            np.maximum(block.times, latest.get(block.device, -math.inf))
        )
        latest[block.device] = reached[-1]
        start, stop = reached.searchsorted([after, last], side="right")
        if start < stop:
            yield block.rows(slice(start, stop))
