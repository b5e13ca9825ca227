"""An alert is the JSON object that subscribers receive."""

from typing import Any, Literal, TypeAlias

Alert: TypeAlias = dict[str, Any]

Severity = Literal["info", "warning", "critical"]
SEVERITIES: tuple[Severity, ...] = ("info", "warning", "critical")


def is_graver(first: Severity, second: Severity) -> bool:
    return SEVERITIES.index(first) > SEVERITIES.index(second)


def graver(first: Severity, second: Severity) -> Severity:
    return first if is_graver(first, second) else second
