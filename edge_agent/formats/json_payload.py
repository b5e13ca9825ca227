"""JSON, with nested values named by their path."""

import json
import math
import re
from collections.abc import Mapping
from functools import reduce
from typing import Any

from ..api.errors import SettingError
from ..api.format import BadPayload, Format, Quantity, Reading
from ..api.options import Options, option
from ..common import capacity
from ..common.text import OR_WINDOWS_1252
from . import domoticz
from .hints import Hinted
from .json_lists import by_key
from .json_paths import steps_of
from .names import UNIT_NAMES, names_a_time, names_any_value, naming_rank
from .numbers import check_field_count, position_name, to_number, to_quantity
from .over_limit import OverLimit
from .packed import Unpacker, is_packed, may_be_packed
from .units import stated_unit

_TOO_DEEP = f"it is nested more than {capacity.JSON_DEPTH} deep"
_FLAT = frozenset({float, int, str})
_decoder = json.JSONDecoder()

# "[12345] temp: 21.5" only starts like a list.
_LOG_LINE = re.compile(rb"\[[^\[\]\"]*+\]\s*+[\w\[<:+\x1b-]")
#: Such as `unit`, `TempUnit` or `flow_unit`.
_UNIT_KEY = re.compile(rf"([^\W_].{{0,40}}?)_?[Uu]nits?|{'|'.join(UNIT_NAMES)}")
MOST_UNITS = 32


def load(payload: bytes) -> Any:
    try:
        text = payload.decode("utf-8", OR_WINDOWS_1252)
        if text[:1] == "{":  # Nearly always there is nothing before it to skip.
            document, end = _decoder.raw_decode(text)
            if not text[end:].rstrip("\0").strip(" \t\r\n"):
                return document
        return _decoder.decode(text.removeprefix("\ufeff").rstrip("\0"))
    except RecursionError:
        raise OverLimit(_TOO_DEEP) from None
    except ValueError as error:
        raise BadPayload(f"it is not valid JSON: {error}") from None


def _with_units(node: dict[str, Any], inherited: Mapping[str, str]) -> dict[str, str]:
    """By the start of the names that they go for, the units that an object states."""
    units = dict(inherited)
    numbers = [key for key, value in node.items() if type(value) in (int, float)]
    for key, value in node.items():
        if type(value) is not str or not (stated := _UNIT_KEY.fullmatch(key)):
            continue
        if stated[1] and key not in UNIT_NAMES:
            units[stated[1].lower()] = stated_unit(value)
        else:
            owners = [key for key in node if names_any_value(key)] or [
                key for key in numbers if naming_rank(key) is None and not names_a_time(key)
            ]
            units |= {owners[0].lower(): stated_unit(value)} if len(owners) == 1 else {}
        if len(units) > MOST_UNITS:
            break
    return units


class JsonOptions(Options):
    paths: Mapping[str, str] = option(
        {}, 'by channel, the path of its value, such as "a.b[0].c"; unset: every value'
    )

    def check(self) -> None:
        for name, path in self.paths.items():
            try:
                steps_of(path)
            except SettingError as error:
                raise error.under(name).under("paths") from None

    @property
    def names_fields(self) -> bool:
        return bool(self.paths)


