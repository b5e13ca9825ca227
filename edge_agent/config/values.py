"""Reads the settings that take several forms: durations, and values by channel."""

import re
from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import TypeVar

from ..api.errors import SettingError

T = TypeVar("T", float, str)

_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 604_800}
_SECONDS |= {
    word + plural: _SECONDS[word[0]]
    for word in ("sec", "second", "min", "minute", "hr", "hour", "day", "week")
    for plural in ("", "s")
}
_PERIOD_WORDS = {"hourly": "1h", "daily": "1d", "weekly": "1w", "day": "1d", "week": "1w"}


def seconds(duration: float | str | None, key: str = "") -> float:
    """Seconds, from a number or text such as "90s", "15m", "1d" or "daily". Unset is 0."""
    if not isinstance(duration, str):
        return duration or 0.0
    match = re.fullmatch(r"(\d+\.?\d*) ?([a-z]*)", _PERIOD_WORDS.get(duration, duration))
    if not match or (match[2] or "s") not in _SECONDS or not float(match[1]):
        raise SettingError(
            key, f'must be a duration such as "90s", "15m" or "1d", not {duration!r}'
        )
    return float(match[1]) * _SECONDS[match[2] or "s"]


def for_channel(setting: T | Mapping[str, T], channel: str, default: T) -> T:
    """A setting that is one value, or a table by channel name or pattern."""
    if not isinstance(setting, Mapping):
        return setting
    patterns = (value for pattern, value in setting.items() if matches(channel, pattern))
    return setting.get(channel, next(patterns, default))


def matches(channel: str, pattern: str) -> bool:
    """By its whole name, by a pattern with * and ?, or by the last parts of its path."""
    name, wanted = channel.casefold(), pattern.casefold()
    return name.endswith((f".{wanted}", f":{wanted}", f"/{wanted}")) or fnmatchcase(
        name, wanted.replace("[", "[[]")
    )
