"""Makes a live stream of a checkpoint and its journal, in whichever format they were stored."""

import logging
from collections.abc import Iterator, Mapping
from typing import Any

from .. import codec
from ..config.streams import StreamConfig
from ..memory.usual import knows_a_day
from ..store.database import Checkpoint
from .live_stream import LiveStream, fingerprint

log = logging.getLogger(__name__)


def revive(
    checkpoint: Checkpoint, config: StreamConfig, agent: str
) -> tuple[LiveStream, Mapping[str, Any]] | None:
    """The stream and its router's state, or None if it was saved under other settings."""
    state = codec.decode(checkpoint.state)
    if "format" not in state:
        from ..store import format_1

        old = fingerprint(format_1.settings(state))
        state = format_1.upgrade(state, config) | {"fingerprint": old}
    if state["fingerprint"] != fingerprint(config.given):
        return None
    export = config.export_for(checkpoint.stream)
    if state.get("is_on_trial") and export and export.is_file():
        return None  # It holds little but the export, whose trial begins again.
    live, journal = LiveStream(config, agent, checkpoint.stream), list(_entries(checkpoint))
    live.set_state(state, journal)
    if (export := live.unread_export) and export.is_file():
        channels, rows = live.stream.channels, live.stream.rows
        if not any(knows_a_day(channel, rows) for channel in channels):
            return None
        log.info("%s knows over a day, so it does not learn from %s", checkpoint.stream, export)
    return live, [state, *journal][-1]["router"]


def _entries(checkpoint: Checkpoint) -> Iterator[Mapping[str, Any]]:
    try:
        yield from map(codec.decode, checkpoint.journal)
    except ValueError as error:
        log.error(
            "%s loses its latest samples, since a journal entry is lost: %s",
            checkpoint.stream,
            error,
        )
