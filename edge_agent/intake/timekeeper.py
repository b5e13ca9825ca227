"""Decides a live reading's time, from its device's clock, its arrival and the monotonic clock.

A device's stamps are believed while they go forward, and no faster than time has been seen to pass.
One that does not fit gets the time that its arrival suggests. If the next ones agree with it, the
device's clock was set. A reading that was stored, and comes after newer ones, is late.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..common.clock import CLOCK, ClockFollower
from ..common.dates import DAY, MINUTE
from ..formats.times import unfolded

#: So many readings show that a clock keeps pace with their arrivals, or that it has been set.
ENOUGH = 3
#: Where readings are poured in, arrivals show nothing. So many late ones in a row are not late.
MANY = 64
#: A stamp may be off by these seconds, and by this many usual gaps.
LEAST_SLACK, SLACK_GAPS = 3.0, 2.0
#: A clock that is set this much further from the machine's has gone wrong, and is not followed.
ASTRAY = 15 * MINUTE
#: A stamp may count whole minutes, so only one that stays the same for longer has stopped.
STOPPED = 1.5 * MINUTE


class Moment(NamedTuple):
    time: float
    #: On a clock that is never set.
    arrival: float

    @property
    def lead(self) -> float:
        return self.time - self.arrival


class Timekeeper:
    """For one stream."""

    def __init__(self) -> None:
        #: The last reading that was taken, and the first that had the latest stamp.
        self._last = self._stamp = Moment(math.nan, math.nan)
        self._gap, self._machine = 0.0, ClockFollower()
        #: The reading that was furthest ahead of its arrival, and how many have been as prompt.
        self._promptest, self._prompt = self._last, 0
        #: The latest stretch that was passed over, from which stored readings may yet come.
        self._hole = (math.nan, math.nan)
        #: The first of the stamps in a row that have not fitted, the last of them, and their count.
        self._odd = self._last_odd = self._last
        self._odd_count = 0
        #: What is added to the stamps of a clock that has gone wrong.
        self._correction = 0.0
        #: The seconds by which the stream's clock was set, at the last reading.
        self.step = 0.0

    def time(self, stamp: float | None, now: float) -> float | None:
        """`now` is from `clock.now`, and `stamp` is None if there is none. None if it is late."""
        arrival, self.step, own_step = now - CLOCK.stepped, 0.0, self._machine.step()
        guess = now if math.isnan(self._last.time) else arrival + self._last.lead
        if stamp is None and math.isnan(self._stamp.time):  # It has only the machine's clock.
            self.step = now - guess if own_step else 0.0
            return self._take(now, arrival)
        if stamp is None:
            return self._take(guess, arrival)
        # One that runs on this machine, or asks it for the time, is set along with it.
        is_set_too = own_step and abs(stamp - guess - own_step.seconds) < abs(own_step.seconds) / 2
        if math.isnan(self._stamp.time) or is_set_too:
            self._correction = 0.0
            return self._set(stamp, guess, arrival)
        if abs(stamp - guess) < abs(stamp + self._correction - guess):
            self._correction = 0.0
        own = Moment(unfolded(stamp + self._correction, self._last.time), arrival)
        if own.time == self._stamp.time:
            has_stopped = arrival - self._stamp.arrival > max(STOPPED, self._slack)
            return self._take(guess if has_stopped else max(own.time, self._last.time), arrival)
        is_behind = own.time < self._last.time - LEAST_SLACK
        if not (is_behind or self._is_ahead(own, now)):
            return self._believe(own)
        if self._shows_a_setting(own):
            is_astray = self._is_live and abs(stamp - now) > abs(guess - now) + ASTRAY
            self._correction = guess - stamp if is_astray else 0.0
            return self._set(stamp + self._correction, guess, arrival)
        is_early = self._is_live and arrival - self._last.arrival < self._gap / 2
        is_late = self._is_in_hole(own) or (is_behind and is_early)
        return None if is_late else self._take(guess, arrival)

    def get_state(self) -> dict[str, Any] | None:
        if math.isnan(self._stamp.time):
            return None
        ahead = self._last.lead - CLOCK.stepped
        return {"time": self._last.time, "ahead": ahead, "correction": self._correction}

    def set_state(self, state: Mapping[str, Any]) -> None:
        arrival = state["time"] - state["ahead"] - CLOCK.stepped
        self._last = self._stamp = self._promptest = Moment(state["time"], arrival)
        self._correction = state["correction"]

    @property
    def _is_live(self) -> bool:
        """Whether its readings come as they are taken, and are not played from a record."""
        return self._prompt >= ENOUGH

    @property
    def _slack(self) -> float:
        return max(LEAST_SLACK, SLACK_GAPS * self._gap)

    def _is_ahead(self, own: Moment, now: float) -> bool:
        if self._is_live:
            return own.lead > self._promptest.lead + self._slack
        return own.time > max(now, self._last.time + MANY * self._gap) + DAY

    def _is_in_hole(self, own: Moment) -> bool:
        return self._hole[0] - LEAST_SLACK < own.time < self._hole[1]

    def _shows_a_setting(self, own: Moment) -> bool:
        goes_on = self._odd_count and 0 <= own.time - self._last_odd.time < DAY + self._slack
        self._odd, self._odd_count = (self._odd, self._odd_count + 1) if goes_on else (own, 1)
        self._last_odd = own
        if self._odd_count < ENOUGH:
            return False
        if own.time > self._last.time or not (self._is_live or self._is_in_hole(own)):
            return True
        waited = own.arrival - self._odd.arrival
        keeps_pace = 2 * waited >= own.time - self._odd.time and waited >= self._gap
        return keeps_pace or (self._odd_count >= MANY and not self._is_live)

    def _believe(self, own: Moment) -> float:
        passed, promptest = own.time - self._stamp.time, self._promptest
        if self._gap and passed > self._slack:
            self._hole = (self._stamp.time, own.time)
        if passed > 0:  # An outage is no pace.
            self._gap += (min(passed, 4 * self._gap) - self._gap) / 4 if self._gap else passed
        keeps_pace = 2 * (own.arrival - promptest.arrival) >= own.time - promptest.time > 0
        if keeps_pace and own.lead >= promptest.lead - self._slack:
            self._promptest, self._prompt = own, self._prompt + 1
        elif own.lead > promptest.lead and not self._is_live:
            self._promptest, self._prompt = own, 0
        self._stamp, self._odd_count = own, 0
        return self._take(*own)

    def _set(self, time: float, guess: float, arrival: float) -> float:
        self.step = 0.0 if math.isnan(self._last.time) else time - guess
        self._stamp = self._promptest = Moment(time, arrival)
        self._prompt, self._odd_count, self._hole = 0, 0, (math.nan, math.nan)
        return self._take(time, arrival)

    def _take(self, time: float, arrival: float) -> float:
        self._last = Moment(time, arrival)
        return time
