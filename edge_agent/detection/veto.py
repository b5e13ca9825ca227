"""Holds a channel's proposals until there is enough to judge them, and vetoes most of them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ..api.arrays import Floats
from ..api.detector import Event
from ..api.memory import TimeScale
from ..api.quantiles import median
from ..conditioning.kernels.fields import RELEASED, RESOLUTION, ROW, TIME, VALUE
from ..config.tables import Sensitivity
from ..memory.channel import RECENT_SAMPLES, Channel
from ..memory.kernels.fields import CLOSED_AT, MEAN
from ..memory.series import Series
from .artefacts import is_drift_in_a_gap, is_flaw_of_the_swing
from .findings import LEVEL, SHAPE, SPREAD, Finding
from .kernels import ledger, veto
from .logbook import EntryKind, Logbook
from .precedents import load_precedents, new_precedents, saved_precedents, used_rows, with_room

#: By sensitivity: the surprise in standard errors, the size in sds, and the factor of a spread.
BARS = {"low": (8.0, 2.5, 3.0), "normal": (4.7, 0.8, 1.55), "high": (4.1, 0.6, 1.3)}
#: By sensitivity, how often a channel must have done the like for it to be a habit.
PRECEDENTS = {"low": ledger.PRECEDENTS, "normal": ledger.PRECEDENTS, "high": 2 * ledger.PRECEDENTS}
ASPECTS = {ledger.LEVEL: LEVEL, ledger.SPREAD: SPREAD, ledger.SHAPE: SHAPE}
FIRST_LOOK = 8
#: A point is judged for this many samples after its event, or this many times what the event took.
PATIENCE, PATIENCE_FACTOR = 60, 2
KEEN_SAMPLES = 16
#: A channel is named in another's incident at this share of what would raise its own.
MOVED_STRENGTH = 0.7
PLAIN_STEP = 2.5
#: How a point has ended, for the logbook.
PASSED, SMALL, HABIT, GAP, SWING, SAME = "passed", "small", "habit", "gap", "swing", "same"
UNDER_MIN_CHANGE = "min_change"


class Proposal(NamedTuple):
    """In the channel's sample numbers."""

    cut: float
    next_look: float
    last_look: float
    #: The greatest so far. It passes at 1.
    strength: float
    detector: str
    score: float


