"""Registers the built-in formats."""

from ..api.format import Format
from ..hookspecs import hookimpl
from .auto import AutoFormat
from .binary import BinaryFormat, Pms5003Format, Sds011Format
from .influx import InfluxFormat
from .json_payload import JsonFormat
from .nmea import NmeaFormat
from .senml import SenmlFormat
from .text import TextFormat


@hookimpl
def edge_agent_formats() -> list[type[Format]]:
    text = [AutoFormat, TextFormat, InfluxFormat, NmeaFormat, JsonFormat, SenmlFormat]
    return [*text, BinaryFormat, Pms5003Format, Sds011Format]
