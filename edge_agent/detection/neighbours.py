"""A stream's place in its site: it posts its hours, and its detectors look at those of others."""

import numpy as np

from ..api.arrays import Floats
from ..api.site import Peer
from ..common.dates import HOUR
from ..config.tables import StreamTable
from ..memory.board import Board, SiteView
from ..memory.channel import Channel
from ..memory.kernels.fields import CLOSED_AT, MEAN, START

_NO_TIMES: Floats = np.zeros(1)


class Neighbours:
    def __init__(self, table: StreamTable, stream: str, channels: list[Channel]) -> None:
        """`channels` is the stream's own list, which grows."""
        self._table, self._stream, self._channels = table, stream, channels
        #: None while the stream is in no site, as when it is brought up from its journal.
        self.board: Board | None = None
        self._times, self._first_row = _NO_TIMES, 0

    def join(self, board: Board) -> None:
        """With all that its channels remember."""
        self.board = board
        board.remove(self._stream)
        for column, channel in enumerate(self._channels):
            hours = channel.long.series["1h"].latest
            self._post(column, hours, hours[START] + HOUR)

    def leave(self) -> None:
        if self.board is not None:
            self.board.remove(self._stream)
        self.board = None

    def forget(self, column: int) -> None:
        if self.board is not None:
            self.board.remove(self._stream, self._channels[column].name)

    def post(self, times: Floats, first_row: int) -> None:
        """The hours that the block in hand has ended."""
        self._times, self._first_row = times, first_row
        for column, channel in enumerate(self._channels):
            if (hours := channel.long.series["1h"].fresh).shape[1]:
                rows = hours[CLOSED_AT].astype(int) - first_row
                self._post(column, hours, times.take(rows, mode="clip"))

    def settle(self) -> None:
        """The block is done, and a large one must not stay in memory."""
        self._times = _NO_TIMES

    def views(self, column: int, rows: Floats) -> list[SiteView]:
        """At these rows of the block in hand. There are none while the channel is alone."""
        if self.board is None or len(self.board) < 2 or not self._is_shown(column):
            return []
        times = self._times.take(rows.astype(int) - self._first_row, mode="clip")
        board, peer = self.board, self.peer(column)
        return [SiteView(board, peer, int(hour)) for hour in (times // HOUR).tolist()]

    def peer(self, column: int) -> Peer:
        channel, table = self._channels[column], self._table
        named = (table.related(key, channel.name) for key in ("follows", "never_follows"))
        return Peer(
            self._stream, channel.name, channel.unit, channel.is_rate, table.display_name, *named
        )

    def column_of(self, key: str) -> int | None:
        """If it is one of this stream's."""
        own = (Peer(self._stream, channel.name).key for channel in self._channels)
        return next((column for column, one in enumerate(own) if one == key), None)

    def shown(self, key: str) -> str:
        peer = self.board.peer(key) if self.board is not None else None
        return key if not peer else peer.name if peer.stream == self._stream else peer.shown

    def _is_shown(self, column: int) -> bool:
        channel = self._channels[column]
        return channel.tick == 1 and channel.is_watched and not channel.compass

    def _post(self, column: int, hours: Floats, known_at: Floats) -> None:
        if self.board is not None and hours.size and self._is_shown(column):
            self.board.post(self.peer(column), hours[START] // HOUR, hours[MEAN], known_at // HOUR)
