"""Registers the built-in sources."""

from ..api.source import Source
from ..hookspecs import hookimpl
from .formula import FormulaSource
from .modbus.source import ModbusSource
from .serial_port import SerialSource
from .sparkplug.source import SparkplugSource
from .topic import TopicSource


@hookimpl
def edge_agent_sources() -> list[type[Source]]:
    return [SerialSource, TopicSource, ModbusSource, FormulaSource, SparkplugSource]
