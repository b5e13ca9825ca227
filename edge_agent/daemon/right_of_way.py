"""Lets a review step aside while a reading is judged, since only one thread can run Python."""

import time
from collections.abc import Callable

#: A review waits no more than this many times this many seconds in all, however busy intake is.
MOST_NAPS, NAP = 10, 0.005

#: The groups that are judging a reading just now.
claims: set[object] = set()


def yielder() -> Callable[[], None]:
    """For one review to call between its steps."""
    naps = iter(range(MOST_NAPS, 0, -1))

    def give_way() -> None:
        while claims and next(naps, 0):
            time.sleep(NAP)

    return give_way
