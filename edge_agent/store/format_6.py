"""Turns format 6 into format 7, in which a stream knows of `away` and of a sensor's new ids."""

import math
from collections.abc import Mapping
from typing import Any

from ..config.streams import StreamConfig

Saved = Mapping[str, Any]


def upgrade(saved: Saved, config: StreamConfig) -> dict[str, Any]:
    return {**upgrade_entry(saved), "format": 7, "stream": upgrade_entry(saved["stream"])}


def upgrade_entry(entry: Saved) -> Saved:
    """Of the journal, which has its incidents where a checkpoint's stream does."""
    new = dict(entry)
    if incidents := entry.get("incidents"):
        new["incidents"] = incidents | {"table": incidents["table"] | {"away_until": -math.inf}}
    if "mixture" in (router := entry.get("router", {})):
        new["router"] = router | {"mixture": router["mixture"] | {"first_ids": {}}}
    return new
