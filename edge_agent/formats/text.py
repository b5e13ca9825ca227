"""Lines that a sketch prints: bare numbers as for the Arduino plotter, or labels and numbers."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..api.arrays import Floats
from ..api.format import BadPayload, Format, Label, Reading
from .labelled import ASSIGNMENT, NAME, labelled_fields
from .numbers import check_field_count, position_name, to_quantity

Fields = Mapping[str, float | str]

_NOT_TEXT = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\udc80-\udcff]")
_TIME = r"(?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:\.\d++)?(?:Z|[-+]\d\d:?\d\d)?"
_TIME_CELL = re.compile(rf"{_TIME}|\d{{4}}-\d\d-\d\d")
#: What a logger puts before a line: a time, or a tick count in brackets.
_STAMP = re.compile(rf"(?:\[[ \d.:]++\]|(?P<time>{_TIME})(?: ->)?) ++(?![,;])")
#: As in "Temp 21.5". A whole number after a word is more often a banner's count.
_WORD_AND_NUMBER = re.compile(r"(?<=[^\W\d]) (?=-?\d++\.\d)")
_STATUS_WORD = re.compile(
    r"\b(ready|ok|done|start|boot|setup|init|reset|error|fail|hello|connect|wait|test|found)|ing\b",
    re.I,
)
_ESP_BOOT_LINE = re.compile(r"mode:[DQ](IO|OUT)\b")
_BARE_NUMBER = re.compile(rb"[-\d.]++")
_LABELLED_NUMBER = re.compile(rb"(?:(?<=[:=])|(?<=[:=] ))-?\d++(?:\.\d*+)?+(?![\w.]|,\d)")


def decode(payload: bytes) -> str:
    # Sketches print the degree sign in Latin-1 as often as in UTF-8.
    text = payload.decode(errors="surrogateescape").replace("\udcb0", "°").strip(" \r\n")
    if _NOT_TEXT.search(text):
        raise BadPayload("it holds bytes that are not text")
    return text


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

    def get_state(self) -> dict[str, Any]:
        """A device prints its names once, and may not do so again when the agent restarts."""
        return {"names": self._names}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._names, self._known = state["names"], set(state["names"])

    def parse(self, payload: bytes) -> list[Reading]:
        self._last, text = None, decode(payload)
        stamp = _STAMP.match(text)
        fields = self._fields(text[stamp.end() :] if stamp else text)
        if not fields:
            return []
        if stamp and stamp["time"]:
            fields = {"time": stamp["time"], **fields}
        self._last = payload, fields
        return [Reading(fields)]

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

    def _fields(self, text: str) -> Fields:
        if _ESP_BOOT_LINE.match(text):
            raise BadPayload("it is a boot message")
        if ASSIGNMENT.search(_TIME_CELL.sub("", text) if ":" in text else text):
            return labelled_fields(text)
        cells, separated = _cells(text)
        check_field_count(len(cells))
        values = [_value(cell, may_be_text=separated) for cell in cells]
        has_number = any(type(value) is float and value == value for value in values)
        if None not in values and (has_number or Label not in map(type, values)):
            return self._name([value for value in values if value is not None])
        is_chatter = bool(_STATUS_WORD.search(text))
        if _WORD_AND_NUMBER.search(text) and not is_chatter:
            return labelled_fields(_WORD_AND_NUMBER.sub(":", text))
        if not has_number and all(map(NAME.fullmatch, cells)) and (separated or not is_chatter):
            self._heading = cells
            if separated:
                return {}
        raise BadPayload("it holds words among its numbers" if has_number else "it holds no number")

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


def _value(cell: str, *, may_be_text: bool) -> float | str | None:
    """None for a cell that spoils its line, such as two numbers run together."""
    number = to_quantity(cell)
    if number is None and may_be_text and (cell.isalpha() or _TIME_CELL.fullmatch(cell)):
        return Label(cell)
    return number


def _cells(text: str) -> tuple[list[str], bool]:
    """The line's cells, and whether something other than spaces separates them."""
    for delimiter in ";,\t|":
        if delimiter in text:
            cells = text.removesuffix(delimiter).split(delimiter)
            return [cell.strip().replace(",", ".") for cell in cells], True
    return [text] if to_quantity(text) is not None else text.split(), False
