"""Turns a block's findings and notices into alerts and review jobs, in the order of their rows."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..api.alert import Alert
from ..api.arrays import Floats
from ..conditioning.kernels.fields import ROW
from ..config.streams import StreamConfig
from ..config.tables import seconds
from ..detection.findings import RELATION, UNMEASURED, Finding, Notice
from ..detection.veto import Veto
from ..memory.channel import Channel
from . import wording
from .incident import Incident
from .moves import BEFORE_SAMPLES, Move
from .review import AwaitedReview, ReviewJob
from .writer import AlertWriter

#: A review of a channel that is in few of the rows waits for at most this many rows a sample.
MOST_ROWS_PER_SAMPLE = 20


class Reporter:
    def __init__(
        self, config: StreamConfig, writer: AlertWriter, channels: list[Channel], vetoes: list[Veto]
    ) -> None:
        """`channels` and `vetoes` are the stream's own lists, which grow."""
        self._config, self._channels, self._vetoes = config, channels, vetoes
        self.writer = writer
        self.incident = Incident()
        self.awaited: list[AwaitedReview] = []
        #: By column, the row of the last outlier that was published.
        self._last_outlier: dict[int, int] = {}

    @property
    def is_waiting(self) -> bool:
        return bool(self.awaited or self.writer.held_back)

    def report(
        self, findings: list[Finding], notices: list[Notice], times: Floats, first_row: int
    ) -> list[Alert | ReviewJob]:
        findings.sort(
            key=lambda f: (f.row, f.aspect in (UNMEASURED, RELATION), f.columns, f.detector)
        )
        notices.sort(key=lambda notice: (notice.row, notice.column, notice.detector))
        due = sorted({item.row for item in findings} | {item.row for item in notices})
        output: list[Alert | ReviewJob] = []
        row, stop = first_row, first_row + len(times)
        while (row := self._next_row(row, due, times, first_row)) < stop:
            time = float(times[row - first_row])
            output += self.overdue_jobs(time, row - 1)
            if self.writer.held_back and self._has_room(np.array([time]))[0]:
                output.append(self.writer.report_held(row, time))
            alerts = [self._notice(notice, time) for notice in notices if notice.row == row]
            together = [finding for finding in findings if finding.row == row]
            alerts += [self._change(finding, together, time) for finding in together]
            output += filter(None, alerts)
            output += self.jobs(row, row, time)
            row += 1
        return output

    def thaws(self, times: Floats, values: Floats, first_row: int) -> Iterator[Notice]:
        """A stuck channel recovers when it moves, even if its detector has since lost its state."""
        for column, value in self.incident.stuck.items():
            readings = values[:, column]
            has_moved = np.isfinite(readings) & (np.abs(readings - value) > 0)
            for at in np.flatnonzero(has_moved)[:1].tolist():
                row, time = first_row + at, float(times[at])
                yield Notice(row, column, "recovered", row, time, float(readings[at]))

    def jobs(self, due_row: float, row: int, time: float) -> list[ReviewJob]:
        """The reviews that are due by `due_row`, with their windows up to `row`."""
        ready = [review for review in self.awaited if review.due_row <= due_row]
        self.awaited = [review for review in self.awaited if review.due_row > due_row]
        return [job for review in ready if len((job := self._job(review, row, time)).window)]

    def overdue_jobs(self, time: float, row: int) -> list[ReviewJob]:
        """The reviews whose wait ran out before `time`, with their windows up to `row`."""
        late = [review for review in self.awaited if review.due_time < time]
        self.awaited = [review for review in self.awaited if not review.due_time < time]
        return [job for one in late if len((job := self._job(one, row, one.due_time)).window)]

    def get_state(self) -> dict[str, Any]:
        return {
            "incident": self.incident.get_state(),
            "awaited": [review._asdict() for review in self.awaited],
            "last_outliers": [{"column": c, "row": row} for c, row in self._last_outlier.items()],
            "recent_alerts": self.writer.recent,
            "held_back": self.writer.held_back,
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        self.incident.set_state(state["incident"])
        self.awaited = [AwaitedReview(**review) for review in state["awaited"]]
        self._last_outlier = {one["column"]: one["row"] for one in state["last_outliers"]}
        self.writer.recent, self.writer.held_back = state["recent_alerts"], state["held_back"]

    def _job(self, review: AwaitedReview, row: int, time: float) -> ReviewJob:
        reviewer = self._config.reviewer
        return ReviewJob.of(
            review.change,
            row,
            time,
            [self._channels[column] for column in review.columns],
            self._vetoes[review.columns[0]].cuts_at(row),
            with_memory=bool(reviewer and reviewer.plugin.uses_long_memory),
        )

    def _has_room(self, times: Floats) -> Any:
        earliest, latest = self.writer.held_window()
        return (times < earliest) | (times >= latest)

    def _next_row(self, start: int, due: list[int], times: Floats, first_row: int) -> int:
        """The first row from `start` on at which something is to be done."""
        while due and due[0] < start:
            del due[0]
        rows = [first_row + len(times), *due[:1], *(review.due_row for review in self.awaited)]
        coming = times[start - first_row :]
        if self.awaited:
            is_late = coming > min(review.due_time for review in self.awaited)
            rows += (start + np.flatnonzero(is_late)[:1]).tolist()
        if self.writer.held_back:
            rows += (start + np.flatnonzero(self._has_room(coming))[:1]).tolist()
        return max(start, min(rows))

    def _move(self, finding: Finding, column: int, aspect: str) -> Move | None:
        leader = self._channels[finding.columns[-1]].name if aspect == RELATION else ""
        cuts = self._vetoes[column].cuts_at(finding.row)
        return Move.of(
            self._channels[column], aspect, finding.row, finding.change_row, cuts, leader
        )

    def _own_moves(self, finding: Finding) -> dict[int, Move]:
        columns = finding.columns[:1] if finding.aspect else finding.columns
        moves = {column: self._move(finding, column, finding.aspect) for column in columns}
        return {column: move for column, move in moves.items() if move}

    def _other_moves(self, finding: Finding, together: list[Finding]) -> dict[int, Move]:
        """Of the channels that moved at the same point."""
        found = {f.columns[0]: f.aspect for f in together if f.aspect != RELATION}
        own, moves = finding.columns[:1] if finding.aspect else finding.columns, {}
        for column, veto in enumerate(self._vetoes):
            if column not in own and not finding.time_scale:
                aspect = found.get(column) or veto.aspect_moved(finding.row, finding.change_row)
                if aspect and (move := self._move(finding, column, aspect)):
                    moves[column] = move
        return moves

    def _change(self, finding: Finding, together: list[Finding], time: float) -> Alert | None:
        row, change_row, event = finding.row, finding.change_row, finding.event
        moves = self._own_moves(finding)
        if self.incident.covers(finding, moves.get(finding.columns[0])):
            return None
        moves |= self._other_moves(finding, together)
        # A joint detector names all its channels; keep those that visibly moved, if any did.
        moves = {column: move for column, move in moves.items() if move.aspect} or moves
        self.incident.open(finding, moves)
        if not self.writer.admit(time):
            return None
        columns = list(moves or finding.columns)
        lead, names = self._channels[columns[0]], [self._channels[c].name for c in columns]
        change_time = lead.time_at(change_row, row) if moves else time
        words = self.writer.words_of(event) if event else ""
        kind = next((move.kind for move in moves.values()), "other")
        alert = self.writer.write(
            "change",
            row,
            time,
            channels=names,
            kind=(event and event.kind) or kind,
            detector=finding.detector,
            score=float(f"{finding.score:.4g}"),
            change_sample=change_row,
            change_time=self.writer.time(change_time),
            before={m.channel: wording.summary(m.before, m.compass_zero) for m in moves.values()},
            after={m.channel: wording.summary(m.after, m.compass_zero) for m in moves.values()},
            **self._units(columns),
            message=wording.change_message(
                self.writer.stream,
                names,
                list(moves.values()),
                words,
                self.writer.moment(change_time, time, change_row),
            ),
        )
        if self._config.reviewer and moves:
            rows = lead.recent.as_of(row)[ROW, -BEFORE_SAMPLES:]
            pace = (
                min(float(np.median(np.diff(rows))), MOST_ROWS_PER_SAMPLE) if len(rows) > 1 else 1
            )
            table = self._config.table
            wait = round(table.review_after * pace)
            latest = time + seconds(table.review_within) if self.writer.tick == 1 else math.inf
            if finding.aspect == RELATION:
                columns = list(dict.fromkeys([*finding.columns, *columns]))
            self.awaited.append(AwaitedReview(row + wait, columns, dict(alert), latest))
        return alert

    def _units(self, columns: list[int]) -> dict[str, Any]:
        """The alert's field, if any of them has a unit."""
        channels = (self._channels[column] for column in columns)
        units = {channel.name: channel.unit for channel in channels if channel.unit}
        return {"units": units} if units else {}

    def _is_news(self, notice: Notice) -> bool:
        table, column = self._config.table, notice.column
        if notice.event_type == "outlier":
            # A detector on a time scale sees, a little later, the glitch that was just set aside.
            is_told = notice.detector and notice.change_row <= self._last_outlier.get(column, -1)
            return table.outliers and not is_told
        if notice.event_type == "stuck":
            is_told = self.incident.covers_freeze(column, notice.change_row)
            return table.stuck and column not in self.incident.stuck and not is_told
        return column in self.incident.stuck

    def _notice(self, notice: Notice, time: float) -> Alert | None:
        row, column, event_type, change_row, change_time, value, detector, event = notice
        if not self._is_news(notice) or not (event_type == "recovered" or self.writer.admit(time)):
            return None
        if event_type == "outlier":
            self._last_outlier[column] = row
        elif event_type == "stuck":
            self.incident.stuck[column] = value
        else:
            del self.incident.stuck[column]
            detector = ""
        name, unit = self._channels[column].name, self._channels[column].unit
        return self.writer.write(
            event_type,
            row,
            time,
            channels=[name],
            **({"recovers": "stuck"} if event_type == "recovered" else {}),
            **({"detector": detector} if detector else {}),
            change_sample=change_row,
            change_time=self.writer.time(change_time),
            value=None if math.isnan(value) else value,
            **self._units([column]),
            message=wording.notice_message(
                wording.subject(self.writer.stream, name),
                event_type,
                value,
                unit,
                self.writer.words_of(event) if event else "",
                self.writer.moment(change_time, time, change_row),
            ),
        )
