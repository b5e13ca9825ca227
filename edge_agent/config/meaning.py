"""Whether an edit of a `[[stream]]` table changes what a channel's readings mean."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

from ..common.topics import overlap
from .values import for_channel

#: The keys that bear on what a stream's readings are.
KEYS = (
    *("serial", "topic", "modbus", "registers", "meters", "format", "channels", "ignore"),
    *("split_by", "scale", "offset", "unit", "missing", "time", "warmup"),
)
#: These may describe each channel apart.
LAYOUTS = ("format", "registers", "meters")


def fingerprint(given: Mapping[str, Any]) -> str:
    """From the table as written, so that a new release's new defaults reset nothing."""
    return json.dumps({key: given[key] for key in KEYS if key in given}, sort_keys=True)


def other_devices(old: Mapping[str, Any], new: Mapping[str, Any]) -> str:
    """The key whose edit makes its streams those of other devices, if any."""
    if "topic" in old and "topic" in new and not overlap(old["topic"], new["topic"]):
        return "topic"
    fields = (
        [one] if isinstance(one, str) else one
        for one in (t.get("split_by", []) for t in (old, new))
    )
    return "" if list(next(fields)) == list(next(fields)) else "split_by"


def other_meaning(old: Mapping[str, Any], new: Mapping[str, Any], channel: str) -> str:
    """The key whose edit gives that channel other values for the same thing, if any."""
    for key, default in (("scale", 1.0), ("offset", 0.0)):
        if (
            len({for_channel(table.get(key, default), channel, default) for table in (old, new)})
            > 1
        ):
            return key
    # Readings are converted to it. Where there was none or is none, it is only a label.
    before, after = (for_channel(table.get("unit", ""), channel, "") for table in (old, new))
    if before and after and before != after:
        return "unit"
    changed = (
        key for key in LAYOUTS if _layout(old.get(key), channel) != _layout(new.get(key), channel)
    )
    return next(changed, "")


def _layout(setting: Any, channel: str) -> Any:
    """What a format's options or a list of registers say of one channel; or else all of it."""
    if not isinstance(setting, Mapping | list):
        return None  # A format by its name alone, which takes values as they are written.
    if own := list(_naming(setting, channel)):
        shared = setting.items() if isinstance(setting, Mapping) else ()
        return own, {key: value for key, value in shared if not isinstance(value, Mapping | list)}
    return setting if isinstance(setting, list) or setting.keys() - {"use"} else None


def _naming(node: Any, channel: str) -> Iterator[Any]:
    if isinstance(node, Mapping) and (node.get("name") == channel or channel in node):
        yield node.get(channel, node)
    elif isinstance(node, Mapping | list):
        for inner in node.values() if isinstance(node, Mapping) else node:
            yield from _naming(inner, channel)
