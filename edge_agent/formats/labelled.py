"""Lines of labels and values, as a hand-written sketch prints them."""

import re

from ..api.format import BadPayload, Quantity
from ..common import capacity
from .numbers import NUMBER, THOUSANDS_OR_FRACTION, check_field_count, doubtful_comma, to_number
from .units import unit_of

ASSIGNMENT = re.compile(r"[:=]")
NAME = re.compile(r"[^\W\d][\w .()\[\]/%°-]*(?<![.])")
_VALUE = re.compile(rf"(?P<number>-?\d++,\d++(?![\w.])|{NUMBER})|[^\s,;|]*", re.ASCII)
_HARD_GAP = re.compile(r"[,;|\t]|  ")


class NotLabelled(BadPayload):
    """The line is not of this kind, and may be of another."""


def labelled_fields(text: str) -> dict[str, float | str]:
    """Between two `:` or `=` stand a value, perhaps a unit, and the next label."""
    label, *parts = ASSIGNMENT.split(text.lstrip(">"))
    check_field_count(len(parts))
    fields: dict[str, float | str] = {}
    for position, part in enumerate(parts, start=1):
        label, part = label.strip(), part.lstrip()
        if len(part) > 2 * capacity.NAME_LENGTH or not NAME.fullmatch(label.rstrip(".")):
            raise NotLabelled("it is not a list of labels and values")
        if label in fields:
            raise BadPayload("a label comes twice, so two lines have run together")
        value = _VALUE.match(part)
        assert value is not None
        unit, following = _unit_and_label(part[value.end() :], is_last=position == len(parts))
        known = unit_of(unit.partition(" ")[0].strip("()[]"))
        if value["number"] and re.match(r"[-.\d]|x[\da-fA-F]|.*\d.", unit) and not unit_of(unit):
            raise NotLabelled(f"the value of {label!r} is no plain number")
        if THOUSANDS_OR_FRACTION.fullmatch(value[0]):
            raise doubtful_comma(value[0])
        number = to_number(value[0].replace(",", "."))
        if known and number is not None:
            number = Quantity(number, known)
        elif number is None and re.search(r"(?<!\w)\d", unit):
            raise NotLabelled("it holds words among its numbers")
        fields[label], label = value[0] if number is None else number, following
    if all(isinstance(value, str) for value in fields.values()):
        raise NotLabelled("it holds no number")
    return fields


def _unit_and_label(rest: str, *, is_last: bool) -> tuple[str, str]:
    if is_last:
        return rest.strip(" \t,;|"), ""
    pieces = _HARD_GAP.split(rest.rstrip())
    if len(pieces) > 1:
        return pieces[0].strip(), pieces[-1]
    first, _, others = rest.strip().partition(" ")
    attached = not rest.startswith(" ")
    return (first, others) if others and (attached or unit_of(first)) else ("", rest)
