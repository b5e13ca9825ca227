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


class Runs(NamedTuple):
    """Of equal readings."""

    last: float = math.nan
    run: float = 0.0
    began: float = 0.0
    #: How long the present run may grow before it is believed.
    allowed: float = 0.0
    moves: float = 0.0
    usual_move: float = 0.0
    #: The share of readings that repeat the one before.
    repeats: float = 0.0
    #: Those that were set aside lately.
    recent_runs: float = 0.0
    #: The range of the other readings, which slowly shrinks.
    low: float = math.inf
    high: float = -math.inf


class Opening(NamedTuple):
    """A channel's first reading, and how often it came."""

    first: float = math.nan
    first_run: float = 0.0
    #: The move away from it; -1 once that has proved to be the end of a start-up.
    leap: float = 0.0
    #: Readings that are left in which to prove that.
    trial: float = 0.0
