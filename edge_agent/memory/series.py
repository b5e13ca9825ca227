"""The newest entries of a series, as they stood at any row of the block in hand."""

import math
import zlib

import numpy as np

from ..api.arrays import Floats

#: Entries that may gather before a series is packed again.
MOST_LOOSE = 24
_NO_ENTRIES = np.empty((16, 0))


def pack(columns: Floats) -> bytes:
    """The first bytes of all numbers come together, and so on, since those are alike."""
    planes = np.frombuffer(columns.tobytes(), np.uint8).reshape(-1, 8).T
    return zlib.compress(planes.tobytes(), 1)


def unpack(packed: bytes, fields: int) -> Floats:
    planes = np.frombuffer(zlib.decompress(packed), np.uint8)
    numbers = planes.reshape(8, len(planes) // 8).T.flatten().view(np.float64)
    return numbers.reshape(fields, len(numbers) // fields)


class Series:
    """It has a column for each entry. Its arrays are never written to, so they can be shared."""

    def __init__(self, fields: int, size: int) -> None:
        self._fields, self.size = fields, size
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
        known = int(self.fresh[self._fields].searchsorted(row, side="right"))
        return int(self.count - self.fresh.shape[1] + known)

    def row_of(self, count: int) -> float:
        """The row of the block in hand at which it came to have that many entries, or infinity."""
        fresh = self.fresh.shape[1]
        at = max(count - 1 - (self.count - fresh), 0)
        return float(self.fresh[self._fields, at]) if at < fresh else math.inf

    def as_of(self, row: int) -> Floats:
        columns = self.columns
        stop = columns.shape[1] - (self.count - self.count_at(row))
        return columns[:, max(0, stop - self.size) : stop]


class PackedSeries(Series):
    """For one that is seldom read: all but the newest entries are compressed, with no loss."""

    @property
    def columns(self) -> Floats:
        if not self._packed:
            return self._loose
        return np.concatenate((unpack(self._packed, self._fields), self._loose), axis=1)

    @columns.setter
    def columns(self, columns: Floats) -> None:
        is_short = columns.shape[1] <= MOST_LOOSE
        self._packed: bytes = b"" if is_short else pack(columns)
        self._loose: Floats = columns if is_short else np.empty((self._fields, 0))

    def extend(self, fresh: Floats) -> None:
        self.fresh = fresh
        if fresh.shape[1]:
            self._loose = np.concatenate((self._loose, fresh[: self._fields]), axis=1)
            self.count += fresh.shape[1]

    def settle(self) -> None:
        if self.fresh.shape[1] > MOST_LOOSE:  # A recording: its next block would undo the work.
            self._packed, self._loose = b"", self.latest.copy()
        elif self._loose.shape[1] > MOST_LOOSE:
            self.columns = self.latest
        self.fresh = _NO_ENTRIES
