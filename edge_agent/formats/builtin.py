"""Registers the built-in formats."""

from ..api.format import Format
from ..hookspecs import hookimpl
from .auto import AutoFormat
from .json_payload import JsonFormat
from .text import TextFormat


@hookimpl
def edge_agent_formats() -> list[type[Format]]:
    return [AutoFormat, TextFormat, JsonFormat]
