"""Channels that are a flag or a text. In a block, each is the number of its text in a list."""

import math
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any
from urllib.parse import unquote

from ..config.streams import StreamConfig
from ..config.values import for_channel, matches
from ..formats.names import spelled
from ..formats.numbers import MISSING_WORDS, to_quantity
from .alarms import LOW_BATTERY, NO, YES, Alarm, alarm_named

#: A channel keeps so many texts, and as many again that are bad. Further ones count as one.
MOST_TEXTS, LONGEST_TEXT = 32, 80
OTHER, OTHER_BAD = "another text", "another bad text"
#: Of a number these mean that there is none. As a fault code, they say that all is well.
_NO_READING = MISSING_WORDS - {"none", "nil", "-", "--", "---"}
_ENDS_OF_TOPICS = ("state", "status", "value")

#: By channel.
Texts = Mapping[str, Sequence[str]]


def text_of(value: object) -> str:
    """Empty if it is missing."""
    text = str(value).lower() if isinstance(value, bool) else spelled(value).strip()
    return "" if text.lower() in _NO_READING else text[:LONGEST_TEXT]


class StateRules:
    """Which of a stream's fields are states, and which of their values are bad."""

    def __init__(self, config: StreamConfig, stream: str) -> None:
        self._table = table = config.for_stream(stream).table
        self._subject = _subject(config, stream)
        named = () if isinstance(table.states, bool) else table.states
        with_bad = table.bad if isinstance(table.bad, Mapping) else ["value"] * (table.bad != ())
        self._declared = (*named, *with_bad)
        self._listed = tuple(name for name in table.channels if not {"*", "?"} & set(name))
        #: As with a Modbus coil, the user has described each field, and so wants them all.
        self._takes_all = bool(config.source and config.source.names_fields and not table.channels)

    @property
    def is_bare(self) -> bool:
        """Whether the user has said that a whole payload is a state."""
        return self._is_among("value", [pattern for pattern in self._declared if pattern != "*"])

    def is_declared(self, name: str) -> bool:
        """Then even a number is a state."""
        return self._is_among(name, self._declared)

    def is_asked_for(self, name: str) -> bool:
        return self._takes_all or self.is_declared(name) or self._is_among(name, self._listed)

    def may_be_watched(self, name: str) -> bool:
        table = self._table
        if not (self._declared or self._listed or self._takes_all or self.alarm(name)):
            return False
        if table.states is False or self._is_among(name, table.ignore):
            return False
        is_chosen = not table.channels or self._is_among(name, table.channels)
        has_bad_values = bool(self.alarm(name) or self._bad_values(name))
        return self.is_asked_for(name) or (is_chosen and has_bad_values)

    def alarm(self, name: str) -> Alarm | None:
        return alarm_named(self._subject if name == "value" else name)

    def is_named_bad(self, name: str, text: str) -> bool:
        text = text.casefold()
        return text == OTHER_BAD or any(
            text in (YES if value else NO)
            if isinstance(value, bool)
            else fnmatchcase(text, spelled(value).casefold().replace("[", "[[]"))
            for value in self._bad_values(name)
        )

    def named_bad(self, name: str) -> list[str]:
        """A text for each value that `bad` lists for it."""
        return [
            spelled(value).replace("*", "").replace("?", "0") for value in self._bad_values(name)
        ]

    def is_alarm_value(self, name: str, text: str) -> bool:
        alarm, text = self.alarm(name), text.casefold()
        if not (alarm and (text in alarm.raised or alarm.is_clear(text))):
            return False
        # One that the user treats as a number stays a number.
        limits = (self._table.limit(key, name) for key in ("above", "below"))
        is_measured = for_channel(self._table.min_change, name, 0.0) or set(limits) != {None}
        return not text.isdigit() or (alarm.takes_numbers and not is_measured)

    def _bad_values(self, name: str) -> list[Any]:
        bad: Any = self._table.bad
        lists = bad.items() if isinstance(bad, Mapping) else [("*", bad)]
        return [
            value
            for pattern, values in lists
            if self._is_among(name, [pattern])
            for value in (values if isinstance(values, list | tuple) else [values])
        ]

    def _is_among(self, name: str, patterns: Sequence[str]) -> bool:
        names = (name, self._subject) if name == "value" else (name,)
        return any(matches(one, pattern) for pattern in patterns for one in names)


class States:
    """The texts of one stream's states."""

    def __init__(self, rules: StateRules) -> None:
        self.rules = rules
        self.texts: dict[str, list[str]] = {}
        #: It rises whenever `texts` changes.
        self.version = 0

    def is_state(self, name: str, value: object, *, was_number: bool = False) -> bool:
        """By this value too, since a sensor may send a word before its first number."""
        rules = self.rules
        if not rules.may_be_watched(name):
            return False
        if not (text := text_of(value)):
            return name in self.texts
        if rules.is_declared(name):
            return True
        number = to_quantity(text)
        is_word, alarm = number is None or math.isnan(number), rules.alarm(name)
        if name in self.texts and (
            is_word or (alarm and (alarm.what == LOW_BATTERY or alarm.takes_any_text))
        ):
            return True
        if was_number and name not in self.texts:
            return False
        is_wanted = is_word and (rules.is_asked_for(name) or rules.is_named_bad(name, text))
        return is_wanted or rules.is_alarm_value(name, text)

    def meant(self, name: str, value: float | str) -> float | str:
        """A device with no fault may send an empty text for it."""
        alarm = self.rules.alarm(name) if value == "" else None
        return "none" if alarm and alarm.takes_any_text else value

    def takes_bare(self, text: str) -> bool:
        if text[:1] in ("{", "[") or not self.is_state("value", text):
            return False
        return (
            self.rules.is_bare
            or "value" in self.texts
            or self.rules.is_alarm_value("value", text)
            or text.casefold() in (YES | NO) - {"0", "1"}
        )

    def code(self, name: str, value: object) -> float:
        if not (text := text_of(value)):
            return math.nan
        texts = self.texts.setdefault(name, [])
        if text in texts:
            return float(texts.index(text))
        known = [one.casefold() for one in texts]
        if text.casefold() not in known and len(texts) >= MOST_TEXTS:
            is_bad = self.rules.is_named_bad(name, text)
            if not (is_bad or self.rules.is_alarm_value(name, text)):
                text = OTHER
            elif is_bad and len(texts) >= 2 * MOST_TEXTS:
                text = OTHER_BAD
        if text.casefold() in known:
            return float(known.index(text.casefold()))
        texts.append(text)
        self.version += 1
        return len(texts) - 1.0

    def forget(self, name: str) -> None:
        del self.texts[name]
        self.version += 1

    def copy_of_texts(self) -> Texts:
        return {name: tuple(texts) for name, texts in self.texts.items()}


def _subject(config: StreamConfig, stream: str) -> str:
    """What a payload that is one bare value is of: the end of its topic, or its stream's name."""
    device = list(map(unquote, stream.removeprefix(config.table.name).split(".")[1:]))
    levels = [config.table.name]
    for level in str(config.given.get("topic", "")).split("/"):
        levels += {"+": device[:1], "#": device}.get(level, [level])
        device = device[level == "+" :]
    telling = [one for one in levels if one and one.lower() not in _ENDS_OF_TOPICS]
    return "/".join(telling[-2:] if telling and telling[-1].isdigit() else telling[-1:])
