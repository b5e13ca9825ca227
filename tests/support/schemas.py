"""Every alert, status and health message that a test sees goes through these."""

import json
from importlib.resources import files

from jsonschema import Draft202012Validator

VALIDATORS = {
    name: Draft202012Validator(
        json.loads((files("edge_agent") / f"schemas/{name}.json").read_text())
    )
    for name in ("alert", "status", "health", "reply")
}


def check_alert(alert):
    VALIDATORS["alert"].validate(json.loads(json.dumps(alert, allow_nan=False)))
    return alert


def check_message(message):
    prefix, _, kind, *_ = [*message.topic.split("/"), "", ""]
    if prefix == "edge-agent" and kind == "status":
        VALIDATORS["status"].validate(message.payload.decode())
    elif prefix == "edge-agent" and kind in ("alerts", "health", "reply"):
        VALIDATORS[kind.removesuffix("s")].validate(json.loads(message.payload))
