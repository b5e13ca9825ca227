"""Which fields are signals, and how their values are scaled."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from ..api import limits
from ..api.arrays import Floats
from ..api.errors import suggest
from ..config.tables import StreamTable, for_channel, matches

_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")
_UNIT_IN_BRACKETS = re.compile(r"\s*[(\[].*[)\]]$")
TIME_WORDS = frozenset({"time", "timestamp", "datetime", "date", "ts", "epoch", "unixtime", "utc"})
TIME_NAMES = TIME_WORDS | {"millis", "micros", "elapsed", "seconds", "zeit", "datum", "fecha"}
TIME_UNITS = frozenset({"s", "sec", "ms", "us", "ns", "unix", "utc", "local", "stamp", "iso"})
#: A field whose name ends in one of these says who or when, and measures nothing.
NOT_SIGNAL_WORDS = frozenset(
    {"id", "uid", "uuid", "mac", "serial", "sn", "addr", "address", "version", "ver", "firmware"}
    | {"seq", "sequence", "crc", "checksum", "timestamp", "ts", "epoch", "seen", "at", "idx"}
)
NOT_SIGNAL_NAMES = TIME_NAMES | {"index", "channel", "protocol", "model", "port", "baud", "node"}
#: The settings that may be a table by channel.
BY_CHANNEL = ("min_change", "scale", "offset", "unit")


def words(name: str) -> list[str]:
    """The words of the last part of a path, less any unit in brackets."""
    leaf = _UNIT_IN_BRACKETS.sub("", name[-limits.NAME_LENGTH :]).rpartition(".")[2]
    return [word.lower() for word in _WORD_BREAK.split(leaf) if word]


def names_a_time(name: str) -> bool:
    parts = words(name)
    rest = [word for word in parts if word not in TIME_NAMES]
    return len(rest) < len(parts) and all(word in TIME_UNITS for word in rest)


def names_a_signal(name: str) -> bool:
    parts = words(name) or [name]
    is_label = parts[-1] in NOT_SIGNAL_WORDS or "".join(parts) in NOT_SIGNAL_NAMES
    return not is_label and not names_a_time(name)


class Selection:
    def __init__(self, table: StreamTable) -> None:
        self._table = table
        split_by = table.split_by
        self.split_by = (split_by,) if isinstance(split_by, str) else tuple(split_by)
        self.is_choosy = bool(table.channels or table.ignore)
        self._is_identity = (table.scale, table.offset, table.missing) == (1.0, 0.0, ())

    def watches(self, name: str) -> bool:
        table = self._table
        if len(name) > limits.NAME_LENGTH or any(matches(name, p) for p in table.ignore):
            return False
        if name in table.channels:
            return True
        if name == table.time or name in self.split_by or not names_a_signal(name):
            return False
        return not table.channels or any(matches(name, p) for p in table.channels)

    def convert(self, names: list[str], values: Floats) -> Floats:
        """Blank the values that mean "missing", and scale the others."""
        if self._is_identity:
            return values
        scales = [for_channel(self._table.scale, name, 1.0) for name in names]
        offsets = [for_channel(self._table.offset, name, 0.0) for name in names]
        with np.errstate(over="ignore"):
            return np.where(np.isin(values, self._table.missing), np.nan, values) * scales + offsets


def misspelt_channels(table: StreamTable, names: list[str], keys: Iterable[str]) -> Iterator[str]:
    """A warning for each channel that one of these settings names and no field matches."""
    for key in keys:
        setting = getattr(table, key)
        for pattern in () if isinstance(setting, float | str) else setting:
            if not any(matches(name, pattern) for name in names):
                yield f"{key} names no channel {pattern!r}; {suggest(pattern, names)}"
