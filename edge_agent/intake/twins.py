"""Notices that a radio sensor has taken a new id, as many do when they get a new battery."""

from collections.abc import Hashable
from dataclasses import dataclass

#: A sensor is known once it has been heard this often, and a new one after the second.
KNOWN, SURE = 12, 3
#: The old one must have missed this many turns, and have last been heard within so many of them,
#: or these seconds, before the new one began.
MISSED_TURNS, SWAP_TURNS, SWAP_SECONDS = 3.0, 6.0, 3600.0
MOST_KINDS, MOST_OF_A_KIND = 200, 8


@dataclass
class Heard:
    first: float
    last: float
    count: int = 1

    @property
    def gap(self) -> float:
        return (self.last - self.first) / max(self.count - 1, 1)


class Twins:
    def __init__(self) -> None:
        #: By all else that a sensor says of itself, such as its model and channel; and by its id.
        self._heard: dict[Hashable, dict[str, Heard]] = {}

    def hear(self, kind: Hashable, id: str, time: float) -> str | None:
        """The id that this sensor had before, when that first becomes plain."""
        alike = self._heard[kind] = self._heard.pop(kind, {})
        if len(self._heard) > MOST_KINDS:
            del self._heard[next(iter(self._heard))]
        if not (own := alike.get(id)):
            if len(alike) >= MOST_OF_A_KIND:
                del alike[min(alike, key=lambda other: alike[other].last)]
            alike[id] = Heard(time, time)
            return None
        own.last, own.count = time, own.count + 1
        if not SURE <= own.count < KNOWN:
            return None
        gone = [other for other, old in alike.items() if _has_given_way(old, own)]
        if len(gone) != 1:  # With two, as when all get batteries, it cannot tell which it was.
            return None
        old = alike.pop(gone[0])
        alike[id] = Heard(old.first, time, old.count + own.count)
        return gone[0]


def _has_given_way(old: Heard, new: Heard) -> bool:
    is_just_before = 0 < new.first - old.last <= max(SWAP_TURNS * old.gap, SWAP_SECONDS)
    return old.count >= KNOWN and is_just_before and new.last - old.last >= MISSED_TURNS * old.gap
