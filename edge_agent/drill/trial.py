"""Plays one fault, until it is told on a phone or its time is up."""

from typing import NamedTuple

import numpy as np

from ..api.alert import Alert
from ..api.arrays import Floats
from ..api.errors import PluginError
from ..api.fault import Injury, Specimen
from ..common.dates import local
from ..common.error_words import describe
from .course import Course
from .credit import Credit
from .untouched import Untouched


class Spoiled(NamedTuple):
    """The rows of a course from `start` on, with a fault in one column."""

    start: int
    column: int
    times: Floats
    values: Floats
    #: Of `times`, or of the row before them if they begin with a silence.
    began: float
    seconds: float


class Telling(NamedTuple):
    alert: Alert
    after_seconds: float
    #: The channel's reading then, or NaN.
    value: float


class Outcome(NamedTuple):
    #: The first alert, and the first that is marked for a phone.
    first: Telling | None = None
    phone: Telling | None = None

    @property
    def rank(self) -> int:
        return bool(self.first) + bool(self.phone)


def spoil(course: Course, channel: Specimen, injury: Injury, start: int) -> Spoiled:
    seconds, column = course.seconds, course.rows.channels.index(channel.name)
    stop = int(seconds.searchsorted(seconds[start] + injury.lasts, side="right"))
    times, values = course.rows.times[start:stop], course.rows.values[start:stop].copy()
    readings, present = values[:, column], np.flatnonzero(np.isfinite(values[:, column]))
    if len(present):
        given = readings[present]
        if channel.kind == "counter":
            given = np.maximum(np.diff(given, prepend=given[0]), 0)
        made = _checked(injury, seconds[start:stop][present], given)
        if channel.kind == "counter":
            total = np.nancumsum(made)
            total = np.floor(total / channel.step + 1e-6) * channel.step if channel.step else total
            made = np.round(readings[present[0]] + total + 0 * made, 10)
        elif channel.kind == "direction":
            made = (made - channel.lowest) % (channel.highest - channel.lowest) + channel.lowest
        readings[present] = np.clip(made, channel.lowest, channel.highest)
    began, lasted = float(times[0]), float(seconds[stop - 1] - seconds[start])
    if injury.silences_device:
        # A silence shows at the row that ends it.
        is_sent = np.append(np.isfinite(readings[:-1]), True)
        values[-1] = course.rows.values[stop - 1]
        began = began if is_sent[0] else float(course.rows.times[start - 1])
        times, values = times[is_sent], values[is_sent]
    return Spoiled(start, column, times, values, began, lasted)


def trial(untouched: Untouched, spoiled: Spoiled, *, is_scoring: bool) -> Outcome:
    run, first = untouched.resume(spoiled.start), None
    credit = Credit(untouched, spoiled.column, spoiled.start, is_scoring=is_scoring)
    for alerts in run.play(spoiled.times, spoiled.values):
        for alert in (one for one in alerts if credit.is_earned(one, run.heard)):
            telling = _telling(untouched, spoiled, alert)
            first = first or telling
            if alert["notify"]:
                return Outcome(first, telling)
    untouched.failed_detectors |= run.failed_detectors
    return Outcome(first)


def _telling(untouched: Untouched, spoiled: Spoiled, alert: Alert) -> Telling:
    row = min(max(alert["sample"] - untouched.first_row - spoiled.start, 0), len(spoiled.times) - 1)
    time, value = float(spoiled.times[row]), float(spoiled.values[row, spoiled.column])
    if alert["time"]:
        time = local(alert["time"]).timestamp()
    elif alert["event_type"] == "stale":
        time = min(time, spoiled.began + alert["silent_seconds"])
    after = max(time - spoiled.began, 0.0) * untouched.course.tick
    return Telling(alert, after, np.nan if alert["event_type"] in ("stale", "outlier") else value)


def _checked(injury: Injury, times: Floats, values: Floats) -> Floats:
    try:
        made = np.asarray(injury.spoil(times.copy(), values.copy()), dtype=np.float64)
    except Exception as error:
        raise PluginError(f"the fault {injury.words!r} failed: {describe(error)}") from error
    if made.shape != values.shape:
        raise PluginError(
            f"the fault {injury.words!r} must return {len(values)} values, one for each that it "
            f"is given, and not an array of the shape {made.shape}"
        )
    return made
