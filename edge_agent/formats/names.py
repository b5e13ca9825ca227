"""What a field's name says about it."""

import re
from functools import lru_cache

from ..common import capacity

_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])")
_UNIT_IN_BRACKETS = re.compile(r"\s*[(\[].*[)\]]$")
TIME_WORDS = frozenset({"time", "timestamp", "datetime", "date", "ts", "epoch", "unixtime", "utc"})
TIME_NAMES = TIME_WORDS | {"millis", "micros", "elapsed", "seconds", "zeit", "datum", "fecha"}
TIME_UNITS = frozenset({"s", "sec", "ms", "us", "ns", "unix", "utc", "local", "stamp", "iso"})
#: A number under one of these could be of anything.
_ANY_VALUE = re.compile(r"_?(value\d*|val|v|state|reading|data|wert)", re.I)
#: Fields that say what was measured, and those that say by whom; the likeliest first.
WHAT_NAMES = (
    *("name", "label", "key", "field", "entity", "metric", "quantity", "parameter", "variable"),
    *("tag", "topic", "measurement", "sensor", "path", "type", "kind"),
)
WHO_NAMES = (
    *("id", "device", "probe", "node", "channel", "address", "addr", "mac", "eui", "station"),
    *("location", "model", "sender"),
)
UNIT_NAMES = ("unit", "units", "uom", "unit_of_measurement", "unitOfMeasurement")


@lru_cache(maxsize=1024)
def _words(name: str) -> tuple[str, ...]:
    leaf = _UNIT_IN_BRACKETS.sub("", name).removesuffix(".value").rpartition(".")[2]
    return tuple(word.lower() for word in _WORD_BREAK.split(leaf) if word)


def words(name: str) -> tuple[str, ...]:
    """The words of the last part of a path that says anything, less any unit in brackets."""
    return _words(name[-capacity.NAME_LENGTH :])


def names_a_time(name: str) -> bool:
    parts = words(name)
    rest = [word for word in parts if word not in TIME_NAMES]
    return len(rest) < len(parts) and all(word in TIME_UNITS for word in rest)


def names_any_value(name: str) -> bool:
    return bool(_ANY_VALUE.fullmatch(name))


def naming_rank(name: str) -> int | None:
    """For a field that tells sensors apart, its place among `WHAT_NAMES` and `WHO_NAMES`."""
    parts, known = words(name), WHAT_NAMES + WHO_NAMES
    if len(parts) > 1 and parts[-1] == "id":  # A message's or a gateway's id is no sensor's.
        parts = parts[:-1] if parts[-2] != "dev" else ("device",)
    return known.index(parts[-1]) if parts and parts[-1] in known else None


def spelled(label: object) -> str:
    """A field's value as a part of a name."""
    return str(int(label) if isinstance(label, float) and label.is_integer() else label)
