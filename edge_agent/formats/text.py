"""Lines that a sketch prints: bare numbers as for the Arduino plotter, or labels and numbers."""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import parse_qsl

import numpy as np

from ..api.arrays import Floats
from ..api.format import BadPayload, Format, Label, Reading
from .checksums import Proof
from .labelled import ASSIGNMENT, NAME, NotLabelled, labelled_fields
from .numbers import (
    THOUSANDS_OR_FRACTION,
    check_field_count,
    doubtful_comma,
    position_name,
    to_quantity,
)
from .prose import STATUS_WORD, Shapes, prose_fields
from .signs import with_signs_joined
from .units import are_alike, unit_of
from .wrapping import TIME, decode, summed_group, without_ending, without_prefix

Fields = Mapping[str, float | str]

_TIME_CELL = re.compile(rf"{TIME}|\d{{4}}-\d\d-\d\d")
#: As in "Temp 21.5". A whole number after a word is more often a banner's count.
_WORD_AND_NUMBER = re.compile(r"(?<=[^\W\d]) (?=-?\d++\.\d)")
_NUMBER_APART = re.compile(r" -?\d")
_NO_LABEL = re.compile(r" \d++ [^\W\d]| at \W?\d")
_LABEL_CELL = re.compile(r"[^\W\d][\w/#-]*(?: [^\W\d]+)*")
_COMMA_AND_UNIT = re.compile(r"([-+]?\d++,\d++) *+(\S+)")
_ESP_BOOT_LINE = re.compile(r"mode:[DQ](IO|OUT)\b")
_ONE_NUMBER = re.compile(rb"-?\d{1,20}+(?:\.\d{1,20}+)?")
_FORM = re.compile(rb"\w++=[!-%'-~]*+(?:&\w++=[!-%'-~]*+)++")
_BARE_NUMBER = re.compile(rb"[-\d.]++")
MOST_OWNERS = 256
_LABELLED_NUMBER = re.compile(rb"(?:(?<=[:=])|(?<=[:=] ))-?\d++(?:\.\d*+)?+(?![\w.]|,\d)")


