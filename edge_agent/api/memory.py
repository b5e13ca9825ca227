"""A channel's long memory, as a plugin sees it."""

from typing import Literal, NamedTuple

from .arrays import Floats

TimeScale = Literal["1m", "10m", "1h"]


class Summaries(NamedTuple):
    """Stretches of time, oldest first, in the sensor's units or a counter's increase a minute.

    A stretch in which the sensor was off the air is left out.
    """

    #: When each began, in seconds.
    times: Floats
    #: Weighted by how long each reading held.
    mean: Floats
    low: Floats
    high: Floats
    #: How many readings came in it. With none, the one before still held.
    readings: Floats


class Profile(NamedTuple):
    """The figures of an hour, in the units of its summary. One that cannot be known is NaN.

    They are the columns of the input `profile`, so `Profile(*values.T)` names those of a block.
    """

    #: The middle one of its minutes' means, and the ends of the middle eight tenths.
    middle: Floats
    low: Floats
    high: Floats
    #: The share of its minutes with a reading far beyond those ends.
    wild: Floats
    #: The smallest move in it, which shows the sensor's resolution.
    finest_step: Floats
    #: The mean range of the readings within a minute.
    movement_within_1m: Floats
    #: How far the mean of so long lies, on average, off the line between its two neighbours.
    movement_1m: Floats
    movement_4m: Floats
    movement_15m: Floats
    movement_1h: Floats
    movement_4h: Floats
    #: How far the means of the last 24 hours lie apart, less the furthest on either side.
    movement_1d: Floats
    #: From `low` to `high`.
    movement_within_1h: Floats


class Memory(NamedTuple):
    """The stretches that have ended: two hours of minutes, a day of tens, 29 days of hours."""

    minutes: Summaries
    ten_minutes: Summaries
    hours: Summaries
