"""Brings a checkpoint of any format to the present one, a step at a time."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any

from ..config.streams import StreamConfig

#: A checkpoint's `format`. That of format 1 has no such key, and those of 3 and 4 say 2.
PRESENT = 9
#: By the `format` that each starts from, the module whose `upgrade` takes the next step.
STEPS = {1: "format_1", 2: "formats_2_to_4"} | {old: f"format_{old}" for old in range(5, PRESENT)}
#: It starts the id of an incident or an answer whose own was not stored.
UNKNOWN_ID = "earlier"

Saved = Mapping[str, Any]


def upgraded(state: Mapping[str, Any], config: StreamConfig) -> Mapping[str, Any]:
    while (version := state.get("format", 1)) != PRESENT:
        state = _step(STEPS[version]).upgrade(state, config)
    return state


def upgraded_entry(entry: Mapping[str, Any], version: int, checkpoint: Saved) -> Saved:
    """Of the journal of a checkpoint that had that `format`, and is upgraded."""
    if version < 5:  # That step makes its incidents with the present classes.
        entry, version = _step("formats_2_to_4").upgrade_entry(entry, checkpoint), 6
    for old in range(version, PRESENT):
        entry = _step(STEPS[old]).upgrade_entry(entry)
    return entry


def completion(version: int) -> Callable[[Any], None]:
    """Works out, on the stream that has been restored, what that format did not store."""
    return _step("formats_2_to_4").complete if version < 5 else lambda stream: None


def _step(name: str) -> Any:
    """Imported late, since most starts need none."""
    return import_module(f".{name}", __package__)
