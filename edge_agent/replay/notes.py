"""Says why a replay may have reported less than its user expects."""

from collections.abc import Iterator, Mapping

from ..api.errors import suggest
from ..conditioning.season import unused_period
from ..config.tables import StreamTable, matches
from ..stream import Stream


def reasons_for_silence(table: StreamTable, stream: Stream) -> Iterator[str]:
    if stream.rows <= table.warmup:
        yield f"its {stream.rows} samples were not watched, since the warm-up takes {table.warmup}"
    names = stream.channel_names
    if stream.has_unused_period:
        yield unused_period(table.period)
    for key in ("min_change", "scale", "offset"):
        setting = getattr(table, key)
        for pattern in setting if isinstance(setting, Mapping) else ():
            if not any(matches(name, pattern) for name in names):
                yield f"{key} names no channel {pattern!r}; {suggest(pattern, names)}"
