"""The alerts that wait for the broker, as they stand in memory."""

import threading
from collections import deque
from collections.abc import Iterable
from itertools import islice

from .database import Letter


class Outbox:
    """It has a lock of its own, so that the publisher never waits for the disk."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._letters: deque[Letter] = deque()
        #: Those that the broker would not take. They hold up no others.
        self._refused: list[Letter] = []
        self.has_removals = False

    def __len__(self) -> int:
        return len(self._letters) + len(self._refused)

    @property
    def refused(self) -> list[Letter]:
        return list(self._refused)

    def add(self, letters: Iterable[Letter]) -> None:
        with self._lock:
            self._letters.extend(letters)

    def drop_oldest(self, count: int) -> None:
        with self._lock:
            for _ in range(min(count, len(self))):
                del (self._refused or self._letters)[0]

    def waiting(self, after: int, most: int) -> list[Letter]:
        """The oldest letters with numbers above `after`."""
        with self._lock:
            return list(islice((x for x in self._letters if x.number > after), most))

    def acknowledge(self, number: int) -> None:
        with self._lock:
            self._take(number)
            self._refused = [letter for letter in self._refused if letter.number != number]
            self.has_removals = True

    def refuse(self, number: int) -> bool:
        """False if it was refused already."""
        with self._lock:
            self._refused += (taken := self._take(number))
            return bool(taken)

    def unsent(self) -> tuple[int | None, list[int]]:
        """The number of the oldest letter that waits, and those of the refused, at one moment."""
        with self._lock:
            self.has_removals = False
            oldest = self._letters[0].number if self._letters else None
            return oldest, [letter.number for letter in self._refused]

    def everything(self) -> list[Letter]:
        with self._lock:
            return sorted([*self._refused, *self._letters])

    def _take(self, number: int) -> list[Letter]:
        for position, letter in enumerate(self._letters):
            if letter.number > number:
                break
            if letter.number == number:
                del self._letters[position]
                return [letter]
        return []
