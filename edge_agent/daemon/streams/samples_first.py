"""Lets a review step aside while a sample is judged, since only one thread can run Python."""

import time
from collections.abc import Callable

#: However busy intake is, a review takes at most MOST_NAPS naps of NAP seconds.
MOST_NAPS, NAP = 10, 0.005

#: The groups that are judging a sample just now.
claims: set[object] = set()


def stepping_aside() -> Callable[[], None]:
    """For one review to call between its steps."""
    naps = 0

    def give_way() -> None:
        nonlocal naps
        while claims and naps < MOST_NAPS:
            naps += 1
            time.sleep(NAP)

    return give_way