class TextFormat(Format):
    """Numbers such as `12.5,3.1`, or labels and numbers such as `Temp: 21.5 C  Humidity = 40%`."""

    name = "text"

    def __init__(self, options: object = None) -> None:
        super().__init__(options)
        #: The columns' names now, and every name that has had a sample.
        self._names: list[str] = []
        self._known: set[str] = set()
        self._heading: list[str] = []
        self._last: tuple[bytes, Fields] | None = None
        #: By label, the words that opened the first line with it.
        self._owners: dict[str, str] = {}
        self._shapes, self._proof, self._has_had_lists = Shapes(), Proof(), False

    def get_state(self) -> dict[str, Any]:
        """A device prints its names once, and may not do so again when the agent restarts."""
        return {"names": self._names, "owners": self._owners}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._names, self._known = state["names"], set(state["names"])
        self._owners = dict(state.get("owners", {}))

    def parse(self, payload: bytes) -> list[Reading]:
        if _ONE_NUMBER.fullmatch(payload):  # The commonest line needs none of the rest.
            self._last, self._has_had_lists = (payload, self._name([float(payload)])), True
            return [Reading(self._last[1])]
        self._last = None
        fields: Fields
        if fields := summed_group(payload) or _form_fields(payload):
            self._has_had_lists = True
            return [Reading(fields)]
        whole = decode(payload)
        text, time = without_prefix(whole)
        text = with_signs_joined(without_ending(text, self._proof))
        try:
            fields = self._list(text)
            self._has_had_lists |= bool(fields)
        except NotLabelled:
            fields = self._prose(text)
            whole = ""
        if not fields:
            return []
        if len(fields) > 1 and " " in next(iter(fields)):
            fields = self._kept_apart(fields)
        self._last = (payload, fields) if text == whole else None
        return [Reading({"time": time, **fields} if time else fields)]

    def parse_all(self, payloads: Sequence[bytes]) -> tuple[list[str], Floats] | None:
        """Lines that differ from the last one that `parse` read in nothing but their numbers."""
        if self._last is None:
            return None
        example, fields = self._last
        text, lines = b"\n".join([example, *payloads, b""]), len(payloads) + 1
        if len(fields) == 1 and not text.translate(None, b"0123456789.-\n"):
            cells = text.split()
        else:
            number = _LABELLED_NUMBER if {*b":="} & {*example} else _BARE_NUMBER
            if number.sub(b"\0", text) != number.sub(b"\0", example + b"\n") * lines:
                return None
            cells = number.findall(text)
        try:
            values = np.array(list(map(float, cells))).reshape(lines, len(fields))
        except ValueError:
            return None
        return (list(fields), values[1:]) if values[0].tolist() == list(fields.values()) else None

    def _list(self, text: str) -> Fields:
        """Of numbers, of labels and numbers, or of names."""
        if _ESP_BOOT_LINE.match(text):
            raise BadPayload("it is a boot message")
        if ASSIGNMENT.search(_TIME_CELL.sub("", text) if ":" in text else text):
            return labelled_fields(text)
        cells, separated = _cells(text)
        check_field_count(len(cells))
        values = [_value(cell, may_be_text=separated) for cell in cells]
        has_number = any(isinstance(value, float) and value == value for value in values)
        if None not in values and (has_number or Label not in map(type, values)):
            return self._name([value for value in values if value is not None])
        is_chatter = bool(STATUS_WORD.search(text))
        if _WORD_AND_NUMBER.search(text) and not (is_chatter or _NO_LABEL.search(text)):
            return labelled_fields(_WORD_AND_NUMBER.sub(":", text))
        if not has_number and all(map(NAME.fullmatch, cells)) and (separated or not is_chatter):
            self._heading = cells
            if separated and _NUMBER_APART.search(text):
                return self._heading_or_prose(text)
            if separated:
                return {}
        raise NotLabelled

    def _heading_or_prose(self, text: str) -> Fields:
        """`Soil 10, Air 2` is a line of names, unless it keeps coming with other numbers."""
        try:
            fields = prose_fields(text)[0]
            self._shapes.admit(fields, are_plain=False)
        except BadPayload:
            return {}
        self._heading = []
        return fields

    def _prose(self, text: str) -> Fields:
        fields, are_plain = prose_fields(text)
        # Among proper lists, an odd line is more likely a damaged one.
        if not are_plain or self._has_had_lists:
            self._shapes.admit(fields, are_plain=are_plain)
        self._heading = []
        return fields

    def _kept_apart(self, fields: Fields) -> Fields:
        """The hum of `inlet temp: 21 hum: 40` is not that of `outlet temp: 55 hum: 30`."""
        first, *others = fields
        opening, apart = first.rpartition(" ")[0], {first: fields[first]}
        for name in others:
            if len(self._owners) < MOST_OWNERS:
                self._owners.setdefault(name, opening)
            is_own = self._owners.get(name, opening) == opening
            apart[name if is_own else f"{opening} {name}"] = fields[name]
        return apart

    def _name(self, values: list[float | str]) -> Fields:
        heading, self._heading = self._heading, []
        # Once channels have samples, stray words must not rename them. A heading that has some
        # of their names is no stray.
        if len(set(heading)) == len(values) and (not self._known or self._known & set(heading)):
            self._names = heading
        if len(values) > len(self._names):
            self._names = [*self._names, *map(position_name, range(len(self._names), len(values)))]
        if len(self._known) < len(self._names):
            self._known = set(self._names)
        return dict(zip(self._names, values, strict=False))


def _form_fields(payload: bytes) -> dict[str, str]:
    """As a weather station posts them: `tempf=70.1&humidity=48`."""
    if b"&" not in payload or not _FORM.fullmatch(payload):
        return {}
    check_field_count(payload.count(b"&"))
    return dict(parse_qsl(payload.decode()))


def _value(cell: str, *, may_be_text: bool) -> float | str | None:
    """None for a cell that spoils its line, such as two numbers run together."""
    number = to_quantity(cell)
    if (
        number is None
        and may_be_text
        and (_LABEL_CELL.fullmatch(cell) or _TIME_CELL.fullmatch(cell))
    ):
        return Label(cell)
    return number


def _cells(text: str) -> tuple[list[str], bool]:
    """The line's cells, and whether something other than spaces separates them."""
    if (one := _COMMA_AND_UNIT.fullmatch(text)) and (unit := unit_of(one[2])):
        # A scale shows three decimals, and never groups its digits.
        if THOUSANDS_OR_FRACTION.fullmatch(one[1]) and not are_alike(unit, "g"):
            raise doubtful_comma(one[1])
        return [text.replace(",", ".")], False
    for delimiter in ";,\t|":
        if delimiter in text:
            cells = text.removesuffix(delimiter).split(delimiter)
            return [cell.strip().replace(",", ".") for cell in cells], True
    return [text] if to_quantity(text) is not None else text.split(), False
