"""What stands around the readings in a line: colour, a logger's prefix, and a checksum."""

import re
from typing import NamedTuple

from ..api.format import BadPayload
from ..common.text import OR_WINDOWS_1252
from .checksums import Proof, xor8

_NOT_TEXT = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\udc80-\udcff]")
_COLOUR = re.compile(r"\x1b\[[\d;]{0,20}[A-Za-z]")
#: Sketches print these in Latin-1 as often as in UTF-8.
_LATIN_1 = {0xDC00 + ord(letter): letter for letter in "°µ²³äöüÄÖÜßéèêàâçñåøæáíóú"}
_DATE = r"(?:\d{4}[-/]\d\d[-/]\d\d|\d\d?[./-]\d\d?[./-]\d\d(?:\d\d)?)"
_ZONE = r"(?:Z|[-+]\d\d:?\d\d)?"
TIME = rf"(?:{_DATE}[ T]\d\d?:\d\d(?::\d\d)?|\d\d?:\d\d:\d\d)(?:\.\d++)?(?: [AP]M\b)?{_ZONE}"
#: A time in brackets or bare; syslog's; a tick count in either brackets; a place in the code; the
#: time since the start; and a count of readings.
_PREFIX = re.compile(
    rf"""
    \[(?P<bracketed>{TIME})(?:,\d+)?\]\ *+
    | (?P<time>{TIME})(?:,\d{{3}}(?=\ ))?(?:\ ->|\ -|:|>)?\ ++(?![,;])
    | [A-Z][a-z]{{2}}\ [\ \d]\d\ \d\d:\d\d:\d\d\ \S{{1,64}}\ [\w.-]{{1,64}}(?:\[\d+\])?:\ ++
    | (?:[EWIDV]\ )?\([\d:.]++\)\ ++
    | \[[\ \d.:,]++(?:m?s)?\](?:\ ++|(?=[\[\w]))
    | (?:\[[EWIDVC]\](?=\[)|\[[\w.]{{1,64}}:\d++\])(?:\ \w{{1,64}}\(\))?:?\ *+
    | \d++(?:\.\d++)?\ ?m?s:?\ ++(?=[^\W\d])
    | (?i:sample|reading|loop|packet|record)\ \#?\d\d++(?:[:,]\ ++|\ (?=[^\W\d]{{4}}))(?=\D*+\d)
    """,
    re.X,
)
_ENDING = re.compile(
    r"(?:\*(?P<sum>[\dA-Fa-f]{2})|[*#][\dA-Fa-f]{4}|#[\dA-F]{2}|\*"
    r"|[ ,;](?i:crc\d*|checksum|chk)[:= ] ?(?:0x)?[\dA-Fa-f]{1,8})$"
)
_GROUP = re.compile(
    rb"(?P<label>[A-Z][A-Z\d+-]{1,8})(?P<gap>[ \t])(?:[ A-Za-z]\d{12}\t)?"
    rb"(?P<value>(?<=\t)[ -~]{0,98}|[!-~]{1,16})(?P=gap)(?P<sum>[ -_])\x03?\x02?"
)
MOST_PREFIXES, LONGEST_ENDING = 4, 24


class Line(NamedTuple):
    text: str
    #: The time that stood before it, if any.
    time: str


def decode(payload: bytes) -> str:
    text = payload.decode(errors="surrogateescape").strip(" \r\n\x02\x03")
    if not text.isprintable():
        text = _COLOUR.sub("", text).translate(_LATIN_1).strip(" ")
        if _NOT_TEXT.search(text):
            raise BadPayload("it holds bytes that are not text")
    return text if text.isascii() else text.replace("\u2212", "-").lstrip("\ufeff")


def decode_loosely(payload: bytes) -> str:
    """For a line that is matched whole, so that stray bytes need not rule it out."""
    text = _COLOUR.sub("", payload.decode(errors=OR_WINDOWS_1252))
    return text.strip(" \t\r\n\x02\x03\ufeff").replace("\u2212", "-")


def summed_group(payload: bytes) -> dict[str, str]:
    """A label and its value, if one character after them is their sum, as in Téléinfo."""
    if not (group := _GROUP.fullmatch(payload)):
        return {}
    # The separator before the sum counts only where it is a tab.
    summed = payload[: group.start("sum") - (group["gap"] == b" ")]
    is_right = (sum(summed) & 0x3F) + 0x20 == group["sum"][0]
    return {group["label"].decode(): group["value"].decode()} if is_right else {}


def without_prefix(text: str) -> Line:
    time, start = "", 0
    for _ in range(MOST_PREFIXES):
        if not (prefix := _PREFIX.match(text, start)):
            break
        time, start = time or prefix["time"] or prefix["bracketed"] or "", prefix.end()
    return Line(text[start:], time)


def ending_of(text: str) -> re.Match[str] | None:
    return _ENDING.search(text, max(len(text) - LONGEST_ENDING, 1))


def without_ending(text: str, proof: Proof) -> str:
    if not (ending := ending_of(text)):
        return text
    text = text[: ending.start()]
    if ending["sum"]:
        is_right = xor8(text.lstrip("$!").encode()) == int(ending["sum"], 16)
        if not proof.accepts(is_right=is_right):
            raise BadPayload("its checksum is wrong")
    return text.rstrip(" ,;")
