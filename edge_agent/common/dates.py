"""Lengths of time in seconds, and seconds since 1970 as a date."""

from datetime import UTC, datetime, timedelta

MINUTE, HOUR, DAY, WEEK = 60.0, 3600.0, 86_400.0, 604_800.0
#: Of each time scale of the long memory.
SECONDS = {"1m": 60.0, "10m": 600.0, "1h": 3600.0}
#: Dates are counted from this, since a 32-bit system's own functions end in 2038.
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def iso_time(seconds: float) -> str:
    moment = EPOCH + timedelta(seconds=round(seconds, 3))
    return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def local(moment: float | str) -> datetime:
    """Seconds or an ISO time, in this machine's time zone."""
    known = (
        datetime.fromisoformat(moment)
        if isinstance(moment, str)
        else EPOCH + timedelta(seconds=moment)
    )
    try:
        return known.astimezone()
    except OverflowError:  # Past 2038 on a 32-bit system, where today's offset must do.
        return known.astimezone(datetime.now().astimezone().tzinfo)
