"""Turns format 5 into format 6, whose profiles have the range of an hour and of a day."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..config.streams import StreamConfig
from ..memory.kernels.fields import DAY_RANGE, HIGH_TENTH, HOUR_RANGE, LOW_TENTH
from ..memory.series import pack, unpack

Saved = Mapping[str, Any]


def upgrade(saved: Saved, config: StreamConfig) -> dict[str, Any]:
    stream = saved["stream"]
    # With no state, it learns from the profiles.
    detectors = [
        one | {"detector": one["detector"] | {"detector": None}} if one["use"] == "profile" else one
        for one in stream["detection"]["detectors"]
    ]
    new = {
        "channels": [one | {"memory": _memory(one["memory"])} for one in stream["channels"]],
        "detection": stream["detection"] | {"detectors": detectors},
    }
    return {**saved, "format": 6, "stream": {**upgrade_entry(stream), **new}}


def upgrade_entry(entry: Saved) -> Saved:
    """Of the journal, which has its incidents where a checkpoint's stream does."""
    return (
        {**entry, "incidents": _with_bands(entry["incidents"])} if "incidents" in entry else entry
    )


def _memory(memory: Saved) -> Saved:
    if "profiles" not in memory:
        return memory
    old = unpack(memory["profiles"]["packed"].tobytes(), HOUR_RANGE)
    new = np.vstack([old, old[HIGH_TENTH] - old[LOW_TENTH]])
    new[DAY_RANGE] = np.nan  # A bend stood in its place.
    packed = np.frombuffer(pack(new), np.uint8)
    return {**memory, "profiles": memory["profiles"] | {"packed": packed}}


def _with_bands(part: Any) -> Any:
    """A figure's gauge said only whether it went by the top hours."""
    if isinstance(part, list):
        return list(map(_with_bands, part))
    if not isinstance(part, dict):
        return part
    new = {key: _with_bands(value) for key, value in part.items() if key != "is_of_top"}
    return new | {"band": int(part["is_of_top"])} if "is_of_top" in part else new
