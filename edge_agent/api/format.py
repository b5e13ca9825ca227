"""Formats: from a device's bytes to named values."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol, Self

from .arrays import Floats
from .plugin import Plugin


class BadPayload(ValueError):
    """Raised by `Format.parse`, with the reason. The payload is counted and skipped."""


class Label(str):
    """Text that is never a channel, even if it is all digits."""


class Quantity(float):
    """A number with its unit, such as `Quantity(21.5, "°C")`."""

    __slots__ = ("unit",)
    unit: str

    def __new__(cls, value: float, unit: str = "") -> Self:
        quantity = super().__new__(cls, value)
        quantity.unit = unit
        return quantity


class Reading(NamedTuple):
    """One sample. A field is a number, NaN if it is missing, or text such as a device's name."""

    fields: Mapping[str, float | str]
    #: Seconds since 1970, if the format itself has a time. Below 2**28, seconds from its arrival.
    time: float | None = None
    #: What the fields are of, if one source mixes several things whose fields have the same names.
    series: str = ""


class Framer(Protocol):
    """Cuts a stream of bytes into payloads, the same ones however the bytes arrive."""

    def feed(self, data: bytes) -> Sequence[bytes | BadPayload]:
        """The payloads that `data` completes, and a `BadPayload` for each one that was lost."""


class Format(Plugin):
    """Subclass this, give it a `name`, and write `parse`. Each port or topic gets an instance."""

    def parse(self, payload: bytes) -> Sequence[Reading]:
        """The samples in one line or frame."""
        raise NotImplementedError

    def parse_all(self, payloads: Sequence[bytes]) -> tuple[Sequence[str], Floats] | None:
        """A quick way: the names and (payloads, names) values, if each payload is one such row."""
        return None

    def framer(self) -> Framer | None:
        """A new framer, or None if payloads are lines of text."""
        return None

    @classmethod
    def recognises(cls, payload: bytes) -> bool:
        """Whether this is the format of a payload, for streams that name none."""
        return False
