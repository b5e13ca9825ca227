"""Turns a block's findings and notices into alerts and review jobs, in the order of their rows."""

import math
from typing import Any

import numpy as np

from ..api.alert import Alert
from ..api.arrays import Floats
from ..config.streams import StreamConfig
from . import wording
from .alerts import AlertWriter
from .channel import Channel, Notice, Window
from .gating import Finding, Gate
from .incident import Incident
from .kernels import layout
from .review import AwaitedReview, ReviewJob

#: A review of a channel that is in few of the rows waits for at most this many rows a sample.
MOST_ROWS_PER_SAMPLE = 20


class Reporter:
    def __init__(
        self, config: StreamConfig, writer: AlertWriter, channels: list[Channel], gates: list[Gate]
    ) -> None:
        """`channels` and `gates` are the stream's own lists, which grow."""
        self._config, self._channels, self._gates = config, channels, gates
        self.writer = writer
        self.incident = Incident()
        self.awaited: list[AwaitedReview] = []
        #: The columns whose `stuck` alert awaits its `recovered`.
        self.stuck: list[int] = []
        self.outliers = 0

    @property
    def is_waiting(self) -> bool:
        return bool(self.awaited or self.writer.held_back)

    def report(
        self,
        findings: list[Finding],
        notices: list[tuple[int, Notice]],
        times: Floats,
        first_row: int,
    ) -> list[Alert | ReviewJob]:
        findings.sort(key=lambda f: (f.row, f.kind == layout.NOTHING, f.columns, f.detector))
        notices.sort(key=lambda pair: (pair[1][1], pair[0]))
        due = sorted({f.row for f in findings} | {int(notice[1]) for _, notice in notices})
        output: list[Alert | ReviewJob] = []
        row, stop = first_row, first_row + len(times)
        while (row := self._next_row(row, due, times, first_row)) < stop:
            time = float(times[row - first_row])
            if self.writer.held_back and self._has_room(np.array([time]))[0]:
                output.append(self.writer.report_held(row, time))
            alerts = [self._notice(column, n, time) for column, n in notices if n[1] == row]
            together = [finding for finding in findings if finding.row == row]
            alerts += [
                self._change(f, together, time) for f in together if self.incident.opens_with(f)
            ]
            output += filter(None, alerts)
            output += self.jobs(row, row, time)
            row += 1
        return output

    def _has_room(self, times: Floats) -> Any:
        earliest, latest = self.writer.held_window()
        return (times < earliest) | (times >= latest)

    def _next_row(self, start: int, due: list[int], times: Floats, first_row: int) -> int:
        """The first row from `start` on at which something is to be done."""
        while due and due[0] < start:
            del due[0]
        rows = [first_row + len(times), *due[:1], *(review.due_row for review in self.awaited)]
        if self.writer.held_back:
            rows += (
                start + np.flatnonzero(self._has_room(times[start - first_row :]))[:1]
            ).tolist()
        return max(start, min(rows))

    def _history(self, column: int, row: int) -> Window:
        channel = self._channels[column]
        return channel.history(channel.count_at(row))

    def jobs(self, due_row: float, row: int, time: float) -> list[ReviewJob]:
        """The reviews that are due by `due_row`, with their windows up to `row`."""
        ready = [review for review in self.awaited if review.due_row <= due_row]
        self.awaited = [review for review in self.awaited if review.due_row > due_row]
        return [
            ReviewJob.of(change, row, time, [self._history(column, row) for column in columns])
            for _, columns, change in ready
        ]

    def _moves(self, finding: Finding, together: list[Finding]) -> dict[int, wording.Move]:
        """By column, what each channel that moved did; the finding's own first."""
        row, change_row = finding.row, finding.change_row
        kinds = dict.fromkeys(finding.columns, finding.kind)
        found = {f.columns[0]: f.kind for f in together if f.kind != layout.NOTHING}
        for column, gate in enumerate(self._gates):
            if column not in kinds and (
                kind := found.get(column) or gate.has_moved(row, change_row)
            ):
                kinds[column] = kind
        moves = {}
        for column, kind in kinds.items():
            name, history = self._channels[column].name, self._history(column, row)
            if move := wording.Move.of(name, kind, history, change_row):
                moves[column] = move if kind else move.with_evident_kind()
        # A joint detector names all its channels; keep those that visibly moved, if any did.
        return {column: move for column, move in moves.items() if move.kind} or moves

    def _change(self, finding: Finding, together: list[Finding], time: float) -> Alert | None:
        if not self.writer.admit(time):
            return None
        row, change_row, stream = finding.row, finding.change_row, self.writer.stream
        moves = self._moves(finding, together)
        names = [self._channels[column].name for column in moves or finding.columns]
        lead = self._history(next(iter(moves or finding.columns)), row)
        cut = min(lead.position(change_row), len(lead) - 1)
        change_time = float(lead.columns[layout.TIME, cut]) if moves else time
        since = self.writer.moment(change_time, time, change_row)
        alert = self.writer.write(
            "change",
            row,
            time,
            channels=names,
            kind=wording.KIND_NAMES[next((move.kind for move in moves.values()), layout.NOTHING)],
            detector=finding.detector,
            score=float(f"{finding.score:.4g}"),
            change_sample=change_row,
            change_time=self.writer.time(change_time),
            before={move.channel: wording.summary(move.before) for move in moves.values()},
            after={move.channel: wording.summary(move.after) for move in moves.values()},
            message=wording.change_message(stream, list(moves.values()), since)
            if moves
            else f"{wording.subject(stream, ', '.join(names))} changed, since {since}",
        )
        if self._config.reviewer and moves:
            rows = lead.columns[layout.ROW, -wording.BEFORE_SAMPLES :]
            pace = min(float(np.median(np.diff(rows))), MOST_ROWS_PER_SAMPLE)
            wait = round(self._config.table.review_after * pace)
            self.awaited.append(AwaitedReview(row + wait, list(moves), dict(alert)))
        return alert

    def _notice(self, column: int, notice: Notice, time: float) -> Alert | None:
        kind, row, about, about_time, value = notice
        name, table = self._channels[column].name, self._config.table
        who = wording.subject(self.writer.stream, name)
        when = self.writer.moment(about_time, time, int(about))
        if kind == layout.GLITCH:
            self.outliers += 1
            if not (table.outliers and self.writer.admit(time)):
                return None
            reading = "" if math.isnan(value) else f" of {value:.10g}"
            event_type, message = "outlier", f"{who} had one stray reading{reading} at {when}"
        elif kind == layout.STUCK:
            if not (table.stuck and self.writer.admit(time)):
                return None
            self.stuck.append(column)
            event_type, message = "stuck", f"{who} has been stuck at {value:.10g} since {when}"
        elif column in self.stuck:
            self.stuck.remove(column)
            event_type, message = "recovered", f"{who} is moving again, now {value:.10g}"
        else:
            return None
        return self.writer.write(
            event_type,
            int(row),
            time,
            channels=[name],
            **({"recovers": "stuck"} if event_type == "recovered" else {}),
            change_sample=int(about),
            change_time=self.writer.time(about_time),
            value=None if math.isnan(value) else value,
            message=message,
        )
