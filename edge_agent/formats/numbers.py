"""Numbers as devices spell them."""

import math
import re

from ..api import limits
from ..api.format import OverLimit

NUMBER = r"[-+]?(?:\d++(?:\.\d*+)?|\.\d++)(?:[eE][-+]?\d++)?"
MISSING_WORDS = frozenset(
    {"", "-", "--", "---", "na", "n/a", "#n/a", "nan", "-nan", "inf", "+inf", "-inf", "infinity"}
    | {"-infinity", "ovf", "-ovf", "none", "null", "nil", "unknown", "unavailable", "undefined"}
)
_UNIT_WORDS = """
    c f k degc degf deg rh pa hpa kpa mpa bar mbar psi mmhg inhg atm v mv kv a ma ua w mw kw wh kwh
    va var ohm ohms hz khz rpm g mg kg lb n nm m mm cm km in ft l ml lpm gpm s ms us sec min h
    ppm ppb lux lx db dba dbm ut mph kph celsius fahrenheit percent volts amps watts
"""
UNIT_WORDS = frozenset(_UNIT_WORDS.split())

_NUMBER = re.compile(NUMBER, re.ASCII)
_WITH_UNIT = re.compile(rf"({NUMBER})\s*(\S+)", re.ASCII)
_SYMBOLIC_UNIT = re.compile(r"[%°µμ*][^\W\d]*(/\w+)?|[^\W\d]+/[^\W\d]+\^?[23]?|[℃℉Ω]")


def is_unit(word: str) -> bool:
    return word.lower() in UNIT_WORDS or bool(_SYMBOLIC_UNIT.fullmatch(word))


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
        return float(match[1]) if match and is_unit(match[2]) else None
    return number


def position_name(position: int) -> str:
    """The channel of a value that has no label."""
    return f"value{position + 1}" if position else "value"


def check_field_count(count: int) -> None:
    if count > limits.FIELDS_PER_SAMPLE:
        raise OverLimit(f"it has more than {limits.FIELDS_PER_SAMPLE} values")
