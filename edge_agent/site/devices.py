"""The streams of a site, as the search for a common cause sees them."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, Protocol

from ..common.dates import MINUTE, WEEK
from ..stream import Stream

#: A stream is young from its first half hour to its first week. Before that it may be a test rig.
YOUNG = 30 * MINUTE, WEEK


class Device(NamedTuple):
    name: str
    #: What it sends through, such as the first level of its topic. Empty if that is its own.
    gateway: str
    samples: int
    #: On the clock of its readings.
    now: float
    last_time: float
    #: Its usual seconds between two messages, or 0.
    gap: float
    is_young: bool
    #: The streams whose channels its own follow.
    follows: frozenset[str]

    @classmethod
    def of(
        cls, stream: Stream, gateway: str, now: float, gap: float, inputs: Iterable[str]
    ) -> "Device":
        """`inputs` are the keys of the channels that it is worked out from."""
        board, minutes = stream.watch.neighbours.board, 0
        peers = map(board.peer, [*stream.watch.follows(), *inputs]) if board is not None else ()
        for channel in list(stream.channels):
            minutes = max(minutes, channel.long.series["1m"].count)
        is_young = YOUNG[0] <= MINUTE * minutes < YOUNG[1]
        follows = frozenset(peer.stream for peer in peers if peer)
        return cls(stream.name, gateway, stream.rows, now, stream.last_time, gap, is_young, follows)


class Devices(Protocol):
    """Only `standing` may take a stream's lock."""

    def __len__(self) -> int: ...

    def get(self, name: str) -> Device | None: ...

    def all(self) -> Iterable[Device]: ...

    def standing(self, name: str) -> Mapping[str, str]:
        """By id, how a stream's open incidents stand."""


def gateway_of(table: Mapping[str, object]) -> str:
    """Of a `[[stream]]` as it was written. Tables under one first level of topics share theirs."""
    first, _, rest = str(table.get("topic", "")).partition("/")
    return first if rest and first not in ("", "+") else str(table.get("name", ""))
