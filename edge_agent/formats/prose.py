"""Any other line of words and numbers. What remains without the numbers says which is which."""

import re
from typing import NamedTuple

from ..api.format import BadPayload, Quantity
from .numbers import NUMBER, doubtful_comma, position_name
from .units import unit_of
from .wrapping import TIME

LONGEST_LINE = 512
#: A line that may be chatter is read once its like has come this often, with other numbers.
SIGHTINGS, MOST_SHAPES = 3, 256
STATUS_WORD = re.compile(
    r"\b(ready|ok|done|start|boot|setup|init|reset|error|fail|hello|connect|wait|test|found)|ing\b",
    re.I,
)
_LEVELS = frozenset({"INFO", "DEBUG", "WARN", "WARNING", "TRACE", "NOTICE", "inf", "dbg", "wrn"})
#: A whole number after one of these says which sensor, and after one of the next is a reading.
_WHICH = re.compile(r"sensor|probe|ch|channel|node|zone|device|dev|id|addr|port|cell|tank", re.I)
_WHAT = re.compile(
    r".$|temp|hum|rh$|press|volt|amp|curr|power|level|flow|dist|light|lux|co2|pm|raw|adc|rpm|speed"
    r"|moist|count|val|rssi|batt|weight|load|depth|is$|of$|at$",
    re.I,
)
_NOT_NUMBERS = re.compile(
    rf"{TIME}|\d{{4}}-\d\d-\d\d|\b(?:[\dA-Fa-f]{{2}}:){{5,7}}[\dA-Fa-f]{{2}}"
    r"|\b\d{1,3}(?:\.\d{1,3}){3}\b|\b(?=[\d ]{0,40}[a-f])(?:[\da-f]{2} ){4,}"
)
_RUN_TOGETHER = re.compile(r"\d\.\d*+\.\d|\b\d++-\d|\b\d++\.[^\W\d]")
_DECIMAL_COMMA = re.compile(r"(?<![\d,.])(\d++),(\d++)(?![\d,.])")
#: As in T21.5, and not in PM2.5.
_FRACTION_ON_WORD = re.compile(r"(?<=[^\W\d])(?<![Pp][Mm])(?<!\d[Ee])(?=-?\d++\.\d++(?! *[:=]))")
_UNIT = r"[^\s\d,;|()\[\]<>:='\"+.-][^\s,;|()\[\]<>:='\"]*+"
_TOKEN = re.compile(
    rf"(?P<number>{NUMBER})(?P<gap> {{0,8}}+)(?=(?P<unit>{_UNIT})(?! *[:=])|)"
    r"|(?P<word>[^\W\d](?:[\w/#]|[.-](?=\w))*+)|(?P<colon>[:=])"
)
_ANOTHER_NUMBER = re.compile(r" +[-+]?\d")


class Item(NamedTuple):
    """A number, and the words before it."""

    words: list[str]
    number: float
    is_whole: bool


def _items(text: str) -> tuple[list[Item], list[str]]:
    """The line's numbers, and the words after the last."""
    items: list[Item] = []
    words: list[str] = []
    # In `t 21 h 40`, the h is a label and not hours.
    are_pairs, at = text[:1].isalpha() and text[-1:].isdigit(), 0
    while token := _TOKEN.search(text, at):
        at = token.end()
        if not token["number"]:
            words += [token[0]] if token[0] not in _LEVELS else []
            continue
        after = (token["unit"] or "").rstrip(".")
        is_label = are_pairs and token["gap"] and _ANOTHER_NUMBER.match(text, at + len(after))
        unit = "" if is_label and after.isalpha() else unit_of(after)
        is_whole = token["number"].lstrip("+-").isdigit()
        if unit or (after and not token["gap"] and (is_whole or len(after) == 1)):
            at += len(after)
            if not unit and is_whole and (len(after) > 1 or words[-1:] != ["="]):
                continue  # An address such as 0x3f, or the like.
        number = Quantity(float(token["number"]), unit) if unit else float(token["number"])
        is_bare = is_whole and not unit
        last = next((word for word in reversed(words) if word not in ":="), "")
        is_named = text[at : at + 1] in (":", "]") or bool(_WHICH.fullmatch(last))
        # As in `Room 12 temp 21.5`, and not in `hum 40 temp 21.5`.
        is_named = is_named or (words[-1:] == [last] and "." in text[at:] and not _WHAT.match(last))
        if is_bare and last and is_named and len(token["number"]) < 4 and text[at:].strip("]: "):
            words.append(token["number"])
        else:
            items.append(Item(words, number, is_whole))
            words = []
    return items, words


