"""A stream's open incidents: which one a change belongs to, and when each worsens or ends."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

from ..api.alert import Severity
from ..common.dates import MINUTE
from ..common.wire import ACCEPTED, BACK, RELEARNED
from ..detection.findings import Finding
from ..memory.channel import Channel
from ..memory.usual import knows_a_day
from .episode import LARGER, Episode, Pardon, worse
from .gauge import BEYOND, CLOCK, Faults, Gauge
from .moves import Move

MOST_GAUGES, MOST_ENDED, MOST_PARDONS = 4, 16, 32
SAMPLES_FOR_HABITS = 200
#: What becomes of an incident, beside the three ways in which it ends.
SPEAKS, WORSENED = "speaks", "worsened"


class Turn(NamedTuple):
    row: int
    episode: Episode
    what: str


class Episodes:
    def __init__(self, channels: list[Channel]) -> None:
        """`channels` is the stream's own list, which grows."""
        self._channels = channels
        self.open: list[Episode] = []
        self._ended: list[Episode] = []
        self._pardons: list[Pardon] = []
        #: The channels that have started afresh since the last block.
        self._forgotten: list[int] = []

    @property
    def pardons(self) -> int:
        return len(self._pardons) + sum(one.is_answered for one in self.open)

    def faults(self, column: int) -> Faults:
        """The incidents in a channel that are open or came to an end, and so are not its habit."""
        return [
            (one.change_row, math.inf if one.ended_at is None else one.ended_at)
            for one in (*self._ended, *self.open)
            if column in one.columns and one.is_told and not one.is_normal_now
        ]

    def place(self, finding: Finding, moves: Mapping[int, Move]) -> tuple[Episode, Severity] | None:
        """The incident that a change opens or joins, and the change's severity; None if it is not
        to be told. One that has no id yet is new.
        """
        new = self._new(finding, moves)
        known = None if new.condition else self._known(new)
        if known and known.is_answered and not known.condition and self._outgrows(known, new):
            self._withdraw_answer(known)
            self._end(known, finding.row)
            known = None
        if known is None:
            self.open.append(new)
            new.pardon = next((one for one in self._pardons if one.covers(new)), None)
            return None if new.pardon else (new, new.severity)
        gauge = next(one for one in known.gauges if one.column == new.lead.column)
        if known.ended_at is None:
            fresh = [one for one in new.measured if one.column not in known.columns]
            known.gauges[-1:-1] = fresh[: MOST_GAUGES + 1 - len(known.gauges)]
        if not known.is_told or known.condition:
            return None
        is_alike = (gauge.aspect, gauge.by_minute) == (new.lead.aspect, new.lead.by_minute)
        is_return = new.lead.direction == -gauge.direction
        if is_return and (not is_alike or gauge.reach(new.lead.value) <= BEYOND):
            return known, "info"
        severity = new.severity
        if is_alike and known.ended_at is None:  # It is as bad as all that has come of it.
            gauge.value, gauge.back_for = new.lead.value, 0
            severity = worse(severity, known.judged())
        known.severity = worse(known.severity, severity)
        return known, severity

    def follow_quietly(self, finding: Finding, moves: Mapping[int, Move]) -> None:
        """For a change that is no news: if its like was called normal, it may yet outlast that."""
        if any(pardon.column in moves for pardon in self._pardons):
            new = self._new(finding, moves)
            new.pardon = next((one for one in self._pardons if one.covers(new)), None)
            self.open += [new] if new.pardon and not self._known(new) else []

    def advance(self, after: int, until: int) -> Iterator[Turn]:
        """Through these rows of the block in hand. Each turn is to be told before the next."""
        for episode in [
            one for one in self.open if one.lead.column in self._forgotten and not one.condition
        ]:
            yield from self._close(episode, after + 1, RELEARNED)
        self._forgotten = []
        windows = [
            (row, number, place, window)
            for number, episode in enumerate(self.open)
            for place, gauge in enumerate(episode.gauges)
            for row, window in gauge.windows(self._channels[gauge.column], after, until)
        ]
        episodes = list(self.open)
        for row, number, place, window in sorted(windows, key=lambda one: one[:3]):
            if (episode := episodes[number]).ended_at is None:
                gauge = episode.gauges[place]
                if gauge.aspect == CLOCK:
                    episode.age += gauge.length
                else:
                    gauge.take(window)
                yield from self._turns(episode, gauge, row)

    def end_condition(self, column: int, detector: str, condition: str, row: int) -> Iterator[Turn]:
        for episode in list(self.open):
            if (episode.lead.column, episode.detector, episode.condition) == (
                column,
                detector,
                condition,
            ):
                yield from self._close(episode, row, BACK)

    def end_all_but(self, detectors: list[str], row: int) -> Iterator[Turn]:
        """Those that wait for a detector which is no longer there."""
        for episode in [
            one for one in self.open if one.condition and one.detector not in detectors
        ]:
            yield from self._close(episode, row, ACCEPTED)

    def end_all(self, row: int) -> Iterator[Turn]:
        for episode in list(self.open):
            yield from self._close(episode, row, RELEARNED)

    def forget(self, column: int) -> None:
        self._forgotten += [column] if self.open else []
        self._pardons = [one for one in self._pardons if one.column != column]

    def pardon(self, id: str, row: int) -> list[Turn] | None:
        """Call an incident normal, with those that are open beside it. None if it is not known."""
        target = next((one for one in (*self.open, *self._ended) if one.id == id), None)
        if target is None:
            return None
        if target.ended_at is not None:
            self._remember(target.as_pardon())
            return []
        alike = [one for one in self.open if one.lead.column == target.lead.column and one.is_told]
        for episode in alike:
            episode.answer()
        return [Turn(row, episode, ACCEPTED) for episode in alike]

    def get_state(self) -> dict[str, Any]:
        return {
            "open": [one.get_state() for one in self.open],
            "ended": [one.get_state() for one in self._ended],
            "pardons": [asdict(one) for one in self._pardons],
            "forgotten": self._forgotten,
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        self.open, self._ended = (
            list(map(Episode.from_state, state[k])) for k in ("open", "ended")
        )
        self._pardons = [Pardon(**one) for one in state["pardons"]]
        self._forgotten = state["forgotten"]

    def _new(self, finding: Finding, moves: Mapping[int, Move]) -> Episode:
        column, event, row = next(iter(moves), finding.columns[0]), finding.event, finding.row
        lead = self._channels[column]
        lasted = (lead.time_at(row, row) - lead.time_at(finding.change_row, row)) * lead.tick
        minutes = lasted / MINUTE if lasted > 0 else 0.0
        made = (
            Gauge.of(c, self._channels[c], finding, move, minutes, self.faults(c))
            for c, move in moves.items()
        )
        gauges = [gauge for gauge in made if gauge][:MOST_GAUGES]
        gauges = gauges if gauges and gauges[0].column == column else []
        episode = Episode(
            finding.detector,
            finding.score,
            finding.aspect,
            finding.change_row,
            row,
            [*gauges, Gauge(column)],
            condition=event.condition if event else "",
            is_slow=bool(finding.time_scale),
            is_rhythm=bool(finding.time_scale and event and event.kind == "other"),
            knows_habits=lead.recent.count_at(row) >= SAMPLES_FOR_HABITS or knows_a_day(lead, row),
            knows_a_day=knows_a_day(lead, row),
            found_after=minutes,
        )
        episode.severity = (event and event.severity) or episode.judged()
        return episode

    def _known(self, new: Episode) -> Episode | None:
        """One that is open in that channel, or has just ended with the move that this is."""
        column = new.lead.column
        known = [one for one in self.open if column in one.columns]
        for one in self._ended:
            began_in_it = one.ended_at is not None and new.change_row <= one.ended_at
            if began_in_it and column in one.columns and not one.is_normal_now:
                gauge = next(gauge for gauge in one.gauges if gauge.column == column)
                known += [one] if new.lead.direction != gauge.direction or one.condition else []
        # What is quiet hides only its own end and more of the same.
        known = [one for one in known if one.is_told or _is_part_of(new, one)]
        return max(known, key=lambda one: bool(one.condition), default=None)

    def _outgrows(self, known: Episode, new: Episode) -> bool:
        lead = known.lead
        size = (new.lead.value - lead.origin) * lead.direction
        return bool(
            known.pardon and new.lead.column == lead.column and size > LARGER * known.pardon.size
        )

    def _turns(self, episode: Episode, gauge: Gauge, row: int) -> Iterator[Turn]:
        if episode.is_back or episode.is_normal_now:
            yield from self._close(episode, row, BACK if episode.is_back else ACCEPTED)
        elif episode.is_answered:
            if episode.outgrows_answer(gauge):
                self._withdraw_answer(episode)
                yield from self._speak(episode, row)
        elif episode.pardon:
            episode.pardon = next((one for one in self._pardons if one.covers(episode)), None)
            if not episode.pardon:
                yield from self._speak(episode, row)
        elif gauge.aspect != CLOCK and episode.has_worsened(row):
            yield Turn(row, episode, WORSENED)

    def _withdraw_answer(self, episode: Episode) -> None:
        """What was called normal is only what it had been until then."""
        assert episode.pardon
        self._remember(episode.pardon)
        episode.is_answered, episode.id = False, ""

    def _speak(self, episode: Episode, row: int) -> Iterator[Turn]:
        episode.found_after, episode.age, episode.pardon = episode.minutes, 0.0, None
        episode.severity = worse(episode.severity, episode.judged())
        yield Turn(row, episode, SPEAKS)

    def _close(self, episode: Episode, row: int, what: str) -> Iterator[Turn]:
        self._end(episode, row)
        if episode.is_told:
            yield Turn(row, episode, what)

    def _end(self, episode: Episode, row: int) -> None:
        episode.ended_at = row
        for gauge in episode.gauges:
            gauge.pending = []
        self.open = [one for one in self.open if one is not episode]
        self._ended = [*self._ended[1 - MOST_ENDED :], episode]
        if episode.is_answered:
            self._remember(episode.as_pardon())

    def _remember(self, pardon: Pardon) -> None:
        self._pardons = [*self._pardons[1 - MOST_PARDONS :], pardon]


def _is_part_of(new: Episode, quiet: Episode) -> bool:
    gauge = next(one for one in quiet.gauges if one.column == new.lead.column)
    if gauge.aspect != new.lead.aspect:
        return bool(quiet.condition) or new.change_row <= quiet.row
    is_overshoot = (gauge.origin - new.lead.value) * gauge.direction > gauge.furthest / 2
    return not (is_overshoot and gauge.reach(new.lead.value) > BEYOND)
