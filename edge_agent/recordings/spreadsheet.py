"""Writes one sheet of an .xlsx workbook as text, for the reader of tables."""

import csv
import io
import logging
import warnings
from contextlib import closing
from datetime import datetime, time, timedelta
from itertools import islice
from typing import IO, Any

from ..api.errors import UserError
from ..common.error_words import missing_extra, suggest
from ..common.text import printable
from .formulas import has_formulas, unworked_columns

MARK = b"PK\x03\x04"
ROWS_TRIED, MOST_LISTED = 200, 16

log = logging.getLogger(__name__)


def write_sheet(workbook: IO[bytes], wanted: str | None, target: IO[bytes]) -> list[str]:
    """Returns the names of the sheets with numbers that were not asked for and are not read."""
    try:
        from openpyxl import load_workbook
    except ImportError:
        raise UserError(missing_extra("reading .xlsx", "openpyxl", "xlsx")) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and the like.
            with closing(load_workbook(workbook, read_only=True, data_only=True)) as book:
                sheet, *others = _choose({one.title: one for one in book.worksheets}, wanted)
                text = io.TextIOWrapper(target, "utf-8", newline="")
                text.write("sep=\t\n")
                rows = ([_spelled(cell) for cell in row] for row in sheet.values)
                csv.writer(text, delimiter="\t").writerows(rows)
                text.detach()
                if has_formulas(workbook):
                    with closing(load_workbook(workbook, read_only=True)) as written:
                        _warn_of_formulas(workbook, sheet, written[sheet.title])
                return [other.title for other in others]
    except UserError:
        raise
    # The library lets the errors of zipfile, zlib and the XML parser through.
    except Exception as error:
        raise UserError(
            f"it is no .xlsx workbook, or is damaged ({error}); save it as CSV"
        ) from None


def _warn_of_formulas(workbook: IO[bytes], stored: Any, written: Any) -> None:
    """At once, since with no values the sheet may well prove unreadable."""
    written.reset_dimensions()
    if columns := unworked_columns(stored.rows, written.rows):
        path = str(getattr(workbook, "name", ""))
        more = f" and {len(columns) - MOST_LISTED} more" * (len(columns) > MOST_LISTED)
        log.warning(
            "%s: the formulas in the column%s %s have no stored values, so they give no readings; "
            "have a spreadsheet program work them out and save the file",
            path if path.lower().endswith((".xlsx", ".xlsm")) else "the workbook",
            "s" * (len(columns) > 1),
            printable(", ".join(columns[:MOST_LISTED])) + more,
        )


def _choose(sheets: dict[str, Any], wanted: str | None) -> list[Any]:
    for sheet in sheets.values():
        sheet.reset_dimensions()  # Some programs state them wrongly.
    if wanted in sheets:
        return [sheets[wanted]]
    if wanted and wanted.isdecimal() and 0 < int(wanted) <= len(sheets):
        return [list(sheets.values())[int(wanted) - 1]]
    if wanted:
        raise UserError(f"--sheet: it has no sheet {wanted!r}; {suggest(wanted, sheets)}")
    counts = {name: _rows_with_digits(sheet) for name, sheet in sheets.items()}
    most = max(counts, key=counts.__getitem__)
    return [sheets[most], *(sheets[name] for name in sheets if counts[name] and name != most)]


def _rows_with_digits(sheet: Any) -> int:
    rows = islice(sheet.values, ROWS_TRIED)
    return sum(any(str(cell).lstrip("-")[:1].isdigit() for cell in row) for row in rows)


def _spelled(cell: object) -> str:
    if isinstance(cell, datetime):
        is_day = cell.time() == time()
        return cell.date().isoformat() if is_day else cell.isoformat(" ")
    if isinstance(cell, timedelta):
        return repr(cell.total_seconds())
    return "" if cell is None else str(cell)
