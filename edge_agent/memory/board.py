"""The hourly means of all of a site's channels, where any stream's detectors can read them.

Each hour is posted with the hour in which it became known, and is seen only after that. So what a
detector sees depends neither on the blocks nor on which stream has its turn first.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..api.arrays import Floats
from ..api.site import SITE_HOURS, Peer
from ..config.values import matches

#: Beyond what is seen, there is room for a block's week to be posted before it is read.
RING = SITE_HOURS + 8 * 24
#: Channels are compared by how the mean of so many hours differs from that a day before.
PART = 6
FEWEST_PARTS = 20
DAYS_CACHED = 3


class Hours:
    """Of one channel."""

    def __init__(self, peer: Peer) -> None:
        self.peer = peer
        self._means = np.full(RING, np.nan, np.float32)
        #: How often the ring had come round, and the hours until it was known.
        self._laps, self._delays = np.zeros((2, RING), np.uint8)

    @property
    def has_hours(self) -> bool:
        return bool(np.isfinite(self._means).any())

    def post(self, hours: Floats, means: Floats, known_in: Floats) -> None:
        laps, places = np.divmod(hours.astype(np.int64), RING)
        self._means[places] = np.where(np.abs(means) < 1e30, means, np.nan)
        self._laps[places], self._delays[places] = laps % 256, np.clip(known_in - hours, 0, 255)

    def before(self, hour: int, count: int) -> Floats:
        hours = np.arange(hour - count, hour)
        laps, places = np.divmod(hours, RING)
        is_known = (self._laps[places] == laps % 256) & (hours + self._delays[places] < hour)
        return np.where(is_known, self._means[places], np.nan).astype(np.float64)


class Sketches(NamedTuple):
    """How each channel has differed from day to day: a row of unit length."""

    rows: dict[str, int]
    peers: list[Peer]
    table: np.ndarray


class Board:
    def __init__(self) -> None:
        self._channels: dict[str, Hours] = {}
        self._sketches: dict[int, Sketches] = {}
        #: Streams read and post from their own threads.
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._channels)

    def post(self, peer: Peer, hours: Floats, means: Floats, known_in: Floats) -> None:
        with self._lock:
            if peer.key not in self._channels:
                self._channels[peer.key] = Hours(peer)
            if len(hours) > FEWEST_PARTS * PART and not self._channels[peer.key].has_hours:
                self._sketches = {}  # A stream has come with its past.
            self._channels[peer.key].peer = peer
            self._channels[peer.key].post(hours, means, known_in)

    def remove(self, stream: str, name: str | None = None) -> None:
        """One channel of the stream, or all."""
        with self._lock:
            gone = [
                key
                for key, one in self._channels.items()
                if one.peer.stream == stream and name in (None, one.peer.name)
            ]
            for key in gone:
                del self._channels[key]
                self._sketches = {}

    def peer(self, key: str) -> Peer | None:
        known = self._channels.get(key)
        return known.peer if known else None

    def hours(self, keys: Sequence[str], hour: int, count: int) -> Floats:
        table = np.full((count, len(keys)), np.nan)
        with self._lock:
            for column, key in enumerate(keys):
                if known := self._channels.get(key):
                    table[-SITE_HOURS:, column] = known.before(hour, min(count, SITE_HOURS))
        return table

    def sketches(self, day: int) -> Sketches:
        with self._lock:
            if day not in self._sketches:
                made = {key: _sketch(one, day) for key, one in sorted(self._channels.items())}
                rows = {key: row for key, row in made.items() if row is not None}
                table = np.array(list(rows.values()), np.float32)
                kept = dict([*self._sketches.items()][1 - DAYS_CACHED :])
                numbers = {key: number for number, key in enumerate(rows)}
                peers = [self._channels[key].peer for key in rows]
                self._sketches = kept | {day: Sketches(numbers, peers, table)}
            return self._sketches[day]


@dataclass(frozen=True)
class SiteView:
    """The `Site` of one channel in one hour."""

    board: Board
    own: Peer
    hour: int

    def __len__(self) -> int:
        return len(self.board.sketches(self.hour // 24).rows)

    def peer(self, key: str) -> Peer | None:
        return self.board.peer(Peer(self.own.stream, key).key) or self.board.peer(key)

    def alike(self, most: int) -> list[tuple[str, float]]:
        rows, peers, table = self.board.sketches(self.hour // 24)
        if (own := rows.get(self.own.key)) is None:
            return []
        likeness = table @ table[own]
        ranked = (int(row) for row in np.argsort(-np.abs(likeness), kind="stable") if row != own)
        allowed = (row for row in ranked if _may_be_related(self.own, peers[row]))
        return [(peers[row].key, float(likeness[row])) for row in islice(allowed, most)]

    def hours(self, keys: Sequence[str], count: int = SITE_HOURS) -> Floats:
        return self.board.hours(keys, self.hour, count)


def _may_be_related(first: Peer, second: Peer) -> bool:
    return not any(
        matches(other.key, pattern) or matches(other.stream, pattern)
        for one, other in ((first, second), (second, first))
        for pattern in one.never_follows
    )


def _sketch(channel: Hours, day: int) -> Floats | None:
    """It leaves out the last two days, in which a fault may have begun."""
    hours = channel.before(24 * day, SITE_HOURS)[:-48].reshape(-1, PART)
    known = np.isfinite(hours).sum(axis=1)
    parts = np.nansum(hours, axis=1) / np.where(2 * known > PART, known, np.nan)
    changes = parts[24 // PART :] - parts[: -24 // PART]
    is_known = np.isfinite(changes)
    if is_known.sum() < FEWEST_PARTS:
        return None
    # One wild day, such as a power cut, must not make a relation.
    most = np.sort(np.abs(changes[is_known]))[int(0.9 * is_known.sum())]
    changes = np.clip(np.nan_to_num(changes), -most, most)
    return np.asarray(changes / np.linalg.norm(changes)) if most else None
