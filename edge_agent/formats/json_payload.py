"""JSON, with nested values named by their path."""

import json
import math
import re
from typing import Any

from ..api import limits
from ..api.format import BadPayload, Format, OverLimit, Reading
from .numbers import check_field_count, position_name, to_quantity

_TOO_DEEP = f"it is nested more than {limits.JSON_DEPTH} deep"
_FLAT = frozenset({float, int, str})
_decode = json.JSONDecoder().decode

# "[12345] temp: 21.5" only starts like a list.
_LOG_LINE = re.compile(rb"\[[^\[\]\"]*\]\s*\w")


def load(payload: bytes) -> Any:
    try:
        return _decode(payload.decode().removeprefix("\ufeff").rstrip("\0"))
    except RecursionError:
        raise OverLimit(_TOO_DEEP) from None
    except ValueError as error:
        raise BadPayload(f"it is not valid JSON: {error}") from None


def flatten(node: Any, prefix: str, fields: dict[str, Any], depth: int = 1) -> None:
    if depth > limits.JSON_DEPTH:
        raise OverLimit(_TOO_DEEP)
    if len(prefix) > limits.NAME_LENGTH:
        raise OverLimit(f"a path in it is over {limits.NAME_LENGTH} characters")
    check_field_count(len(fields) + len(node))
    for key, value in node.items() if type(node) is dict else enumerate(node):
        kind = type(value)
        if kind is dict or kind is list:
            flatten(value, f"{prefix}{key}.", fields, depth + 1)
        else:
            fields[f"{prefix}{key}"] = (
                math.nan if value is None else str(value).lower() if kind is bool else value
            )


class JsonFormat(Format):
    """A JSON object, whose channels are paths such as `DS18B20.Temperature`; or a list or value."""

    name = "json"

    @classmethod
    def recognises(cls, payload: bytes) -> bool:
        text = payload.lstrip(b" \t\r\n\xef\xbb\xbf")
        return text[:1] in (b"{", b"[", b'"') and not _LOG_LINE.match(text)

    def parse(self, payload: bytes) -> list[Reading]:
        document = load(payload)
        if type(document) is dict:
            return [self._reading(document)]
        if type(document) is list and document and all(type(item) is dict for item in document):
            return [self._reading(item) for item in document]
        if type(document) is str and to_quantity(document) is None:
            raise BadPayload("it holds no number")
        items = document if type(document) is list else [document]
        check_field_count(len(items))
        return [self._reading({position_name(i): item for i, item in enumerate(items)})]

    def _reading(self, document: dict[str, Any]) -> Reading:
        if len(document) <= limits.FIELDS_PER_SAMPLE and _FLAT.issuperset(
            map(type, document.values())
        ):
            return Reading(document)
        fields: dict[str, Any] = {}
        flatten(document, "", fields)
        return Reading(fields)