class JsonFormat(Hinted):
    """A JSON object, whose channels are paths such as `DS18B20.Temperature`; or a list or value."""

    name = "json"
    Options = JsonOptions
    options: JsonOptions

    def __init__(self, options: Any = None) -> None:
        super().__init__(options)
        self._paths = {name: steps_of(path) for name, path in self.options.paths.items()}
        self._may_have_units = False
        self._unpacker, self._domoticz = Unpacker(), domoticz.Devices()

    @classmethod
    def recognises(cls, payload: bytes) -> bool:
        text = payload.lstrip(b" \t\r\n\xef\xbb\xbf")
        return text[:1] in (b"{", b"[", b'"') and not (_LOG_LINE.match(text) or text[:2] == b"{'")

    def parse(self, payload: bytes) -> list[Reading]:
        document = load(payload)
        self._may_have_units = payload.find(b"nit") >= 0 or payload.find(b"uom") >= 0
        if self._paths:
            return [self._picked(document)]
        if type(document) is dict:
            return [self._reading(document)]
        if type(document) is list:
            check_field_count(len(document))
            if not self.hints.is_split and (keyed := by_key(document)):
                return [self._reading(keyed)]
            if document and all(type(item) is dict for item in document):
                return [self._reading(item) for item in document]
        if type(document) is str and to_quantity(document) is None:
            if not is_packed(document):
                raise BadPayload("it holds no number")
            return [Reading(self._unpacker.fields("value", document))]
        items = document if type(document) is list else [document]
        return [self._reading({position_name(i): item for i, item in enumerate(items)})]

    def _picked(self, document: Any) -> Reading:
        found = {
            name: reduce(lambda node, step: step(node), steps, document)
            for name, steps in self._paths.items()
        }
        if all(value is None for value in found.values()):
            raise BadPayload("it has none of the paths")
        return self._reading(found)

    def _reading(self, document: dict[str, Any]) -> Reading:
        is_flat = _FLAT.issuperset(map(type, document.values()))
        if is_flat and len(document) <= capacity.FIELDS_PER_SAMPLE and not self._may_have_units:
            return self._unpacked(document)
        fields: dict[str, Any] = {}
        self._flatten(document, "", fields, {}, 1)
        return self._unpacked(fields)

    def _unpacked(self, fields: dict[str, Any]) -> Reading:
        """A text that holds several readings gives way to them."""
        if "svalue" in fields and domoticz.is_packed_message(fields):
            return self._domoticz.reading(fields)
        for name in [n for n, v in fields.items() if type(v) is str and may_be_packed(n, v)]:
            found = {} if name in self.hints.split_by else self._within(name, fields[name])
            has_room = len(fields) + len(found) <= capacity.FIELDS_PER_SAMPLE
            if found and has_room and found.keys().isdisjoint(fields):
                del fields[name]
                fields.update(found)
        return Reading(fields)

    def _within(self, name: str, text: str) -> Mapping[str, Any]:
        if text[0] not in "{[":
            return self._unpacker.fields(name, text)
        found: dict[str, Any] = {}
        try:
            self._flatten(load(text.encode(errors="replace")), f"{name}.", found, {}, 1)
        except BadPayload:
            return {}
        return found

    def _flatten(
        self, node: Any, prefix: str, fields: dict[str, Any], units: Mapping[str, str], depth: int
    ) -> None:
        if depth > capacity.JSON_DEPTH:
            raise OverLimit(_TOO_DEEP)
        if len(prefix) > capacity.NAME_LENGTH:
            raise OverLimit(f"a path in it is over {capacity.NAME_LENGTH} characters")
        check_field_count(len(fields) + len(node))
        if type(node) is list:
            keyed = None if self.hints.names_positions else by_key(node)
            node = keyed or {str(position): item for position, item in enumerate(node)}
        elif self._may_have_units:
            units = _with_units(node, units)
        for key, value in node.items():
            kind = type(value)
            if kind is dict or kind is list:
                self._flatten(value, f"{prefix}{key}.", fields, units, depth + 1)
            elif value is None or kind is bool:
                fields[f"{prefix}{key}"] = math.nan if value is None else str(value).lower()
            else:
                fields[f"{prefix}{key}"] = _in_unit(value, key, units) if units else value


class DomoticzFormat(Format):
    """Domoticz's messages, with `svalue1` and the rest named for what they measure."""

    name = "domoticz"

    def __init__(self, options: object = None) -> None:
        super().__init__(options)
        self._devices = domoticz.Devices()

    def parse(self, payload: bytes) -> list[Reading]:
        message = load(payload)
        if type(message) is not dict or "idx" not in message:
            raise BadPayload("it has no `idx`, as Domoticz's messages do")
        return [self._devices.reading({k: v for k, v in message.items() if type(v) in _FLAT})]


def _in_unit(value: float | str, key: str, units: Mapping[str, str]) -> float | str:
    starts = [start for start in units if key[: capacity.NAME_LENGTH].lower().startswith(start)]
    unit = units[max(starts, key=len)] if starts else ""
    number = to_number(str(value)) if unit else None
    return value if number is None else Quantity(number, unit)
