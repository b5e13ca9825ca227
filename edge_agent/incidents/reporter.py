"""Turns a block's findings and notices into alerts and review jobs, in the order of their rows."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..api.alert import Alert, Severity
from ..api.arrays import Floats
from ..api.detector import Event
from ..api.quantiles import median
from ..conditioning.kernels.fields import ROW
from ..config.streams import StreamConfig
from ..config.values import seconds
from ..detection.findings import RELATION, UNMEASURED, Finding, Notice
from ..detection.veto import Veto
from ..memory.channel import Channel
from .episode import Episode
from .episodes import SPEAKS, Episodes, Turn
from .fusion import Fusion
from .moves import BEFORE_SAMPLES, Move
from .notices import Notices
from .review import AwaitedReview, ReviewJob
from .telling import Teller
from .writer import AlertWriter

#: A review of a channel that is in few of the rows waits for at most this many rows a sample.
MOST_ROWS_PER_SAMPLE = 20
MORE_THAN_NORMAL = "that is more, or for longer, than what was called normal"


def _precedence(finding: Finding) -> int:
    """Of findings at one row, the first is told and takes in the others."""
    if finding.event and finding.event.condition:
        return 0
    return 2 if finding.aspect in (UNMEASURED, RELATION) else 1


class Reporter:
    def __init__(
        self, config: StreamConfig, writer: AlertWriter, channels: list[Channel], vetoes: list[Veto]
    ) -> None:
        """`channels` and `vetoes` are the stream's own lists, which grow."""
        self._config, self._channels, self._vetoes = config, channels, vetoes
        self.writer = writer
        self.fusion = Fusion()
        self.awaited: list[AwaitedReview] = []
        self.notices = Notices(config.table, writer, channels, self.fusion)
        self.episodes, self._teller = Episodes(channels), Teller(writer, channels)
        self._followed_to = -1

    @property
    def is_waiting(self) -> bool:
        return bool(self.awaited or self.writer.held_back)

    def report(
        self, findings: list[Finding], notices: list[Notice], times: Floats, first_row: int
    ) -> list[Alert | ReviewJob]:
        findings.sort(key=lambda f: (f.row, _precedence(f), f.columns, f.detector))
        notices.sort(key=lambda notice: (notice.row, notice.column, notice.detector))
        due = sorted({item.row for item in findings} | {item.row for item in notices})
        output: list[Alert | ReviewJob] = []
        row, stop, self._followed_to = first_row, first_row + len(times), first_row - 1
        while (row := self._next_row(row, due, times, first_row)) < stop:
            time = float(times[row - first_row])
            output += filter(None, self._follow(row - 1, times, first_row))
            output += self.overdue_jobs(time, row - 1)
            output += filter(None, self._follow(row, times, first_row))
            if self.writer.held_back and self._has_room(np.array([time]))[0]:
                output.append(self.writer.report_held(row, time))
            alerts = [self._notice(notice, time) for notice in notices if notice.row == row]
            together = [finding for finding in findings if finding.row == row]
            alerts += [self._change(finding, together, time) for finding in together]
            output += filter(None, alerts)
            output += self.jobs(row, row, time)
            row += 1
        return output + list(filter(None, self._follow(stop - 1, times, first_row)))

    def end_episodes(self, turns: Iterable[Turn], time: float, words: str = "") -> list[Alert]:
        return [self._teller.turn(turn, time, words) for turn in turns]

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
            "incident": self.fusion.get_state(),
            "awaited": [review._asdict() for review in self.awaited],
            "episodes": self.episodes.get_state(),
            **self.notices.get_state(),
            "recent_alerts": self.writer.recent,
            "held_back": self.writer.held_back,
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        self.fusion.set_state(state["incident"])
        self.awaited = [AwaitedReview(**review) for review in state["awaited"]]
        self.notices.set_state(state)
        if "episodes" in state:
            self.episodes.set_state(state["episodes"])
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
        if any(not episode.is_told for episode in self.episodes.open):
            rows.append(start)  # It may speak at any row, and then has a review to wait for.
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
        moves = self._own_moves(finding)
        if not (finding.event and finding.event.condition):
            if self.fusion.covers(finding, moves.get(finding.columns[0])):
                self.episodes.follow_quietly(finding, moves)
                return None
            moves |= self._other_moves(finding, together)
            # A joint detector names all its channels; keep those that visibly moved, if any did.
            moves = {column: move for column, move in moves.items() if move.aspect} or moves
            self.fusion.open(finding, moves)
        placed = self.episodes.place(finding, moves)
        return placed and self._announce(finding, moves, time, *placed)

    def _announce(
        self,
        finding: Finding,
        moves: dict[int, Move],
        time: float,
        episode: Episode,
        severity: Severity,
    ) -> Alert | None:
        if not self.writer.admit(time):
            self.episodes.open = [one for one in self.episodes.open if one.id or one is not episode]
            return None
        alert = self._teller.change(finding, moves, time, episode, severity)
        alert["awaits_review"] = bool(self._config.reviewer and moves and not episode.condition)
        if alert["awaits_review"]:
            self._await_review(finding, list(moves), time, alert)
        return alert

    def _await_review(
        self, finding: Finding, columns: list[int], time: float, alert: Alert
    ) -> None:
        rows = self._channels[columns[0]].recent.as_of(finding.row)[ROW, -BEFORE_SAMPLES:]
        pace = min(float(median(np.diff(rows))), MOST_ROWS_PER_SAMPLE) if len(rows) > 1 else 1
        table = self._config.table
        due_row = finding.row + round(table.review_after * pace)
        latest = time + seconds(table.review_within) if self.writer.tick == 1 else math.inf
        if finding.aspect == RELATION:
            columns = list(dict.fromkeys([*finding.columns, *columns]))
        self.awaited.append(AwaitedReview(due_row, columns, dict(alert), latest))

    def _follow(self, row: int, times: Floats, first_row: int) -> list[Alert | None]:
        """What becomes of the open incidents up to that row."""
        after, self._followed_to = self._followed_to, row
        if not self.episodes.open or row == after:
            return []
        turns = self.episodes.advance(after, row)
        return [self._turn(turn, float(times[turn.row - first_row])) for turn in turns]

    def _turn(self, turn: Turn, time: float) -> Alert | None:
        row, episode, what = turn
        if what != SPEAKS:
            return self._teller.turn(turn, time)
        column, aspect = episode.lead.column, "" if episode.aspect == RELATION else episode.aspect
        finding = Finding(
            row, episode.change_row, (column,), episode.detector, episode.score, aspect
        )
        if episode.condition:
            event = Event(0, 0, message=f"is {episode.condition} its limit", kind="level")
            finding = finding._replace(event=event)
        moves = self._own_moves(finding)
        self.fusion.open(finding, moves)
        alert = self._announce(finding, moves, time, episode, episode.severity)
        if alert:
            alert["message"] = episode.message = f"{alert['message']}; {MORE_THAN_NORMAL}"
        return alert

    def _notice(self, notice: Notice, time: float) -> Alert | None:
        event = notice.event
        if not (event and event.condition):
            return self.notices.tell(notice, time)
        turns = self.episodes.end_condition(
            notice.column, notice.detector, event.condition, notice.row
        )
        unit = self._channels[notice.column].unit
        words = self.writer.words_of(event) + f" (in {unit})" * bool(unit and event.message)
        return next(iter(self.end_episodes(turns, time, words)), None)
