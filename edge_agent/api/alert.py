"""An alert is the JSON object that subscribers receive."""

from typing import Any, Literal, TypeAlias

Alert: TypeAlias = dict[str, Any]

EVENT_TYPES = (
    "change",
    "review",
    "outlier",
    "stale",
    "stuck",
    "recovered",
    "suppressed",
    "dropped",
    "refused",
    "worsened",
)
Severity = Literal["info", "warning", "critical"]
SEVERITIES: tuple[Severity, ...] = ("info", "warning", "critical")
