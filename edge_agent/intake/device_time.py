"""A reading's own time."""

from ..api.format import Reading
from ..formats.numbers import to_number
from ..formats.times import EARLIEST, LATEST, epoch_seconds, parse_time
from .selection import names_a_time

RELATIVE_TIMES = 2**28


def device_time(reading: Reading, wanted: str, now: float) -> float | None:
    """`wanted` is "device" or a field's name. None if there is no time, or the clock is unset."""
    if wanted != "device":
        time = _field_time(reading.fields.get(wanted, ""))
    elif reading.time is not None:
        time = reading.time + now if reading.time < RELATIVE_TIMES else reading.time
    else:
        times = (_field_time(value) for key, value in reading.fields.items() if names_a_time(key))
        time = next(filter(None, times), None)
    return time if time is not None and EARLIEST <= time < LATEST else None


def _field_time(value: float | str) -> float | None:
    if not isinstance(value, str):
        return epoch_seconds(value)
    number = to_number(value)
    return parse_time(value) if number is None else epoch_seconds(number)
