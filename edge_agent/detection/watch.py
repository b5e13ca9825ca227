"""A stream's detectors and vetoes: from a conditioned block to its findings and notices."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..api.arrays import Floats
from ..api.memory import TimeScale
from ..conditioning.cleaner import Glitch
from ..conditioning.kernels.fields import VALUE
from ..config.streams import STUCK_DETECTOR, StreamConfig
from ..config.values import for_channel
from ..memory.channel import FORGOTTEN, Channel
from .feeds import DetectorFeed, feed_for
from .findings import Finding, Notice, Sighting
from .kernels import veto
from .precedents import load_precedents, new_precedents, saved_precedents
from .relations import RelationVeto
from .veto import Veto


class Watch:
    def __init__(self, config: StreamConfig, channels: list[Channel], stream: str) -> None:
        """`channels` is the stream's own list, which grows."""
        self._config, self._channels, self._stream = config, channels, stream
        self.feeds: list[DetectorFeed] = [
            feed_for(choice, channels, None, stream)
            for choice in config.detectors
            if choice.wiring.joint
        ]
        #: By column; and by column and time scale, for gated detectors that have one.
        self.vetoes: list[Veto] = []
        self._coarse_vetoes: dict[tuple[int, TimeScale], Veto] = {}
        self._relations = RelationVeto(channels, self.vetoes)
        self._glitch_precedents: dict[int, Floats] = {}
        self.glitches = 0
        self._answers_at_once = any(
            not (c.wiring.gate or c.wiring.time_scale or c.part == STUCK_DETECTOR)
            for c in config.detectors
        )

    @property
    def is_at_rest(self) -> bool:
        """Whether an ordinary sample could decide nothing that is in a hurry."""
        return not (self._answers_at_once or any(veto.is_keen for veto in self.vetoes))

    def add_channel(self) -> None:
        column = len(self.vetoes)
        self.vetoes.append(self._new_veto(column, None))
        self.feeds += [
            feed_for(choice, self._channels, column, self._stream)
            for choice in self._config.detectors
            if not choice.wiring.joint
        ]

    def restart(self, column: int, why: str, rows: int) -> None:
        """The channel's conditioned values are no longer what its detectors have learned."""
        is_forgotten = why == FORGOTTEN
        if is_forgotten:
            self.vetoes[column] = self._new_veto(column, None)
            self._coarse_vetoes = {k: v for k, v in self._coarse_vetoes.items() if k[0] != column}
        else:
            self.vetoes[column].rescale()
        for feed in self.feeds:
            wiring = feed.choice.wiring
            is_raw = wiring.input in ("raw", "summary")
            if column in feed.columns and (not is_raw or (is_forgotten and wiring.time_scale)):
                feed.restart(rows)

    def glitch_notices(self, column: int, glitches: Sequence[Glitch]) -> Iterator[Notice]:
        table, channel = self._config.table, self._channels[column]
        for decided_at, row, time, reading, distance in glitches:
            self.glitches += 1
            if not table.outliers:
                continue
            precedents = self._glitch_precedents.setdefault(column, new_precedents())
            recent = channel.recent.as_of(int(decided_at))[VALUE]
            is_usual = veto.is_usual_glitch(
                precedents, recent, distance, time * channel.tick, row + 1
            )
            if table.sensitivity == "high" or not is_usual:
                yield Notice(int(decided_at), column, "outlier", int(row), time, reading)

    def push(
        self, times: Floats, values: Floats, first_row: int, notices: list[Notice]
    ) -> list[Finding]:
        """After the channels have taken the block. It adds to `notices`."""
        sightings: list[Sighting] = []
        for feed in self.feeds:
            is_for_freezes = feed.choice.plugin.name == STUCK_DETECTOR
            given = self._less_start_ups(feed, values, first_row) if is_for_freezes else values
            sightings += feed.push(times, given, first_row)
        findings = []
        for sighting in sorted(sightings, key=_order) if len(sightings) > 1 else sightings:
            row, change_row, columns, choice, event = sighting
            if event.event_type != "change":
                # A gated detector is set to be eager, and conditioning has dealt with glitches.
                if event.event_type != "outlier" or not choice.wiring.gate:
                    notices.append(self._notice(sighting, values[row - first_row, columns[0]]))
            elif choice.wiring.gate:
                self._propose(sighting)
            else:
                name, score, scale = choice.plugin.name, event.score, choice.wiring.time_scale
                findings.append(Finding(row, change_row, columns, name, score, "", scale, event))
        for one in (*self.vetoes, *self._coarse_vetoes.values()):
            if one.proposals:
                findings += one.judge()
        if self._relations.looks:
            findings += self._relations.judge(first_row + len(times))
        return findings

    def get_state(self) -> dict[str, Any]:
        vetoes = [((c, None), v) for c, v in enumerate(self.vetoes)]
        return {
            "detectors": [feed.identity | feed.get_state() for feed in self.feeds],
            "vetoes": [
                {"column": column, "time_scale": scale, **one.get_state()}
                for (column, scale), one in (*vetoes, *self._coarse_vetoes.items())
            ],
            "relations": self._relations.get_state(),
            "glitches": self.glitches,
            "glitch_precedents": [
                {"column": column, "precedents": saved_precedents(precedents)}
                for column, precedents in self._glitch_precedents.items()
            ],
        }

    def set_state(self, state: Mapping[str, Any], rows: int) -> None:
        """A detector that is new, or has new options, learns what it can from memory."""
        saved = {_key(one): one for one in state["detectors"]}
        for feed in self.feeds:
            if found := saved.pop(_key(feed.identity), None):
                feed.set_state(found, rows)
            else:
                feed.restart(rows)
        for one in state["vetoes"]:
            self._veto(one["column"], one["time_scale"]).set_state(one)
        self._relations.set_state(state["relations"])
        self.glitches = state["glitches"]
        for one in state["glitch_precedents"]:
            self._glitch_precedents[one["column"]] = load_precedents(one["precedents"])

    def _less_start_ups(self, feed: DetectorFeed, values: Floats, first_row: int) -> Floats:
        for column in feed.columns:
            if rows := self._channels[column].power_on.rows_aside:
                values = values.copy()
                values[[row - first_row for row in rows], column] = math.nan
        return values

    def _new_veto(self, column: int, time_scale: TimeScale | None) -> Veto:
        table, channel = self._config.table, self._channels[column]
        min_change = for_channel(table.min_change, channel.name, 0.0)
        return Veto(channel, column, table.sensitivity, min_change, time_scale)

    def _veto(self, column: int, time_scale: TimeScale | None) -> Veto:
        if time_scale is None:
            return self.vetoes[column]
        if (column, time_scale) not in self._coarse_vetoes:
            self._coarse_vetoes[column, time_scale] = self._new_veto(column, time_scale)
        return self._coarse_vetoes[column, time_scale]

    def _propose(self, sighting: Sighting) -> None:
        wiring = sighting.choice.wiring
        if len(sighting.columns) > 1:
            self._relations.propose(sighting)
        # A further, joint instance is there for what its twins on each channel cannot see.
        if not (wiring.joint and sighting.choice.part):
            for column in sighting.columns:
                self._veto(column, wiring.time_scale).propose(sighting)

    def _notice(self, sighting: Sighting, reading: float) -> Notice:
        row, change_row, columns, choice, event = sighting
        time = self._channels[columns[0]].time_at(change_row, row)
        if event.change_time is not None and not choice.wiring.time_scale:
            time = event.change_time
        value = math.nan if event.event_type == "outlier" or math.isinf(reading) else float(reading)
        name = choice.plugin.name
        return Notice(row, columns[0], event.event_type, change_row, time, value, name, event)


def _order(sighting: Sighting) -> tuple[int, str, str, tuple[int, ...]]:
    return sighting.row, sighting.choice.plugin.name, sighting.choice.part, sighting.columns


def _key(identity: Mapping[str, Any]) -> tuple[Any, ...]:
    return tuple(identity[name] for name in ("use", "options", "part", "column"))
