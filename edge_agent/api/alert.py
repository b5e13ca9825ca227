"""An alert is the JSON object that subscribers receive."""

import json
from datetime import UTC, datetime, timedelta
from typing import Any, Literal, TypeAlias

Alert: TypeAlias = dict[str, Any]

SCHEMA_VERSION = 1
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
#: The stream name and the types of alerts about the agent itself.
OWN_STREAM, OWN_EVENT_TYPES = "_agent", ("dropped", "refused")
#: Dates are counted from this, since a 32-bit system's own functions end in 2038.
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def iso_time(seconds: float) -> str:
    moment = EPOCH + timedelta(seconds=round(seconds, 3))
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def encode(alert: Alert) -> str:
    return json.dumps(alert, allow_nan=False)
