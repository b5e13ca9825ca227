"""Fuses the findings of all detectors and channels into one alert for each fault."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..detection.findings import UNMEASURED, Finding
from .moves import TREND, Move

LONG_AGO = -1_000_000
#: A change in another channel is the same one if it began before the alert, and is found within
#: this many rows of it or began at much the same time.
SAME_EVENT_ROWS = 60
#: A detector that bypasses the veto must be quiet for this long before it alerts again.
QUIET_ROWS = 20
#: A fault is taken to go on for this many rows, or for as long as it took to find.
GOES_ON_ROWS = 1000
#: While one that was found on a time scale goes on, a move of less than this share is part of it.
SMALLER = 0.5
#: A channel is still drifting if it has crept on by this share of its next move.
CREEP = 0.25
#: After a change and its return, more switching to within this share of either level is no news.
SAME_LEVEL = 0.25
#: Over this many rows, or below this many sds, a stretch of a drift can look like a step.
FAINT_ROWS, FAINT_SDS = 64, 2.5
#: A move that begins within this many rows of the alert leaves no level between the two.
NO_PAUSE_ROWS = 4


class ToldChange(NamedTuple):
    """The last change that a channel was part of."""

    row: int = LONG_AGO
    goes_on_until: int = LONG_AGO
    #: 1 for a rise, -1 for a fall, and 0 for any other change.
    direction: int = 0
    #: Where it came from and had got to, and whether that undid the change before.
    origin: float = 0.0
    level: float = 0.0
    was_return: bool = False
    #: How far its mean had moved, if it was found on a time scale and clear of its swings.
    slow_size: float = 0.0

    def next(self, finding: Finding, move: Move) -> "ToldChange":
        until = finding.row + max(GOES_ON_ROWS, finding.row - finding.change_row)
        size = move.size if finding.time_scale and move.size >= move.before.std() else 0.0
        origin, level = float(move.before.mean()), float(move.after.mean())
        is_return = finding.change_row <= self.goes_on_until and self._lands_at(self.origin, move)
        return ToldChange(finding.row, until, move.direction, origin, level, is_return, size)

    def goes_on_with(self, finding: Finding, move: Move) -> bool:
        is_same_way = move.direction == self.direction != 0
        crept = float(move.before.mean() - self.level) * self.direction
        is_faint = bool(move.size < FAINT_SDS * move.before.std())
        if is_same_way and crept > move.size and is_faint:
            return True
        if finding.change_row > self.goes_on_until:
            return False
        if move.size < SMALLER * self.slow_size:
            return self.direction * move.direction >= 0
        if not is_same_way:
            return self.was_return and self._lands_at(self.origin, move)
        is_repeat = self._lands_at(self.level, move) and 2 * move.size > abs(
            self.level - self.origin
        )
        is_abrupt = (
            move.is_abrupt and not is_faint and finding.row - finding.change_row < FAINT_ROWS
        )
        is_drift = not is_abrupt and (move.aspect == TREND or crept > CREEP * move.size)
        return is_repeat or is_drift or self._had_only_begun(finding, move)

    def _had_only_begun(self, finding: Finding, move: Move) -> bool:
        """Whether the alert came at the foot of a slow step, of which this is more."""
        pause = finding.change_row - max(self.row, self.goes_on_until - GOES_ON_ROWS)
        are_faint = max(abs(self.level - self.origin), move.size) < FAINT_SDS * move.before.std()
        is_stair = bool(are_faint) and not move.is_abrupt and pause < FAINT_ROWS
        return pause < NO_PAUSE_ROWS or is_stair

    def _lands_at(self, level: float, move: Move) -> bool:
        near = SAME_LEVEL * abs(self.level - self.origin)
        return bool(self.direction and move.direction and abs(move.after.mean() - level) < near)


class Fusion:
    """What a stream has told already, against which each new finding is set."""

    def __init__(self) -> None:
        self.alert_row = self.change_row = self.last_ungated_row = LONG_AGO
        self.told: dict[int, ToldChange] = {}

    def covers(self, finding: Finding, move: Move | None) -> bool:
        """Whether it is part of what has been told. If so, it is from then on."""
        row, change_row, column = finding.row, finding.change_row, finding.columns[0]
        told = self.told.get(column, ToldChange())
        if finding.time_scale:
            agrees = (
                not move or move.size < move.before.std() or told.direction * move.direction >= 0
            )
            # On a slow rise, where it began is known no better than how long it has taken.
            return bool(2 * change_row - row <= told.row and agrees)
        is_near = row - self.alert_row <= SAME_EVENT_ROWS or (
            abs(change_row - self.change_row) <= (row - change_row) / 2
        )
        joins = told.row < change_row <= self.alert_row and is_near
        if joins and move:
            self.told[column] = told.next(finding, move)._replace(row=self.alert_row)
        covered = joins or change_row <= told.row
        if finding.aspect == UNMEASURED:
            covered |= row <= max(self.alert_row, self.last_ungated_row) + QUIET_ROWS
            self.last_ungated_row = row
        elif not covered and move and told.goes_on_with(finding, move):
            until = max(told.goes_on_until, row + GOES_ON_ROWS)
            self.told[column], covered = told._replace(goes_on_until=until), True
        return covered

    def open(self, finding: Finding, moves: Mapping[int, Move]) -> None:
        self.alert_row, self.change_row = finding.row, finding.change_row
        for column, move in moves.items():
            self.told[column] = self.told.get(column, ToldChange()).next(finding, move)

    def get_state(self) -> dict[str, Any]:
        told = [{"column": column, **one._asdict()} for column, one in self.told.items()]
        return vars(self) | {"told": told}

    def set_state(self, state: Mapping[str, Any]) -> None:
        vars(self).update(state)
        self.told = {
            one["column"]: ToldChange(*(one[f] for f in ToldChange._fields))
            for one in state["told"]
        }
