"""Brings a checkpoint of any format to the present one, a step at a time."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from ..config.streams import StreamConfig

#: A checkpoint's `format`. That of format 1 has no such key, and those of 3 and 4 say 2.
PRESENT = 6
#: By the `format` that each starts from, the module whose `upgrade` takes the next step.
STEPS = {1: "format_1", 2: "format_4", 5: "format_5"}
#: It starts the id of an incident or an answer whose own was not stored.
UNKNOWN_ID = "earlier"


def upgraded(state: Mapping[str, Any], config: StreamConfig) -> Mapping[str, Any]:
    while (version := state.get("format", 1)) != PRESENT:
        # Imported late, since most starts need none.
        state = import_module(f".{STEPS[version]}", __package__).upgrade(state, config)
    return state
