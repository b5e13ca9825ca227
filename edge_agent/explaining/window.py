"""Reads the time that a person asks about."""

import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import NamedTuple

from ..api.alert import Alert
from ..api.errors import SettingError, UserError
from ..common.dates import DAY, HOUR, local
from ..config.values import seconds

#: Seconds on either side of a moment, and rows where there is no clock.
AROUND, ROWS_AROUND = 3 * HOUR, 100
EVENING, MORNING = time(20), time(8)
FORMS = (
    'a time such as 03:00, "2026-01-31 03:00", 2026-01-31, "2h ago", "last night" or yesterday, '
    "or an alert's id"
)


class Window(NamedTuple):
    """In the stream's times."""

    first: float
    last: float
    #: The id of the alert that is asked about, if one is.
    alert: str = ""


def around(moment: float, span: float = 0.0) -> Window:
    reach = span / 2 or AROUND
    return Window(moment - reach, moment + reach)


def window_for(text: str, now: float, span: float, alerts: Sequence[Alert] = ()) -> Window:
    """`span` is its seconds, or 0 for the usual. With no text, it ends `now`."""
    words, today = " ".join(text.casefold().split()), local(now).date()
    if words in ("", "now"):
        return Window(now - (span or DAY), now)
    if asked := next((one for one in alerts if one["id"] == text.strip()), None):
        return _of_alert(asked, span)
    if words == "last night":
        day = today - timedelta(days=local(now).hour < 1)
        eve = datetime.combine(day - timedelta(days=1), EVENING)
        return Window(eve.timestamp(), datetime.combine(day, MORNING).timestamp())
    for name, back in (("today", 0), ("yesterday", 1)):
        words = words.replace(name, (today - timedelta(days=back)).isoformat())
    try:
        return _parsed(words, now, span)
    except (ValueError, OverflowError, SettingError):
        if re.fullmatch(r"[0-9a-f]{20}(-.+)?", words):
            raise UserError(
                f"{text} is not among the latest alerts of that stream; give its time instead"
            ) from None
        raise UserError(f"cannot read the time {text!r}; give {FORMS}") from None


def undated_window(text: str, span: float, tick: float) -> Window:
    """Of a recording with no dates: `text` counts its seconds or, with no times, its rows."""
    if not re.fullmatch(r"\d+\.?\d*", text):
        unit = "seconds" if tick == 1 else "rows"
        raise UserError(f"the recording has no dates, so give a number of {unit}, not {text!r}")
    return around(float(text), span / tick or (0.0 if tick == 1 else 2 * ROWS_AROUND))


def _of_alert(alert: Alert, span: float) -> Window:
    raised = local(alert["time"]).timestamp()
    began = local(alert.get("change_time") or alert["time"]).timestamp()
    # Its time is rounded to the millisecond.
    return Window(min(began, raised - (span or HOUR)), raised + 0.001, alert["id"])


def _parsed(words: str, now: float, span: float) -> Window:
    if ago := re.fullmatch(r"-?(\d+\.?\d* ?[a-z]+)( ago)?", words):
        return around(local(now - seconds(ago[1])).timestamp(), span)
    words = re.sub(r"(?<![\d:+-])(\d):(?=\d\d)", r"0\1:", words).upper()
    if re.fullmatch(r"\d\d:\d\d(:\d\d)?", words):
        moment = datetime.combine(local(now).date(), time.fromisoformat(words))
        return around((moment - timedelta(days=moment.timestamp() > now)).timestamp(), span)
    if not re.match(r"\d{4}-", words):
        raise ValueError(words)
    moment = datetime.fromisoformat(words)
    if re.fullmatch(r"\d{4}-\d\d-\d\d", words) and not span:
        return Window(moment.timestamp(), (moment + timedelta(days=1)).timestamp())
    return around(moment.timestamp(), span)
