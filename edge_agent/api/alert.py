"""An alert is the JSON object that subscribers receive."""

from typing import Any, Literal, TypeAlias

Alert: TypeAlias = dict[str, Any]

Severity = Literal["info", "warning", "critical"]
SEVERITIES: tuple[Severity, ...] = ("info", "warning", "critical")
