"""The latest alerts that were published, as they stand in memory."""

import threading
import time
from collections import deque
from collections.abc import Iterable
from itertools import takewhile

KEPT = 500

#: An alert's number and its JSON.
Record = tuple[int, str]


class History:
    """It also keeps what a durable sink has not yet sent, up to `most` alerts."""

    def __init__(self, most: int) -> None:
        self.most = most
        self._lock = threading.Lock()
        self._records: deque[Record] = deque()
        #: By durable sink, the number of the last alert that it has dealt with.
        self.readers: dict[str, int] = {}
        self._last_number = 0

    @property
    def newest(self) -> int:
        return self._last_number

    @property
    def oldest(self) -> int:
        return self._records[0][0] if self._records else 0

    def numbered(self, payloads: Iterable[str]) -> list[Record]:
        """By the clock, so that they follow any in a file that cannot be read just now."""
        first = max(self._last_number + 1, time.time_ns() // 1000)
        return list(enumerate(payloads, first))

    def add(self, records: Iterable[Record]) -> int:
        """Returns how many that a sink has not sent had to make room."""
        lost = 0
        with self._lock:
            for record in records:
                self._records.append(record)
                self._last_number = max(self._last_number, record[0])
            read_by_all = min(self.readers.values(), default=self._last_number)
            while len(self._records) > KEPT:
                is_read = self._records[0][0] <= read_by_all
                if not is_read and len(self._records) <= max(self.most, KEPT):
                    break
                lost += not is_read
                self._records.popleft()
        return lost

    def inherit(self, records: list[Record]) -> None:
        with self._lock:
            self._records = deque(sorted({*records, *self._records}))
            self._last_number = self._records[-1][0] if self._records else 0

    def after(self, number: int) -> list[Record]:
        with self._lock:
            return list(takewhile(lambda one: one[0] > number, reversed(self._records)))[::-1]
