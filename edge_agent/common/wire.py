"""What all that the agent publishes has in common."""

import json
from typing import Any

SCHEMA_VERSION = 1
#: The stream name and the types of alerts about the agent itself.
OWN_STREAM, OWN_EVENT_TYPES = "_agent", ("dropped", "refused")


def encode(alert: dict[str, Any]) -> str:
    return json.dumps(alert, allow_nan=False)
