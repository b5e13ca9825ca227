"""What each stage of conditioning has learned. The kernels take and return these as tuples."""

import math
from typing import NamedTuple


class Counting(NamedTuple):
    """Of a counter."""

    last: float = math.nan
    last_row: float = 0.0
    #: Recent falls that no reset or overflow explains.
    falls: float = 0.0


class Rising(NamedTuple):
    """Of a level that has never fallen, and so may yet prove to be a counter."""

    last: float = math.nan
    rises: float = 0.0
    #: Readings since the first rise.
    seen: float = 0.0


class Steps(NamedTuple):
    moves: float = 0.0
    #: The smallest move so far.
    quantum: float = math.inf
    resolution: float = 0.0
    usual_move: float = 0.0
    #: The share of moves that undo the one before.
    returns: float = 0.0


class Holding(NamedTuple):
    last: float = 0.0
    before_last: float = math.nan
    repeats: float = 0.0
    usual_hold: float = 0.0
    #: 1 if its noise is well above its resolution.
    lively: float = 0.0
    #: 1 if the last value was reached by a leap.
    leapt: float = 0.0


class Screening(NamedTuple):
    #: The last value that was let through.
    calm: float = 0.0
    usual_step: float = 0.0
    #: Recent suspects.
    unrest: float = 0.0


class Scale(NamedTuple):
    centre: float = 0.0
    unit: float = 1.0


class Tracking(NamedTuple):
    level: float = 0.0
    spread: float = 0.0
    #: Samples in a row that the level and spread did not fit at all.
    far_run: float = 0.0
    last: float = 0.0
    before_last: float = 0.0
