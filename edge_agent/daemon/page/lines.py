"""What the first screen says of each device and each open incident, and in which order."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from ...api.alert import SEVERITIES
from ...common.text import is_under
from ...common.verdict import EXCUSED, Facts, doubt, is_learning

VALUE_FIELDS = ("name", "unit", "is_rate", "latest", "state", "age_seconds", "is_missing")
#: From the most urgent on. One that nobody can vouch for comes before a mere notice.
STATES = (
    "critical",
    "warning",
    "cut off",
    "silent",
    "stuck",
    "no value",
    "notice",
    "learning",
    "ok",
)


def state_of(stream: Facts, *, is_cut_off: bool) -> str:
    """One of `STATES`. It is "ok" only if the verdict would call this device well."""
    severities, why = {one["severity"] for one in stream["open"]}, doubt(stream)
    is_only_silent = all(one["kind"] == "stale" for one in stream["open"])
    if is_cut_off and is_only_silent:
        return "cut off"
    if why == "is silent" and is_only_silent and "critical" not in severities:
        return "silent"
    if grave := [one for one in ("critical", "warning") if one in severities]:
        return grave[0]
    if is_cut_off:
        return "cut off"
    if why and not why.startswith(EXCUSED):
        return {"is silent": "silent", "is stuck": "stuck"}.get(why, "no value")
    return "notice" if severities or why else "learning" if is_learning(stream) else "ok"


def leading_channel(stream: Facts, incidents: Sequence[Facts]) -> Facts | None:
    """That of the gravest of these incidents; or else the first number, or the first of all."""
    gravest = sorted(incidents, key=lambda one: -SEVERITIES.index(one["severity"]))
    with_incidents = [name for one in gravest for name in one["channels"]]
    with_incidents = [*with_incidents, *stream["excused"]][:1]
    return min(
        stream["watched"],
        key=lambda one: ([one["name"]] != with_incidents, one["state"] is not None),
        default=None,
    )


def value_of(channel: Facts | None) -> dict[str, Any] | None:
    return {key: channel[key] for key in VALUE_FIELDS} if channel else None


def cut_off(status: Facts) -> list[str]:
    """The sources that cannot be heard. Their devices' silence is not judged meanwhile."""
    return [one["name"] for one in status["sources"] if one["is_cut_off"]]


def line(stream: Facts, cut_off: Sequence[str]) -> dict[str, Any]:
    ages = [one["age_seconds"] for one in stream["watched"] if one["age_seconds"] is not None]
    return {
        **{key: stream[key] for key in ("name", "display_name", "snoozed_until", "away_until")},
        "state": state_of(stream, is_cut_off=any(is_under(stream["name"], one) for one in cut_off)),
        "doubt": doubt(stream),
        "age_seconds": min(ages, default=None),
        "channel_count": len(stream["watched"]),
    }


def by_state_and_name(line: Mapping[str, Any]) -> tuple[int, str]:
    """Sensor 2 comes before sensor 10."""
    name = re.sub(r"\d+", lambda digits: digits[0].zfill(20), line["display_name"].casefold())
    return STATES.index(line["state"]), name
