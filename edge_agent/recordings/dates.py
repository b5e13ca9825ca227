"""What a file leaves open about its dates: the order of day and month, and the time zone."""

import re
from collections.abc import Iterable
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from ..api.errors import UserError
from ..formats.times import NAMED_ZONE, NUMERIC_DATE, ZONES, DateOrder, parse_time
from .flaws import Flaws

ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")
MOST_DATES = 20_000
_OFFSET = re.compile(r"(?<![A-Z])(?:GMT|UTC) ?(?:([-+\u2212])(\d\d?):?(\d\d)?)?(?![A-Z])", re.I)
_REGION = re.compile(r"[A-Z][a-z]+/[A-Z][\w/-]+")
_ABBREVIATED = re.compile(r"\b([A-Z]{1,3}T)(/[A-Z]{1,3}T)?\b")
_WITH_SUMMER = {"EST/EDT": "EST5EDT", "CST/CDT": "CST6CDT", "MST/MDT": "MST7MDT"}
_WITH_SUMMER |= {"PST/PDT": "PST8PDT", "CET/CEST": "CET", "EET/EEST": "EET"}


def zone_in(name: str) -> tzinfo | None:
    """As in `Date Time, GMT-05:00`, `Time (EST)` or `time Europe/Berlin`."""
    if offset := _OFFSET.search(name):
        span = timedelta(hours=int(offset[2] or 0), minutes=int(offset[3] or 0))
        return timezone(span if offset[1] == "+" else -span) if span < timedelta(days=1) else None
    short, region = _ABBREVIATED.search(name), _REGION.search(name)
    if short and short[0] in ZONES:
        return ZONES[short[0]]
    try:
        return ZoneInfo(region[0] if region else _WITH_SUMMER[short[0] if short else ""])
    except (KeyError, ValueError, OSError):
        return None


def column_zone(name: str, first_cell: str, given: str | None, flaws: Flaws) -> tzinfo | None:
    zone, in_name = zone_in(given or name), _ABBREVIATED.search(name)
    unknown = in_name[0] if in_name and in_name[0] not in (name, "DT") else ""
    if in_cell := NAMED_ZONE.search(first_cell):
        unknown = "" if in_cell[1] in ZONES else in_cell[1]
    if unknown and not zone:
        flaws.add("time zone is not known, so times are local; see --zone", text=unknown)
    return zone


def settle_date_order(cells: Iterable[str], flaws: Flaws) -> DateOrder | None:
    """One order for the whole file. None if its dates need none."""
    orders, rows, is_american = list(ORDERS), 0, False
    dates: dict[str, None] = {}
    for cell in cells:
        if not (numeric := NUMERIC_DATE.match(cell.strip())):
            if not dates and parse_time(cell) is not None:
                return None
            continue
        rows, is_american = rows + 1, is_american or cell.rstrip()[-2:].upper() in ("AM", "PM")
        if numeric[0] not in dates:
            dates[numeric[0]] = None
            orders = [order for order in orders if parse_time(numeric[0], order)] or orders
            if len(orders) == 1 or len(dates) > MOST_DATES:
                break
    if len(orders) == 1 or not dates:
        return orders[0] if dates else None
    first = next(iter(dates))
    days = {order: [parse_time(date, order) or 0.0 for date in dates] for order in orders}
    spans = {order: max(times) - min(times) for order, times in days.items()}
    # Many rows a day go on from one day to the next, and not to the next month.
    if rows >= 4 * len(dates) or len(dates) > 12:
        orders = [order for order in orders if spans[order] <= 2 * min(spans.values())]
    orders = [order for order in orders if order != "ymd"] or orders
    if "." in first or days[orders[0]] == days[orders[-1]]:
        return orders[0]
    if len(dates) == 1:
        order: DateOrder = "mdy" if is_american else "dmy"
        flaws.add(f"date could have the day or the month first; see --date-order ({order} is used)")
        return order
    doubtful = next(d for d, a, b in zip(dates, days["dmy"], days["mdy"], strict=True) if a != b)
    raise UserError(
        f"the date {doubtful} could have the day or the month first; "
        "say which with --date-order dmy or --date-order mdy"
    )