def _is_clock(item: Item) -> bool:
    unit = getattr(item.number, "unit", "")
    return not item.words and (unit in ("s", "ms", "µs") or (item.is_whole and not unit))


def _label(words: list[str]) -> str:
    return " ".join(word for word in words if word not in ":=").removesuffix(" at")


def prose_fields(text: str) -> tuple[dict[str, float], bool]:
    """The numbers by the words before them, and whether they are plainly readings."""
    if len(text) > LONGEST_LINE:
        raise BadPayload("it is not a list of labels and values")
    text = _NOT_NUMBERS.sub(" ", text).strip()
    if _RUN_TOGETHER.search(re.sub(r"(?<=\d)\.?[eE][-+]?\d", "", text)):
        raise BadPayload("two of its numbers have run together")
    if "." not in text:
        if doubtful := re.search(r"(?<![\d,])[1-9]\d{0,2},\d{3}(?![\d,])", text):
            raise doubtful_comma(doubtful[0])
        text = _DECIMAL_COMMA.sub(r"\1.\2", text)
    text, joined = _FRACTION_ON_WORD.subn(" ", text)
    items, ending = _items(text)
    if len(items) > 1 and items[1].words and (_is_clock(items[0]) or items[1].words[0] == ":"):
        items = items[not items[0].words :]
    if not items:
        raise BadPayload("it holds no number")
    if not items[0].words and ending:  # The names follow their numbers.
        following = [*(item.words for item in items[1:]), ending]
        items = [item._replace(words=words) for item, words in zip(items, following, strict=True)]
    # A tag, as in `inlet: temp 21 flow 3`, goes for the whole line.
    opening = items[0].words[:-1]
    tag = opening[: len(opening) - opening[::-1].index(":")] if ":" in opening else []
    fields: dict[str, float] = {}
    name, unnamed = "", 0
    for position, item in enumerate(items):
        if _label(item.words):
            name, unnamed = _label(tag * bool(position) + item.words), 0
        unnamed += 1
        own = f"{name} {unnamed}" if unnamed > 1 else name
        fields[own if name else position_name(position)] = item.number
    if len(fields) < len(items):
        raise BadPayload("a label comes twice, so two lines have run together")
    has_unit = any(isinstance(item.number, Quantity) for item in items)
    has_fraction = not all(item.is_whole for item in items)
    is_chatter = bool(STATUS_WORD.search(text))
    if is_chatter and not (has_unit or has_fraction):
        raise BadPayload("it holds words among its numbers")
    return fields, (has_unit or has_fraction) and not (is_chatter or joined)


class Shapes:
    """Tells readings from chatter, which comes once or always with the same numbers."""

    def __init__(self) -> None:
        self._seen: dict[int, tuple[int, int, bool]] = {}

    def admit(self, fields: dict[str, float], *, are_plain: bool) -> None:
        shape, numbers = hash(tuple(fields)), hash(tuple(fields.values()))
        count, first, has_varied = self._seen.pop(shape, (0, numbers, False))
        count, has_varied = count + 1, has_varied or are_plain or numbers != first
        self._seen[shape] = count, first, has_varied
        if len(self._seen) > MOST_SHAPES:
            del self._seen[next(iter(self._seen))]
        if count < SIGHTINGS or not has_varied:
            raise BadPayload(
                f"it may be chatter, so it is read once its like has come {SIGHTINGS} times with "
                "other numbers; the format `pattern` reads it at once"
            )
