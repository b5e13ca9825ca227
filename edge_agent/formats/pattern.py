"""Lines that the config describes, with a pattern of named fields.

A pattern is no regular expression. Every field has a longest length and nothing that has matched
is tried again, so the time is at most the line's length times the pattern's.
"""

import re
from collections.abc import Sequence
from typing import Any

from ..api.errors import SettingError
from ..api.format import BadPayload, Format, Label, Quantity, Reading
from ..api.options import REQUIRED, Options, option
from ..common.error_words import suggest
from .numbers import to_number
from .units import stated_unit
from .wrapping import decode_loosely

LONGEST_LINE, LONGEST_PATTERN = 1024, 1024
_SPACE = r"\s{0,64}+"
_NUMBER = (
    r"(?>(?:[-+] {0,16}+)?(?:\d{1,40}+(?:%s\d{0,40}+)?|\.\d{1,40}+)(?:[eE][-+]?\d{1,3}+)?"
    r"|(?i:-?(?:nan|inf|ovf|null))\b|-{2,8}+)(?!\.?\d)"
)
#: Fields with a shape of their own. Those of the other kinds run up to whatever follows them.
_SHAPES = {
    "": _NUMBER % r"\.",
    "comma": _NUMBER % ",",
    "grouped": r"(?>[-+]?\d{1,40}+(?:,\d{3}){0,12}+(?:\.\d{1,40}+)?)",
    "hex": r"(?:0[xX])?+[\dA-Fa-f]{1,16}+",
    "unit": r"(?:[^\s\d,;|()\[\]][^\s,;|()\[\]]{0,15}+)?+",
}
KINDS = (*filter(None, _SHAPES), "text", "name")
_PIECE = re.compile(r"\{(?P<name>[^{}:]*)(?::(?P<kind>[^{}]*))?\}|(?P<space>\s+)|\{\{|\}\}|.", re.S)


class Pattern:
    def __init__(self, text: str) -> None:
        if len(text) > LONGEST_PATTERN:
            raise SettingError("pattern", f"is over {LONGEST_PATTERN:,} characters")
        #: The name and kind of each group.
        self._fields: list[tuple[str, str]] = []
        # Each stretch begins with one field of no fixed shape, but for the first.
        stretches = [""]
        for piece in _PIECE.finditer(text.strip()):
            name, kind = piece["name"], piece["kind"] or ""
            if name is None:
                if piece[0] in "{}":
                    raise SettingError("pattern", f"has a lone {piece[0]}; write it twice")
                stretches[-1] += _SPACE if piece["space"] else re.escape(piece[0][0])
                continue
            self._check(name, kind)
            self._fields.append((name, kind))
            if kind.isdecimal():
                stretches[-1] += f"(.{{{int(kind)}}})"
            elif name and kind in _SHAPES:
                # What skips anything must not stop in the middle of a number.
                whole = r"(?:(?=[-+])|(?<![\d.]))" * stretches[-1].endswith("*?)")
                stretches[-1] += f"{_SPACE}{whole}({_SHAPES[kind]})"
            else:
                stretches.append(r"(\S.*?)" if name else "(.*?)")
        stretches[-1] += r"\Z"
        if not any(name and kind not in ("unit", "text", "name") for name, kind in self._fields):
            raise SettingError("pattern", "needs a field for a number, such as {temp}")
        self._line = re.compile("".join(f"(?>{stretch})" for stretch in stretches), re.A | re.S)

    def fields(self, line: str) -> dict[str, float | str] | None:
        if not (match := self._line.match(line)):
            return None
        found = [(*field, text) for field, text in zip(self._fields, match.groups(), strict=True)]
        units = {name: stated_unit(text) for name, kind, text in found if kind == "unit"}
        prefix = "".join(f"{text.strip()}." for _, kind, text in found if kind == "name")
        fields: dict[str, float | str] = {}
        for name, kind, text in found:
            if name and kind in ("text", "name"):
                fields[name] = text.strip() if name == "time" else Label(text.strip())
            elif name and kind != "unit":
                spelled = text.replace(" ", "").replace(",", "" if kind == "grouped" else ".")
                number = float(int(text, 16)) if kind == "hex" else to_number(spelled)
                if number is None and spelled.strip("-"):
                    return None
                value = float("nan") if number is None else number
                fields[prefix + name] = Quantity(value, units[name]) if name in units else value
        return fields

    def _check(self, name: str, kind: str) -> None:
        if kind and kind not in KINDS and not (kind.isdecimal() and int(kind) <= LONGEST_LINE):
            raise SettingError("pattern", f"{kind!r} is no width or kind; {suggest(kind, KINDS)}")
        is_unit = kind == "unit"
        if name and any(n == name and (k == "unit") == is_unit for n, k in self._fields):
            raise SettingError("pattern", f"has the field {name!r} twice")


class PatternOptions(Options):
    pattern: str | Sequence[str] = option(
        REQUIRED, 'a whole line, such as "T={temp} H={humidity}%"; or a list, tried in turn'
    )

    def check(self) -> None:
        if not self.patterns:
            raise SettingError("pattern", "must hold at least one pattern")

    @property
    def patterns(self) -> list[Pattern]:
        return list(map(Pattern, [self.pattern] if isinstance(self.pattern, str) else self.pattern))

    @property
    def names_fields(self) -> bool:
        return True


class PatternFormat(Format):
    """Lines of text, as the config describes them."""

    name = "pattern"
    Options = PatternOptions
    options: PatternOptions

    def __init__(self, options: Any = None) -> None:
        super().__init__(options)
        self._patterns = self.options.patterns

    def parse(self, payload: bytes) -> list[Reading]:
        if len(payload) > LONGEST_LINE:
            raise BadPayload(f"a pattern reads lines of up to {LONGEST_LINE:,} bytes")
        line = decode_loosely(payload)
        for pattern in self._patterns:
            if fields := pattern.fields(line):
                return [Reading(fields)]
        raise BadPayload("it does not fit the pattern")
