"""One side of one channel: whether it is past its limit, told so that it does not flap."""

import math
from dataclasses import dataclass, field

#: Readings past the limit are forgotten after this many within it.
FORGOTTEN_AFTER = 10
#: It is over after a few readings well within the limit, or many just within it.
FEW, MANY = 3, 60
#: Well within is this many usual steps, and this share of the limit if it went as far past it.
STEPS, SHARE = 4.0, 0.05
STEPS_KEPT = 16
#: A breach that comes again within this many seconds of the last is part of a cycle.
CYCLE = 6 * 3600.0


@dataclass
class Breach:
    is_open: bool = False
    #: The readings past the limit so far, and the sample and time of the first.
    past: int = 0
    first_sample: int = 0
    first_time: float = 0.0
    furthest: float = 0.0
    #: The readings in a row that were within it, clear of its noise, and well within it.
    within: int = 0
    clear: int = 0
    well_within: int = 0
    last_past_time: float = math.nan
    #: The seconds for which it must stay within the limit, since it has come back so soon before.
    patience: float = 0.0
    last: float = math.nan
    steps: list[float] = field(default_factory=list)

    def take(
        self, excess: float, sample: int, time: float, limit: float, readings: int, lasts: float
    ) -> bool:
        """`excess` is positive past the limit. Returns whether `is_open` has changed."""
        if not math.isnan(self.last):
            self.steps = [*self.steps[1 - STEPS_KEPT :], abs(excess - self.last)]
        self.last = excess
        if excess > 0:
            return self._take_past(excess, sample, time, readings, lasts)
        self.within += 1
        if not self.past:
            return False
        noise = sorted(self.steps)[len(self.steps) // 2]
        margin = max(STEPS * noise, min(2 * self.furthest, SHARE * abs(limit)))
        self.clear = self.clear + 1 if -excess >= noise else 0
        self.well_within = self.well_within + 1 if -excess >= margin else 0
        if not self.is_open:
            if self.within >= FORGOTTEN_AFTER or (lasts and self.well_within):
                self.past = 0
            return False
        has_waited = not 0 <= time - self.last_past_time < self.patience
        if has_waited and (self.well_within >= FEW or self.clear >= MANY):
            self.is_open, self.past = False, 0
        return not self.is_open

    def _take_past(
        self, excess: float, sample: int, time: float, readings: int, lasts: float
    ) -> bool:
        if not self.past:
            self.first_sample, self.first_time, self.furthest = sample, time, 0.0
        self.first_time = min(self.first_time, time)  # The clock may have been set back.
        self.past, self.furthest = self.past + 1, max(self.furthest, excess)
        self.within = self.clear = self.well_within = 0
        opens = not self.is_open and self.past >= readings and time - self.first_time >= lasts
        if opens:
            rest = self.first_time - self.last_past_time
            self.is_open, self.patience = True, 2 * rest if 0 < rest < CYCLE else 0.0
        if self.is_open:
            self.last_past_time = time
        return opens
