"""Numbers as devices spell them."""

import math
import re
from typing import Self

from ..api.format import BadPayload, Quantity
from ..common import capacity
from .over_limit import OverLimit
from .units import unit_of

NUMBER = r"[-+]?(?:\d++(?:\.\d*+)?|\.\d++)(?:[eE][-+]?\d++)?"
MISSING_WORDS = frozenset(
    {"", "-", "--", "---", "na", "n/a", "#n/a", "nan", "-nan", "inf", "+inf", "-inf", "infinity"}
    | {"-infinity", "ovf", "-ovf", "none", "null", "nil", "unknown", "unavailable", "undefined"}
)
THOUSANDS_OR_FRACTION = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")

_NUMBER = re.compile(NUMBER, re.ASCII)
_WITH_UNIT = re.compile(rf"({NUMBER})\s*(\S+)", re.ASCII)


class Housekeeping(float):
    """A number that its format knows to measure nothing."""

    __slots__ = ("what",)
    what: str

    def __new__(cls, value: float, what: str) -> Self:
        number = super().__new__(cls, value)
        number.what = what
        return number


def to_number(text: str) -> float | None:
    """The number, NaN for a word that means none, or None for other text."""
    text = text.strip()
    if _NUMBER.fullmatch(text):
        return float(text)
    return math.nan if text.lower() in MISSING_WORDS else None


def to_quantity(text: str) -> float | None:
    """As `to_number`, but a unit may follow."""
    number = to_number(text)
    if number is None and len(text) < 64:
        match = _WITH_UNIT.fullmatch(text.strip())
        return Quantity(float(match[1]), unit) if match and (unit := unit_of(match[2])) else None
    return number


class Doubtful(BadPayload):
    """A line with a number that can be read in two ways."""


def doubtful_comma(number: str) -> Doubtful:
    return Doubtful(
        f"the comma in {number} could mark thousands or a fraction; say which with the format "
        "`pattern`, as {x:grouped} or {x:comma}"
    )


def position_name(position: int) -> str:
    """The channel of a value that has no label."""
    return f"value{position + 1}" if position else "value"


def check_field_count(count: int) -> None:
    if count > capacity.FIELDS_PER_SAMPLE:
        raise OverLimit(f"it has more than {capacity.FIELDS_PER_SAMPLE} values")
