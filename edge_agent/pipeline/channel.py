"""One channel of a stream: its conditioning and its ring buffer."""

from dataclasses import dataclass

import numpy as np

from ..api.arrays import Floats
from .kernels import condition, layout

#: (kind, row at which it was decided, row it concerns, that row's time, its value)
Notice = tuple[int, float, float, float, float]

_NO_PROFILE = np.zeros((2, 0))


@dataclass(frozen=True)
class Window:
    """A copy of some of a ring's columns. `first` is the number of its first sample."""

    first: int
    columns: Floats
    #: Whether the values are a counter's increases.
    is_rate: bool

    def __len__(self) -> int:
        return int(self.columns.shape[1])

    def position(self, row: int) -> int:
        """Of the first sample at or after a row of the stream."""
        return int(np.searchsorted(self.columns[layout.ROW], row))


class Channel:
    def __init__(self, name: str, warmup: int, period: float, trust_steps: bool) -> None:
        """With `trust_steps`, a flat channel's first step is not taken for its resolution."""
        self.name = name
        self.ring = np.zeros((layout.RING_ROWS, layout.RING_SIZE))
        self.state = np.zeros(layout.STATE_SIZE)
        self.state[[layout.WARMUP, layout.PERIOD]] = warmup, period
        self.state[[layout.TRUST_STEPS, layout.CYCLE_START]] = trust_steps, np.nan
        self.early = np.zeros((8, warmup))
        bins = layout.PERIOD_BINS + layout.OVERLAP_BINS
        self.profile = np.zeros((2, bins)) if period else _NO_PROFILE
        #: The samples in the ring so far, and the OUT rows of the latest block's.
        self.count = 0
        self.released = np.empty((3, 0))

    def push(self, times: Floats, values: Floats, column: int, first_row: int) -> list[Notice]:
        self.released, notices = condition.update(
            times, values, column, first_row, self.state, self.ring, self.early, self.profile
        )
        self.count += self.released.shape[1]
        return notices

    def field(self, row: int, sample: int) -> int:
        """The ROW or RELEASED of one sample."""
        return int(self.ring[row, sample % layout.RING_SIZE])

    def count_at(self, row: int) -> int:
        """How many samples it had released once a row of the latest block was in."""
        first = self.count - self.released.shape[1]
        rows = self.ring[layout.RELEASED].take(np.arange(first, self.count), mode="wrap")
        return first + int(np.searchsorted(rows, row, side="right"))

    def history(self, count: int) -> Window:
        """What could be looked back on when `count` samples were in: since the last warm-up."""
        first = max(0, count - layout.HISTORY)
        columns = self.ring.take(np.arange(first, count), axis=1, mode="wrap")
        restart = np.flatnonzero(columns[layout.MARK] == layout.RESTART).max(initial=0)
        columns[layout.MARK, columns[layout.MARK] > count] = 0
        is_rate = bool(self.state[layout.IS_COUNTER] or count <= self.state[layout.COUNTER_UNTIL])
        return Window(first + int(restart), columns[:, restart:], is_rate)
