"""One stream: takes blocks of samples through conditioning, detectors and the gate."""

import math

import numpy as np

from ..api.alert import Alert
from ..api.arrays import Floats
from ..config.streams import StreamConfig
from ..config.tables import for_channel, seconds
from .alerts import AlertWriter
from .channel import Channel, Notice
from .gating import Finding, Gate
from .kernels import layout
from .lanes import RowLane, SampleLane, Sighting
from .reporter import Reporter
from .review import ReviewJob

#: Blocks are cut to this, so that one never overwrites the history that it is judged against.
LARGEST_BLOCK = 120


class Stream:
    def __init__(self, config: StreamConfig, writer: AlertWriter) -> None:
        self.config, self.name = config, writer.stream
        self.rows = 0
        self.last_time = 0.0
        self.channels: list[Channel] = []
        self.gates: list[Gate] = []
        self.lanes: list[SampleLane | RowLane] = [
            RowLane(choice, self.channels, None, self.name)
            for choice in config.detectors
            if choice.wiring.joint
        ]
        self.reporter = Reporter(config, writer, self.channels, self.gates)

    @property
    def is_at_rest(self) -> bool:
        """Whether only a gate that is not yet armed could raise the next change."""
        is_armed = any(gate.cursor < gate.armed_until for gate in self.gates)
        all_gated = all(choice.wiring.gate for choice in self.config.detectors)
        return all_gated and not is_armed and not self.reporter.is_waiting

    def add_channel(self, name: str) -> int:
        """Returns its column in the blocks from now on."""
        table, column = self.config.table, len(self.channels)
        min_change = for_channel(table.min_change, name, 0.0)
        channel = Channel(name, table.warmup, seconds(table.period), min_change > 0)
        self.channels.append(channel)
        self.gates.append(Gate(channel, column, table.sensitivity, min_change))
        for choice in self.config.detectors:
            if choice.wiring.joint:
                continue
            if choice.wiring.input == "raw":
                self.lanes.append(RowLane(choice, self.channels, column, self.name))
            else:
                self.lanes.append(SampleLane(choice, channel, column, self.name))
        return column

    def feed(self, times: Floats, values: Floats) -> list[Alert | ReviewJob]:
        """Take contiguous (n,) seconds and (n, channels) values, NaN where one is missing."""
        if len(times) <= LARGEST_BLOCK:
            return self._feed_block(times, values) if len(times) else []
        output = []
        for start in range(0, len(times), LARGEST_BLOCK):
            rows = slice(start, start + LARGEST_BLOCK)
            output += self._feed_block(times[rows], values[rows])
        return output

    def finish_reviews(self) -> list[Alert | ReviewJob]:
        """Review what is waiting with the samples that there are."""
        return [*self.reporter.jobs(math.inf, self.rows - 1, float(self.last_time))]

    def finish(self) -> list[Alert | ReviewJob]:
        """No more samples will come."""
        writer = self.reporter.writer
        held = [writer.report_held(self.rows - 1, self.last_time)] if writer.held_back else []
        return [*self.finish_reviews(), *held]

    def _feed_block(self, times: Floats, values: Floats) -> list[Alert | ReviewJob]:
        first_row = self.rows
        notices: list[tuple[int, Notice]] = []
        for column, channel in enumerate(self.channels):
            for notice in channel.push(times, values, column, first_row):
                notices.append((column, notice))
        sightings: list[Sighting] = []
        for lane in self.lanes:
            sightings += lane.push(times, values, first_row)
        findings = self._vet(sightings, notices) if sightings else []
        for channel, gate in zip(self.channels, self.gates, strict=True):
            if gate.cursor < gate.armed_until:
                findings += gate.scan(channel.count)
        self.rows, self.last_time = first_row + len(times), times[-1]
        if findings or notices or self.reporter.is_waiting:
            return self.reporter.report(findings, notices, times, first_row)
        return []

    def _vet(self, sightings: list[Sighting], notices: list[tuple[int, Notice]]) -> list[Finding]:
        findings = []
        for sighting in sorted(sightings, key=self._order):
            row, change_row, columns, choice, event = sighting
            if event.event_type == "outlier":
                # A gated detector is set to be eager, and conditioning has dealt with glitches.
                if not choice.wiring.gate:
                    notices.append((columns[0], (layout.GLITCH, row, change_row, np.nan, np.nan)))
            elif choice.wiring.gate:
                for column in columns:
                    findings += self.gates[column].arm(sighting)
            else:
                name, score = choice.plugin.name, float(event.score)
                findings.append(Finding(row, change_row, columns, name, score, layout.NOTHING))
        return findings

    def _order(self, sighting: Sighting) -> tuple[int, str, tuple[int, ...]]:
        return sighting.row, sighting.choice.plugin.name, sighting.columns