class Veto:
    """Of one channel, on its samples or on one of its time scales."""

    def __init__(
        self,
        channel: Channel,
        column: int,
        sensitivity: Sensitivity,
        min_change: float,
        logbook: Logbook,
        time_scale: TimeScale | None = None,
    ) -> None:
        self._logbook = logbook
        self._channel, self._column, self._time_scale = channel, column, time_scale
        self.bars = (*BARS[sensitivity], float(min_change))
        self.precedents_needed = PRECEDENTS[sensitivity]
        self.proposals: list[Proposal] = []
        #: The moves that were large enough: the sample at which each began, and its look.
        self.changes: list[tuple[float, float]] = []
        #: Just the rows in use.
        self.precedents = used_rows(new_precedents())
        self.rescaled_at = 0.0

    @property
    def _series(self) -> Series:
        channel = self._channel
        return channel.long.series[self._time_scale] if self._time_scale else channel.recent

    @property
    def is_keen(self) -> bool:
        """Whether a proposal is so fresh that the next few samples may well decide it."""
        count = self._series.count
        return any(count - proposal.cut < KEEN_SAMPLES for proposal in self.proposals)

    def rescale(self) -> None:
        self.proposals, self.changes, self.rescaled_at = [], [], float(self._series.count)

    def propose(self, finding: Finding) -> None:
        """Findings must come in order."""
        series = self._series
        rows = series.columns[ROW]
        cut = series.count - len(rows) + int(rows.searchsorted(finding.change_row))
        first = series.count_at(finding.row - 1) + 1
        cut = max(min(cut, first - 1), first - series.size)
        last = first + max(PATIENCE, PATIENCE_FACTOR * (first - cut))
        name, score = finding.detector, float(finding.event.score)
        self.proposals.append(Proposal(cut, max(first, cut + FIRST_LOOK), last, 0.0, name, score))

    def judge(self) -> list[Finding]:
        """Take the looks that the latest block allows."""
        series, findings = self._series, []
        if min(proposal.next_look for proposal in self.proposals) > series.count:
            return []
        on_samples, precedents = self._time_scale is None, with_room(self.precedents)
        table = np.array([proposal[:4] for proposal in self.proposals], dtype=np.float64)
        samples = (
            series.columns[VALUE if on_samples else MEAN],
            series.columns[TIME],
            series.fresh[RESOLUTION] if on_samples else np.zeros(series.fresh.shape[1]),
        )
        tick = self._channel.tick if on_samples else 1.0
        reach = float(series.count), min(series.size, RECENT_SAMPLES), tick
        habit = self.rescaled_at, self.precedents_needed
        while True:
            cuts = np.array([cut for cut, _ in self.changes])
            which, look, cut, aspect, size, is_habit = veto.look(
                samples, reach, table, cuts, self.bars, precedents, habit
            )
            if which < 0:
                break
            self.changes.append((cut, look))
            # Counted back from the newest sample.
            start, now = int(cut - series.count), int(look - 1 - series.count)
            row = int(series.fresh[RELEASED if on_samples else CLOSED_AT, now])
            proposal = self.proposals[which]
            why_not = HABIT if is_habit else self._artefact(row, int(cut), aspect, size)
            self._note(proposal.detector, cut, float(table[which, -1]), why_not or PASSED)
            if not why_not:
                findings.append(
                    Finding(
                        row,
                        int(series.columns[ROW, start]),
                        (self._column,),
                        proposal.detector,
                        Event(0, 0, proposal.score),
                        ASPECTS[aspect],
                        self._time_scale,
                    )
                )
        looked_at = zip(table.tolist(), self.proposals, strict=True)
        self.proposals = []
        for (cut, next_look, last_look, strength), (*_, name, score) in looked_at:
            if next_look <= last_look:
                self.proposals.append(Proposal(cut, next_look, last_look, strength, name, score))
            elif strength < 1:
                self._note(name, cut, strength, self._why_not(cut, last_look))
        oldest = series.count - series.fresh.shape[1] - series.size
        self.changes = [change for change in self.changes if change[0] > oldest]
        self.precedents = used_rows(precedents)
        return findings

    def cuts_at(self, row: int) -> list[int]:
        """Where in `recent.as_of(row)` the changes that were known by then began."""
        count = self._series.count_at(row)
        first = count - self._series.as_of(row).shape[1]
        return [int(cut - first) for cut, look in self.changes if look <= count and cut > first]

    def aspect_moved(self, row: int, change_row: int) -> str:
        """How the channel moved, if at all, where a detector saw another one change."""
        recent = self._series.as_of(row)
        values, cut = recent[VALUE], int(recent[ROW].searchsorted(change_row))
        cuts = [earlier for earlier in self.cuts_at(row) if earlier < cut - FIRST_LOOK]
        resolution = smallest_move(values)
        aspect, _, strength, _ = veto.measure(
            values, cut, np.array(cuts, dtype=np.int64), resolution, self.bars
        )
        if strength >= MOVED_STRENGTH:
            return ASPECTS[aspect]
        # One that is too young to measure, and far outside where the channel has been.
        before = values[max([0, cut - 128, *cuts]) : cut]
        if len(before) < 16 or len(values) - cut < 3:
            return ""
        shift = abs(median(values[cut:]) - before[-16:].mean())
        return (
            LEVEL if shift > max(PLAIN_STEP * max(before.std(), resolution), self.bars[3]) else ""
        )

    def get_state(self) -> dict[str, Any]:
        oldest = self._series.count - self._series.size
        return {
            "proposals": [proposal._asdict() for proposal in self.proposals],
            "changes": [{"sample": c, "known_at": look} for c, look in self.changes if c > oldest],
            "precedents": saved_precedents(self.precedents),
            "rescaled_at": self.rescaled_at,
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        self.proposals = [Proposal(**proposal) for proposal in state["proposals"]]
        self.changes = [(float(c["sample"]), float(c["known_at"])) for c in state["changes"]]
        self.precedents = used_rows(load_precedents(state["precedents"]))
        self.rescaled_at = state["rescaled_at"]

    def _why_not(self, cut: float, last_look: float) -> str:
        """Of a point that has never been strong enough."""
        if self.changes and any(abs(cut - at) <= 2 * FIRST_LOOK for at, _ in self.changes):
            return SAME
        if not self.bars[-1]:
            return SMALL
        series = self._series
        values = series.columns[MEAN if self._time_scale else VALUE]
        values = values[: len(values) + min(int(last_look - series.count), 0)][-RECENT_SAMPLES:]
        named = len(values) - int(min(last_look, series.count) - cut)
        unbarred = (
            max(named, 0),
            np.empty(0, np.int64),
            smallest_move(values),
            (*self.bars[:3], 0.0),
        )
        return UNDER_MIN_CHANGE if veto.measure(values, *unbarred)[2] >= 1 else SMALL

    def _note(self, detector: str, cut: float, strength: float, outcome: str) -> None:
        series = self._series
        times = series.columns[TIME]
        time = times.item(max(int(cut - series.count), -len(times)))
        time = time / self._channel.tick if self._time_scale else time
        self._logbook.note(EntryKind.VETO, self._column, detector, outcome, time, strength)

    def _artefact(self, row: int, cut: int, aspect: int, size: float) -> str:
        if self._time_scale:
            return ""
        channel, is_level = self._channel, aspect == ledger.LEVEL
        since = self._series.count_at(row) - cut
        if is_level and is_drift_in_a_gap(channel, row, since, size):
            return GAP
        is_flaw = aspect != ledger.SHAPE and is_flaw_of_the_swing(
            channel, row, since, size, is_level=is_level
        )
        return SWING * is_flaw


def smallest_move(values: Floats) -> float:
    moves = np.abs(np.diff(values))
    return float(moves[moves > 0].min()) if moves.any() else 0.0
