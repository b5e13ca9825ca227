"""What a config would cost the streams that are stored, before an agent takes it."""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing
from typing import Any

from .. import codec
from ..common.dates import SECONDS
from ..common.text import counted
from ..config.load import Config
from ..config.streams import StreamConfig
from ..daemon.saving.resuming import losses
from ..incidents.wording import duration
from ..intake.selection import Selection
from ..store.database import Database
from ..store.migrations import upgraded
from ..store.store import FILE_NAME

MOST_LINES = 20


def edit_costs(config: Config) -> list[str]:
    """Lines for the user; none if nothing is stored."""
    path = config.state_dir / FILE_NAME
    try:
        if not path.exists():
            return []
        with closing(Database(path, read_only=True)) as database:
            lines = list(_costs(database, config))
    except (sqlite3.Error, OSError, ValueError) as error:
        return [f"What this would cost of the learning in {path} is not known: {error}"]
    more = [f"and {len(lines) - MOST_LINES} more"] * (len(lines) > MOST_LINES)
    if not lines:
        return ["With this config, all that has been learned is kept."]
    return ["With this config:", *(f"  {line}" for line in [*lines[:MOST_LINES], *more])]


def _costs(database: Database, config: Config) -> Iterator[str]:
    tables = {stream.table.name: stream for stream in config.streams}
    for entry in database.entries():
        if entry not in tables:
            yield f"{entry} is not in it, and is not watched; its learning is kept for its return"
            continue
        for checkpoint in database.checkpoints(entry, None):
            if not checkpoint.is_replaced:
                state = upgraded(codec.decode(checkpoint.state), tables[entry])
                yield from (
                    f"{checkpoint.stream}: {one}" for one in _of_stream(state, tables[entry])
                )


def _of_stream(state: Mapping[str, Any], config: StreamConfig) -> Iterator[str]:
    lost, channels, selection = (
        losses(state, config),
        state["stream"]["channels"],
        Selection(config),
    )
    names = [channel["name"] for channel in channels]
    for channel in channels:
        name, scales = channel["name"], channel["memory"]["scales"]
        learned = max(SECONDS[scale] * len(one["closed"]["start"]) for scale, one in scales.items())
        if name in lost and not (learned or channel["count"]):
            yield f"{name} starts afresh, since `{lost[name]}` has changed, and had learned nothing"
        elif name in lost:
            amount = duration(learned) if learned else counted(channel["count"], "sample")
            yield f"{name} loses {amount} of learning, since `{lost[name]}` has changed"
        elif why := selection.why_not(name, names):
            yield f"{name} is not watched ({why}); its learning is kept"
    saved = {(one["use"], one["options"]) for one in state["stream"]["detection"]["detectors"]}
    new = [
        c.plugin.name
        for c in config.detectors
        if c.wiring.learns and (c.plugin.name, c.identity["options"]) not in saved
    ]
    if new and len(lost) < len(names):
        yield f"{', '.join(dict.fromkeys(new))} must learn again, from what the stream remembers"
