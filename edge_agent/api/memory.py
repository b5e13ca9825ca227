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


class Memory(NamedTuple):
    """The stretches that have ended: two hours of minutes, a day of tens, 29 days of hours."""

    minutes: Summaries
    ten_minutes: Summaries
    hours: Summaries
