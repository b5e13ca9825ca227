"""The newest entries of a series, as they stood at any row of the block in hand."""

import numpy as np

from ..api.arrays import Floats

_NO_ENTRIES = np.empty((8, 0))


class Series:
    """It has a column for each entry. Its arrays are never written to, so they can be shared."""

    def __init__(self, fields: int, size: int) -> None:
        self.size = size
        self.columns: Floats = np.empty((fields, 0))
        #: All the entries that there have been.
        self.count = 0
        #: The latest block's entries, with all their fields. The first extra one is the row at
        #: which each became known.
        self.fresh: Floats = _NO_ENTRIES

    def extend(self, fresh: Floats) -> None:
        self.fresh = fresh
        if fresh.shape[1]:
            kept = self.columns[:, -self.size :]
            self.columns = np.concatenate((kept, fresh[: len(kept)]), axis=1)
            self.count += fresh.shape[1]

    def settle(self) -> None:
        """The block is done, and a large one must not stay in memory."""
        if self.fresh.shape[1] > self.size // 16:
            self.columns = self.latest.copy()
        self.fresh = _NO_ENTRIES

    @property
    def latest(self) -> Floats:
        return self.columns[:, -self.size :]

    def count_at(self, row: int) -> int:
        known = int(self.fresh[len(self.columns)].searchsorted(row, side="right"))
        return int(self.count - self.fresh.shape[1] + known)

    def as_of(self, row: int) -> Floats:
        stop = self.columns.shape[1] - (self.count - self.count_at(row))
        return self.columns[:, max(0, stop - self.size) : stop]
