"""Which fields are signals, and how their values are scaled."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from ..api.arrays import Floats
from ..common import capacity
from ..common.error_words import suggest
from ..config.streams import StreamConfig
from ..config.tables import StreamTable
from ..config.values import for_channel, matches
from ..formats.units import stated_unit, unit_in_name
from .housekeeping import housekeeping, names_who_or_when

#: The settings that may be a table by channel.
BY_CHANNEL = ("min_change", "scale", "offset", "unit", "above", "below")
OF_STATES = ("states", "bad")
MOST_LEFT_OUT, MOST_LISTED = 512, 16
#: Why fields are left out, where that is not news to the user.
WHO_OR_WHEN, TEXT = "an id or a time", "text, or true and false; see `states`"
IGNORED, NOT_LISTED = "`ignore` names it", "`channels` does not name it"


def _patterns(table: StreamTable, keys: Iterable[str]) -> Iterator[str]:
    for key, setting in ((key, getattr(table, key)) for key in keys):
        yield from (
            setting if isinstance(setting, Mapping if key == "bad" else Mapping | tuple) else ()
        )


class Selection:
    def __init__(self, config: StreamConfig) -> None:
        self._table = table = config.table
        split_by = table.split_by
        self.split_by = (split_by,) if isinstance(split_by, str) else tuple(split_by)
        self.is_choosy = bool(table.channels or table.ignore)
        self._is_identity = (table.scale, table.offset, table.missing) == (1.0, 0.0, ())
        self._takes_all = config.format.names_fields or (
            config.source and config.source.names_fields
        )
        #: A setting for one channel shows that the user wants it.
        tables = table, *(device.table for device in config.devices.values())
        self._mentioned = [n for one in tables for n in _patterns(one, BY_CHANNEL) if n != "*"]
        self._mentioned += [
            name for one in config.detectors for ns in one.named_channels.values() for name in ns
        ]
        named = (*table.channels, *table.ignore, *self._mentioned, *self.split_by, table.time)
        self.names_positions = any(re.search(r"(^|\.)\d+\.", name) for name in named)
        #: By name, why a field is not watched.
        self.left_out: dict[str, str] = {}

    def why_not(self, name: str, beside: Collection[str] = (), known_as: str = "") -> str:
        """Why a number is not watched, or nothing. Its format may know it as housekeeping."""
        why = self._reason(name, beside, known_as)
        if why:
            self.note(name, why)
        return why

    def why_not_topic(self, level: str) -> str:
        """For a bare value, by the level of its topic that a wildcard matched."""
        why = "" if self._table.channels else self._reason(level, (), "")
        return self.why_not(level) if is_housekeeping(why) else ""

    def note(self, name: str, why: str) -> None:
        if len(self.left_out) < MOST_LEFT_OUT:
            self.left_out.setdefault(name[: capacity.NAME_LENGTH], why)

    def wanted_unit(self, name: str) -> str:
        """The unit that a channel's readings are to be converted to, if any."""
        return "" if self._is_scaled(name) else stated_unit(for_channel(self._table.unit, name, ""))

    def unit(self, name: str, from_payload: str) -> str:
        """Of a channel's values once they are scaled."""
        if configured := for_channel(self._table.unit, name, ""):
            return configured
        return "" if self._is_scaled(name) else from_payload or unit_in_name(name)

    def may_be_state(self, name: str) -> bool:
        is_taken = name == self._table.time or name in self.split_by
        return len(name) <= capacity.NAME_LENGTH and not is_taken

    def convert(self, names: list[str], values: Floats, states: Collection[str] = ()) -> Floats:
        """Blank the values that mean "missing", and scale the others but for those of states."""
        if self._is_identity:
            return values
        scales = [for_channel(self._table.scale, name, 1.0) for name in names]
        offsets = [for_channel(self._table.offset, name, 0.0) for name in names]
        with np.errstate(over="ignore"):
            read = np.where(np.isin(values, self._table.missing), np.nan, values) * scales + offsets
        return np.where([name in states for name in names], values, read) if states else read

    def _is_scaled(self, name: str) -> bool:
        return abs(for_channel(self._table.scale, name, 1.0)) != 1

    def _reason(self, name: str, beside: Collection[str], known_as: str) -> str:
        table = self._table
        if len(name) > capacity.NAME_LENGTH:
            return f"its name is over {capacity.NAME_LENGTH} characters"
        if any(matches(name, pattern) for pattern in table.ignore):
            return IGNORED
        if name in table.channels:
            return ""
        if name == table.time or name in self.split_by or names_who_or_when(name):
            return WHO_OR_WHEN
        if table.channels:
            return "" if any(matches(name, pattern) for pattern in table.channels) else NOT_LISTED
        if self._takes_all or any(matches(name, pattern) for pattern in self._mentioned):
            return ""
        return known_as or housekeeping(name, beside)


def is_housekeeping(why: str) -> bool:
    return why not in ("", WHO_OR_WHEN, TEXT, IGNORED, NOT_LISTED)


def by_reason(left_out: Mapping[str, str]) -> Iterator[str]:
    """Such as `rssi, snr (the radio link)`."""
    for reason in dict.fromkeys(left_out.values()):
        names = [name for name, why in left_out.items() if why == reason]
        more = f" and {len(names) - MOST_LISTED} more" * (len(names) > MOST_LISTED)
        yield f"{', '.join(names[:MOST_LISTED])}{more} ({reason})"


def misspelt_channels(table: StreamTable, names: list[str], keys: Iterable[str]) -> Iterator[str]:
    """A warning for each channel that one of these settings names and no field matches."""
    for key in keys:
        for pattern in _patterns(table, [key]):
            if not any(matches(name, pattern) for name in names):
                yield f"{key} names no channel {pattern!r}; {suggest(pattern, names)}"
