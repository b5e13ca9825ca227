"""A course played as it is: what a trial is set against, and where it starts from."""

from collections.abc import Mapping
from copy import deepcopy
from itertools import pairwise
from typing import Any

import numpy as np

from ..api.alert import Alert
from ..common.dates import DAY
from ..common.wire import FIRST_ALERTS
from ..incidents.hooks import AlertHooks
from .course import Course
from .run import Run

#: The share of a recording that faults may take. The rest is for learning.
MOST_SPOILED = 0.47
LONGEST_FAULT, STARTS = 21 * DAY, 12
#: A running stream goes on in health for this share of its made-up rows.
LEAD_IN = 0.01


def starts_of(course: Course) -> list[int]:
    """The rows at which a fault may begin, at no one time of day."""
    seconds = course.seconds
    if course.learned:
        return [round(LEAD_IN * len(seconds))]
    room = min(MOST_SPOILED * (seconds[-1] - seconds[0]), 2 * LONGEST_FAULT)
    times = seconds[-1] - room * np.linspace(1, 0, STARTS, endpoint=False)
    return sorted(set(seconds.searchsorted(times).tolist()) - {0, len(seconds) - 1})


class Untouched:
    def __init__(self, course: Course, hooks: AlertHooks, starts: list[int]) -> None:
        self.course, self.config, self._hooks = course, course.config(), hooks
        run, rows = Run(course, self.config, hooks, course.learned), course.rows
        #: The stream's count of rows before the course.
        self.first_row = run.stream.rows
        self.alerts: list[Alert] = []
        self._states: dict[int, Mapping[str, Any]] = {}
        #: By start, the message of an incident that is open there.
        self.open_at: dict[int, str] = {}
        #: The same, of one that is more than `info`.
        self.faulty_at: dict[int, str] = {}
        for first, last in pairwise([0, *starts, len(rows.times)]):
            if first:
                self._states[first] = deepcopy(run.stream.get_state())
                for incident in run.stream.reporter.incidents.open:
                    self.open_at[first] = incident.message
                    if incident.severity != "info":
                        self.faulty_at[first] = incident.message
            for alerts in run.play(rows.times[first:last], rows.values[first:last]):
                self.alerts += alerts
        self.heard, self.failed_detectors = run.heard, run.failed_detectors

    @property
    def openings(self) -> list[Alert]:
        return [one for one in self.alerts if one["event_type"] in FIRST_ALERTS]

    def start_for(self, lasts: float) -> int:
        """Of those that leave most room, the latest at which all is well and stays so."""
        seconds, rows = self.course.seconds, self.course.rows
        raised = np.array([one["sample"] - self.first_row for one in self.openings], int)

        def merit(start: int) -> tuple[bool, float, bool, int]:
            room = min(seconds[-1] - seconds[start], lasts)
            stop = min(seconds.searchsorted(seconds[start] + lasts), len(rows.times))
            is_calm = not ((raised >= start) & (raised < stop)).any()
            return start not in self.open_at, room, is_calm, start

        return max(self._states, key=merit)

    def resume(self, start: int) -> Run:
        """A detector that saves nothing must hear all again, to be as it would have been."""
        course, state = self.course, self._states[start]
        detectors = (one["detector"] for one in state["detection"]["detectors"])
        if all(one["detector"] is not None for one in detectors if one and one["seen"]):
            return Run(course, self.config, self._hooks, state)
        run = Run(course, self.config, self._hooks, course.learned)
        for _ in run.play(course.rows.times[:start], course.rows.values[:start]):
            run.heard.clear()
        return run
