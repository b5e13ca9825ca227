"""This machine's clock, which may be set at any moment: a Pi has none until NTP answers.

Whatever keeps a time from `now` and counts a duration from it needs a `ClockFollower`.
"""

import logging
import math
import threading
import time
from typing import NamedTuple

#: Seconds by which the date must part from the monotonic clock. NTP slews what is less.
SMALLEST_STEP = 2.0

log = logging.getLogger(__name__)


class Clock:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self.started = time.time()
        self._lead = self.started - time.monotonic()
        #: The sum of its steps so far.
        self.stepped = 0.0

    def now(self) -> float:
        """Seconds since 1970. `stepped` is then up to date."""
        now = time.time()
        if abs(now - time.monotonic() - self._lead) < SMALLEST_STEP:
            return now
        with self._lock:
            before, now, after = time.monotonic(), time.time(), time.monotonic()
            # A thread that was held up between the two clocks has seen no step.
            step = now - min(max(now - self._lead, before), after) - self._lead
            if abs(step) >= SMALLEST_STEP:
                self._lead, self.stepped = self._lead + step, self.stepped + step
                log.warning("this machine's clock was set by %+.0f s; no time has passed", step)
        return now


CLOCK = Clock()
now = CLOCK.now


class Step(NamedTuple):
    """A clock was set by so many seconds, and no time has passed."""

    seconds: float
    #: The times that were read from it, before the step. Others are from another run, or clock.
    since: float = -math.inf
    until: float = math.inf

    def moved(self, time: float) -> float:
        return time + self.seconds if self.since <= time <= self.until else time


class ClockFollower:
    """For one keeper of times."""

    def __init__(self) -> None:
        self._seen = CLOCK.stepped

    @property
    def is_behind(self) -> bool:
        return self._seen != CLOCK.stepped

    def now(self) -> float:
        """As the clock would stand without the steps that it has yet to follow."""
        return CLOCK.now() - (CLOCK.stepped - self._seen)

    def step(self) -> Step | None:
        """What has come since the last call, as far as the last `now` has seen."""
        seen = self._seen
        if (stepped := CLOCK.stepped) == seen:
            return None
        self._seen = stepped
        until = time.time() - (stepped - seen) + SMALLEST_STEP
        return Step(stepped - seen, CLOCK.started + seen - SMALLEST_STEP, until)
