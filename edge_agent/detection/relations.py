"""The veto of a joint detector's point: has a channel stopped following another as it did?"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..api.arrays import Floats
from ..api.detector import Event
from ..conditioning.kernels.fields import ROW, TIME, VALUE
from ..memory.channel import Channel
from .findings import RELATION, Finding
from .kernels import veto
from .precedents import load_precedents, new_precedents, saved_precedents
from .veto import Veto, smallest_move

#: Rows after the named one at which it is judged, if the event has come by then.
LOOKS = (24, 48, 80)
FEWEST_BEFORE, MOST_BEFORE = 100, 300
#: Two channels go together if their moves from sample to sample correlate this well.
LEAST_CORRELATION = 0.7


class PairProposal(NamedTuple):
    row: int
    change_row: int
    #: The channel, and the one that it follows.
    columns: list[int]
    detector: str
    score: float


class RelationVeto:
    def __init__(self, channels: list[Channel], vetoes: list[Veto]) -> None:
        """Both lists are the stream's own, which grow."""
        self._channels, self._vetoes = channels, vetoes
        self.looks: list[PairProposal] = []
        #: By the column of the channel that follows: its ledger, and the row of its last change.
        self._precedents: dict[int, Floats] = {}
        self._changed_at: dict[int, int] = {}

    def propose(self, finding: Finding) -> None:
        row, change_row = finding.row, finding.change_row
        rows = sorted({max(row, change_row + wait) for wait in LOOKS})
        name, score = finding.detector, float(finding.event.score)
        for pair in self._pairs(finding):
            self.looks += [PairProposal(at, change_row, pair, name, score) for at in rows]

    def judge(self, rows: int) -> list[Finding]:
        """Take the looks that are due in the stream's first `rows`."""
        due = sorted(look for look in self.looks if look.row < rows)
        self.looks = [look for look in self.looks if look.row >= rows]
        return [
            Finding(row, change_row, tuple(columns), detector, Event(0, 0, score), RELATION)
            for row, change_row, columns, detector, score in filter(self._passes, due)
        ]

    def get_state(self) -> dict[str, Any]:
        return {
            "looks": [look._asdict() for look in self.looks],
            "followers": [
                {
                    "column": column,
                    "precedents": saved_precedents(precedents),
                    "changed_at": self._changed_at.get(column, -1),
                }
                for column, precedents in self._precedents.items()
            ],
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        self.looks = [PairProposal(**look) for look in state["looks"]]
        for follower in state["followers"]:
            self._precedents[follower["column"]] = load_precedents(follower["precedents"])
            self._changed_at[follower["column"]] = follower["changed_at"]

    def _aligned(self, columns: Sequence[int], row: int, rows: Floats) -> Floats:
        """Each channel's latest value at each of `rows`."""
        aligned = np.zeros((len(columns), len(rows)))
        for values, column in zip(aligned, columns, strict=True):
            recent = self._channels[column].recent.as_of(row)
            if recent.size:
                latest = recent[ROW].searchsorted(rows, side="right") - 1
                values[:] = recent[VALUE].take(latest, mode="clip")
        return aligned

    def _pairs(self, finding: Finding) -> Iterator[list[int]]:
        """Each channel, with the earlier one that it followed best before the proposal."""
        columns, stop = sorted(finding.columns), finding.change_row
        if stop < FEWEST_BEFORE:
            return
        rows = np.arange(max(0.0, stop - MOST_BEFORE), stop)
        moves = np.diff(self._aligned(columns, finding.row, rows))
        moves /= np.abs(moves).max(axis=1, keepdims=True) + 1e-300
        moves /= np.sqrt((moves * moves).sum(axis=1, keepdims=True)) + 1e-300
        correlations = np.abs(np.tril(moves @ moves.T, -1))
        for follower in np.flatnonzero(correlations.max(axis=1) > LEAST_CORRELATION):
            yield [columns[follower], columns[correlations[follower].argmax()]]

    def _passes(self, look: PairProposal) -> bool:
        column = look.columns[0]
        channel = self._channels[column]
        recent = channel.recent.as_of(look.row)
        recent = recent[:, recent[ROW] >= self._changed_at.get(column, -1)]
        cut = int(recent[ROW].searchsorted(look.change_row))
        if not FEWEST_BEFORE <= cut < recent.shape[1]:
            return False
        [leader] = self._aligned(look.columns[1:], look.row, recent[ROW])
        leader -= leader[:cut].mean()
        leader /= np.abs(leader).max() + 1e-300
        if np.abs(leader[cut:]).max() > 1.5 * np.abs(leader[:cut]).max():
            return False  # How they go together out there was never seen.
        values = recent[VALUE] - recent[VALUE, :cut].mean()
        gain = leader[:cut] @ values[:cut] / (leader[:cut] @ leader[:cut] + 1e-300)
        # Sample numbers that run on from look to look, as the ledger needs.
        count, times = float(channel.recent.count_at(look.row)), np.ascontiguousarray(recent[TIME])
        which, *_, is_habit = veto.look(
            (values - gain * leader, times, np.array([smallest_move(values)])),
            (count, len(values), channel.tick),
            np.array([[count - len(values) + cut, count, count, 0.0]]),
            np.empty(0),
            self._vetoes[column].bars,
            self._precedents.setdefault(column, new_precedents()),
            (0.0, self._vetoes[column].precedents_needed),
        )
        if which >= 0:
            self._changed_at[column] = look.change_row
        return which >= 0 and not is_habit
