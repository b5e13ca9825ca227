"""Turns a copy of a running stream into a course that goes on from where it is."""

from collections.abc import Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from ..api.arrays import Floats
from ..api.errors import UserError
from ..api.site import Peer
from ..common.dates import DAY, HOUR
from ..incidents.hooks import AlertHooks
from ..memory.kernels.fields import MEAN, START
from ..recordings.options import Block
from ..registry import installed
from ..stream import Stream
from .continuation import Continuation, continuations, repeated
from .course import Course, Neighbour
from .run import Run
from .specimens import is_load
from .untouched import LEAD_IN, LONGEST_FAULT, Untouched

MOST_ROWS = 40_000
#: Of its latest days, so many come round again: whole weeks, if it has them.
REPEATED_DAYS = (14, 7, 5, 4, 3, 2, 1)


def course_from(copy: Mapping[str, Any]) -> Course:
    """`copy` is what the agent gives for a drill."""
    state, name = copy["state"], copy["name"]
    names, units = ([one[key] for one in state["channels"]] for key in ("name", "unit"))
    texts = {one["name"]: one["texts"] for one in state["channels"] if one["texts"]}
    rows = Block("", names, np.empty(0), np.empty((0, len(names))), True, True, units, texts=texts)
    course = Course(name, copy["settings"], rows, learned=state, left_out=copy["left_out"])
    with closing(AlertHooks(installed())) as hooks:
        stream = Run(course, course.config(), hooks, state).stream
        pace = stream.silence.pace.usual_gap
        if not pace or not any(one.recent.count or one.texts for one in stream.channels):
            raise UserError(
                f"{name} is still warming up, so it remembers too little for a drill; "
                "try again in a few days, or drill a recording of it"
            )
        count = min(round(LONGEST_FAULT / (1 - LEAD_IN) / pace) + 2, MOST_ROWS)
        times, days = stream.last_time + pace * np.arange(1, count + 1), _repeated_days(stream)
        others = [_continued(one, times, stream.last_time, days) for one in copy["neighbours"]]
        ways = [_ways(stream, column, times, days) for column in range(len(names))]
        course = replace(course, rows=rows._replace(times=times), neighbours=others)
        return _calmest(course, stream, ways, hooks)


def _repeated_days(stream: Stream) -> int:
    """They must not reach back into a fault. 0 if there is no such day."""
    healthy = np.inf
    for column, channel in enumerate(stream.channels):
        if (hours := channel.long.series["1h"].latest).size:
            ends = (
                last for _, last in stream.reporter.incidents.unwell_rows(column) if last < np.inf
            )
            row = max(ends, default=0)
            since = channel.time_at(int(row), stream.rows) if row else hours[START, 0]
            healthy = min(healthy, stream.last_time - max(since, hours[START, 0]))
    return next((days for days in REPEATED_DAYS if days * DAY <= healthy < np.inf), 0)


def _ways(stream: Stream, column: int, times: Floats, days: int) -> list[Continuation]:
    channel, absence = stream.channels[column], stream.absences[column]
    samples = channel.recent.latest if channel.held is None else channel.held
    if channel.texts:
        return [Continuation(np.full(len(times), absence.last_value), 0.0)]
    if absence.is_stale or not (samples.size and channel.is_watched):
        return [Continuation(np.full(len(times), np.nan), 0.0)]
    has_hours = channel.long.series["1h"].latest[MEAN].size >= 24
    return list(continuations(channel, times, days * has_hours))


def _calmest(
    course: Course, stream: Stream, ways: list[list[Continuation]], hooks: AlertHooks
) -> Course:
    """For each channel, the way that the stream's own detectors take longest for health."""
    names = course.rows.channels
    chosen, calm_until = [own[0] for own in ways], [-1.0] * len(names)
    for turn in range(max(map(len, ways))):
        trying = [c for c, own in enumerate(ways) if turn < len(own) and calm_until[c] < np.inf]
        if not trying:
            break
        tried = [ways[c][turn] if c in trying else one for c, one in enumerate(chosen)]
        openings = Untouched(_with(course, stream, tried), hooks, []).openings
        for column in trying:
            own = (one["sample"] for one in openings if names[column] in one["channels"])
            if (until := min(own, default=np.inf)) > calm_until[column]:
                chosen[column], calm_until[column] = tried[column], until
    return _with(course, stream, chosen)


def _with(course: Course, stream: Stream, ways: list[Continuation]) -> Course:
    values = np.column_stack([way.values for way in ways])
    for column, channel in enumerate(stream.channels):
        if channel.is_rate:
            total = stream.absences[column].last_value + np.cumsum(values[:, column])
            values[:, column] = np.round(total, 9)
    blurred = {name: way.blur for name, way in zip(course.rows.channels, ways, strict=True)}
    return replace(course, rows=course.rows._replace(values=values), blurred=blurred)


def _continued(neighbour: Mapping[str, Any], times: Floats, now: float, days: int) -> Neighbour:
    *facts, follows, never_follows = neighbour["peer"]
    peer = Peer(*facts)._replace(follows=tuple(follows), never_follows=tuple(never_follows))
    is_known = np.isfinite(neighbour["means"])
    hours, means = neighbour["hours"][is_known], neighbour["means"][is_known]
    if not (days and len(hours) >= 24):
        return Neighbour(peer, hours, means)
    coming = np.arange(hours[-1] + 1, times[-1] // HOUR + 1)
    is_level = not (peer.is_counter or is_load(means))
    more = repeated(
        (hours + 0.5) * HOUR, means, (coming + 0.5) * HOUR, now, days, is_level=is_level
    )
    return Neighbour(peer, np.append(hours, coming), np.append(means, more))
