"""Numbers as spreadsheets and people write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from ..api.errors import UserError
from ..formats.numbers import to_quantity

_SPACES_IN_NUMBER = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
_SPACED_SIGN = re.compile(r"^([-+]) +(?=\d)")
_CURRENCY = re.compile(r"\s*[$€£¥]\s*")
_DIGITS = re.compile(r"[\d.,]*\d")
_GROUPED = {
    ",": re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?"),
    ".": re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_OTHER_MARK = {",": ".", ".": ","}
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]?|[?\u2013\u2014]")


def _tidy(cell: str) -> str:
    cell = cell if cell.isascii() else unicodedata.normalize("NFKC", cell)
    cell = cell.strip().lstrip("'").replace("\u2212", "-")
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    cell = _SPACED_SIGN.sub(r"\1", cell)
    cell = _SPACES_IN_NUMBER.sub("", _CURRENCY.sub("", cell))
    if cell[:1] == "(" and cell[-1:] == ")" and cell[1:2].isdigit():
        return f"-{cell[1:-1]}"
    return f"-{cell[:-1]}" if cell[-1:] == "-" and cell[:1].isdigit() else cell


def read_number(cell: str, decimal: str) -> float | None:
    """The number, NaN if the cell says that there is none, or None for text."""
    if len(cell) > 400:
        return None
    cell, grouping = _tidy(cell), _OTHER_MARK[decimal]
    if grouping in cell:
        digits = _DIGITS.search(cell)
        if digits and _GROUPED[grouping].fullmatch(digits[0]):
            cell = cell.replace(grouping, "")
        elif decimal in cell:
            return None
    # A mark that cannot be grouping, as in 1,5 among 1.5s, can only be a decimal one.
    number = to_quantity(cell.replace(",", "."))
    return math.nan if number is None and _SPREADSHEET_ERROR.fullmatch(cell) else number


def is_number(cell: str) -> bool:
    """Under either decimal mark. A missing value is not one."""
    numbers = (read_number(cell, decimal) for decimal in ".,")
    return any(number is not None and not math.isnan(number) for number in numbers)


def is_missing(cell: str) -> bool:
    number = read_number(cell, ".")
    return number is not None and math.isnan(number)


def decimal_mark(cells: Iterable[str], delimiter: str) -> str:
    """From the cells whose mark cannot be a thousands separator."""
    votes, doubtful = {".": 0, ",": 0}, {}
    for cell in cells:
        digits = _DIGITS.search(_tidy(cell))
        marks = [c for c in (digits[0] if digits else "") if c in ".,"]
        if not digits or not marks or not is_number(cell):
            continue
        if len(marks) > 1:
            votes[marks[-1] if marks[0] != marks[-1] else _OTHER_MARK[marks[0]]] += 1
        elif _GROUPED[marks[0]].fullmatch(digits[0]):
            doubtful[marks[0]] = cell
        else:
            votes[marks[0]] += 1
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    # Semicolons go with decimal commas, and there 1.234 may well be a thousand and more.
    unusual = "." if delimiter == ";" else ","
    if unusual in doubtful:
        raise UserError(
            f"in {doubtful[unusual]!r}, the {unusual!r} could be a decimal mark or a thousands "
            "separator; give the decimal mark with --decimal . or --decimal ,"
        )
    return _OTHER_MARK[unusual]
