"""Lines that a sketch prints: bare numbers as for the Arduino plotter, or labels and numbers."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..api import limits
from ..api.arrays import Floats
from ..api.format import BadPayload, Format, OverLimit, Reading
from .numbers import NUMBER, is_unit, position_name, to_number, to_quantity

_NOT_TEXT = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\udc80-\udcff]")
_ASSIGNMENT = re.compile(r"[:=]")
_VALUE = re.compile(rf"(?P<number>-?\d+,\d+(?![\w.])|{NUMBER})|[^\s,;|]*", re.ASCII)
_NUMERALS = b"0123456789.-"
_LABELLED_NUMBER = re.compile(rb"(?:(?<=[:=])|(?<=[:=] ))-?\d+\.?\d*(?![\w.]|,\d)")
_HARD_GAP = re.compile(r"[,;|\t]|  ")
_NAME = re.compile(r"[^\W\d][\w .()\[\]/%°-]*(?<![.])")
_STATUS_WORD = re.compile(
    r"\b(ready|ok|done|start|boot|setup|init|reset|error|fail|hello|connect|wait|test|found)", re.I
)


def decode(payload: bytes) -> str:
    # Sketches print the degree sign in Latin-1 as often as in UTF-8.
    text = payload.decode(errors="surrogateescape").replace("\udcb0", "°")
    text = text.strip(" \r\n")
    if _NOT_TEXT.search(text):
        raise BadPayload("it holds bytes that are not text")
    return text


class TextFormat(Format):
    """Numbers such as `12.5,3.1`, or labels and numbers such as `Temp: 21.5 C  Humidity = 40%`."""

    name = "text"

    def __init__(self, options: object = None) -> None:
        super().__init__(options)
        self._names: list[str] = []
        self._heading: list[str] = []
        self._has_data = False
        self._last: tuple[bytes, Mapping[str, float | str]] | None = None

    def get_state(self) -> dict[str, Any]:
        """A device prints its names once, and may not do so again when the agent restarts."""
        return {"names": self._names}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._names, self._has_data = state["names"], bool(state["names"])

    def parse(self, payload: bytes) -> list[Reading]:
        self._last = None
        fields = self._fields(decode(payload))
        if not fields:
            return []
        self._last = payload, fields
        return [Reading(fields)]

    def _fields(self, text: str) -> Mapping[str, float | str]:
        if _ASSIGNMENT.search(text):
            return _labelled(text)
        cells, separated = _cells(text)
        values = [to_quantity(cell) for cell in cells]
        numbers = [value for value in values if value is not None]
        if len(numbers) == len(cells):
            return self._name(numbers)
        is_heading = all(_NAME.fullmatch(cell) for cell in cells) and not numbers
        if is_heading and (separated or not _STATUS_WORD.search(text)):
            self._heading = cells
            if separated:
                return {}
        raise BadPayload("it holds words among its numbers" if numbers else "it holds no number")

    def parse_all(self, payloads: Sequence[bytes]) -> tuple[list[str], Floats] | None:
        """Lines that differ from the last one that `parse` read in nothing but their numbers."""
        if self._last is None:
            return None
        example, fields = self._last
        text = b"\n".join([example, *payloads, b""])
        if _ASSIGNMENT.search(example.decode("latin-1")):
            cells, skeleton = _LABELLED_NUMBER.findall(text), _LABELLED_NUMBER.sub(b"", text)
        else:
            cells, skeleton = text.replace(b",", b" ").split(), text.translate(None, _NUMERALS)
        lines, shape = len(payloads) + 1, skeleton[: skeleton.index(b"\n") + 1]
        if skeleton != shape * lines or len(cells) != lines * len(fields):
            return None
        try:
            values = np.array(list(map(float, cells))).reshape(lines, len(fields))
        except ValueError:
            return None
        return (list(fields), values[1:]) if values[0].tolist() == list(fields.values()) else None

    def _name(self, numbers: list[float]) -> dict[str, float]:
        heading, self._heading = self._heading, []
        # Once channels have samples, stray words must not rename them; a reordering may.
        may_name = not self._has_data or set(heading) >= set(self._names) != set()
        if may_name and len(set(heading)) == len(numbers):
            self._names = heading
        self._has_data = True
        if len(numbers) > len(self._names):
            if len(numbers) > limits.FIELDS_PER_SAMPLE:
                raise OverLimit(f"it has more than {limits.FIELDS_PER_SAMPLE} values")
            self._names = [*self._names, *map(position_name, range(len(self._names), len(numbers)))]
        return dict(zip(self._names, numbers, strict=False))


def _cells(text: str) -> tuple[list[str], bool]:
    """The line's cells, and whether something other than spaces separates them."""
    for delimiter in ";\t,|":
        if delimiter in text:
            cells = text.removesuffix(delimiter).split(delimiter)
            if delimiter == ";":
                cells = [cell.replace(",", ".") for cell in cells]
            if delimiter == "\t" and "," in text:
                continue
            return [cell.strip() for cell in cells], True
    return [text] if to_quantity(text) is not None else text.split(), False


def _labelled(text: str) -> dict[str, float | str]:
    """Between two `:` or `=` stand a value, perhaps a unit, and the next label."""
    label, *parts = _ASSIGNMENT.split(text.lstrip(">"))
    if len(parts) > limits.FIELDS_PER_SAMPLE:
        raise OverLimit(f"it has more than {limits.FIELDS_PER_SAMPLE} values")
    fields: dict[str, float | str] = {}
    for position, part in enumerate(parts, start=1):
        label, part = label.strip(), part.lstrip()
        if len(part) > 2 * limits.NAME_LENGTH or not _NAME.fullmatch(label.rstrip(".")):
            raise BadPayload("it is not a list of labels and values")
        if label in fields:
            raise BadPayload("a label comes twice, so two lines have run together")
        value = _VALUE.match(part)
        assert value is not None
        unit, following = _unit_and_label(part[value.end() :], is_last=position == len(parts))
        if value["number"] and re.match(r"[-.\d]|x[\da-fA-F]|.*\d.", unit):
            raise BadPayload(f"the value of {label!r} is no plain number")
        number = to_number(value[0].replace(",", "."))
        fields[label], label = value[0] if number is None else number, following
    if all(isinstance(value, str) for value in fields.values()):
        raise BadPayload("it holds no number")
    return fields


def _unit_and_label(rest: str, *, is_last: bool) -> tuple[str, str]:
    if is_last:
        return rest.strip(" \t,;|"), ""
    pieces = _HARD_GAP.split(rest.rstrip())
    if len(pieces) > 1:
        return pieces[0].strip(), pieces[-1]
    first, _, others = rest.strip().partition(" ")
    attached = not rest.startswith(" ")
    return (first, others) if others and (attached or is_unit(first)) else ("", rest)
