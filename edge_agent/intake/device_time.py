"""A reading's own time."""

import math

from ..api.format import Reading
from ..formats.names import names_a_time, words
from ..formats.numbers import to_number
from ..formats.times import (
    EARLIEST,
    LATEST,
    NUMERIC_DATE,
    DateOrder,
    clock_seconds,
    epoch_seconds,
    evident_order,
    parse_time,
)

RELATIVE_TIMES = 2**28


class DeviceClock:
    def __init__(self, wanted: str) -> None:
        """`wanted` is "device" or a field's name."""
        self._wanted = wanted
        #: Of day and month, once a date has shown it.
        self.order: DateOrder | None = None

    def time(self, reading: Reading, now: float) -> float | None:
        """None if there is no time, or the device's clock is unset."""
        if self._wanted != "device":
            time = self._read(reading.fields.get(self._wanted, ""), now)
        elif reading.time is not None:
            time = reading.time + now if reading.time < RELATIVE_TIMES else reading.time
        else:
            stamps = [value for key, value in reading.fields.items() if _is_stamp(key, value)]
            stamps.sort(key=_is_time_of_day)
            if len(stamps) > 1 and _is_time_of_day(stamps[-1]) and ":" not in str(stamps[0]):
                stamps.insert(0, f"{stamps[0]} {stamps[-1]}")
            time = next(filter(None, (self._read(stamp, now) for stamp in stamps)), None)
        return time if time is not None and EARLIEST <= time < LATEST else None

    def _read(self, value: float | str, now: float) -> float | None:
        number = to_number(value) if isinstance(value, str) else value
        if number is not None:
            return epoch_seconds(number)
        text = str(value)
        if self.order is None and NUMERIC_DATE.match(text):
            self.order = evident_order(text)
            if self.order is None and not math.isnan(now):  # Live, the date is about today's.
                times = filter(None, (parse_time(text, "dmy"), parse_time(text, "mdy")))
                return min(times, key=lambda time: abs(time - now), default=None)
        return parse_time(text, self.order)


def _is_stamp(name: str, value: float | str) -> bool:
    return names_a_time(name) or (isinstance(value, str) and words(name) == ("received", "at"))


def _is_time_of_day(value: float | str) -> bool:
    return isinstance(value, str) and len(value) < 32 and clock_seconds(value) is not None
