"""What all that the agent publishes has in common."""

import json
from typing import Any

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
    "reminder",
    "site",
    "heartbeat",
)
#: Those that open an incident; and all that are the first word of something.
OPENINGS = ("change", "stuck", "stale")
FIRST_ALERTS = (*OPENINGS, "outlier")
#: How an incident ends.
BACK, ACCEPTED, RELEARNED, FORGOTTEN = "back", "accepted", "relearned", "forgotten"
#: The stream name and the types of alerts about the agent itself.
OWN_STREAM, OWN_EVENT_TYPES = "_agent", ("dropped", "refused")


def encode(alert: dict[str, Any]) -> str:
    return json.dumps(alert, allow_nan=False)
