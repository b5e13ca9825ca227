"""Plays a course whole, to learn its channels and its alerts, and plans their exercises."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np

from ..api.errors import PluginError
from ..api.fault import ChannelKind
from ..common.wire import FIRST_ALERTS
from ..incidents.hooks import AlertHooks
from ..registry import installed
from .course import Course, Neighbour
from .exercise import Exercise, Wishes
from .result import Rate, Result
from .run import KeepingBoard, Run
from .specimens import specimen
from .untouched import LONGEST_FAULT, starts_of

#: In a wider recording, each channel is tried with just the one that it follows, or the next. The
#: work would otherwise grow with the square of their number.
MOST_TOGETHER = 3
#: Channels go together if their moves from reading to reading correlate this well.
LIKENESS = 0.7


@dataclass
class Survey:
    course: Course
    #: The alerts that open something, those of them for a phone, and the seconds that they took.
    alerts: int = 0
    notified: int = 0
    seconds: float = 0.0
    #: By channel: its hours, and the names of those that it follows.
    hours: dict[str, Neighbour] = field(default_factory=dict)
    leaders: dict[str, list[str]] = field(default_factory=dict)
    #: Of those that the stream takes for counters or directions.
    kinds: dict[str, ChannelKind] = field(default_factory=dict)
    watched: list[str] = field(default_factory=list)
    #: The detectors that are still learning when the first fault begins.
    learners: list[str] = field(default_factory=list)

    @property
    def rate(self) -> Rate:
        return Rate(self.alerts, self.seconds, self.course.tick)

    @classmethod
    def of(cls, course: Course) -> "Survey":
        board, rows, seconds = KeepingBoard(course.name), course.rows, course.seconds
        with closing(AlertHooks(installed())) as hooks:
            run = Run(course, config := course.config(), hooks, course.learned, board)
            age = 3600.0 * max((c.long.series["1h"].count for c in run.stream.channels), default=0)
            played = run.play(rows.times, rows.values) if not course.learned else ()
            opened = [
                one for alerts in played for one in alerts if one["event_type"] in FIRST_ALERTS
            ]
        if failed := run.failed_detectors:
            raise PluginError(f"{', '.join(sorted(failed))} failed, so the drill would mislead")
        notified = sum(one["notify"] for one in opened)
        survey = cls(course, len(opened), notified, float(np.ptp(seconds)), board.kept)
        for column, channel in enumerate(run.stream.channels):
            keys = run.stream.watch.follows(column)
            survey.leaders[channel.name] = list(map(run.stream.watch.neighbours.shown, keys))
            if channel.is_rate or not math.isnan(channel.compass_zero):
                survey.kinds[channel.name] = "counter" if channel.is_rate else "direction"
            survey.watched += [channel.name] * channel.is_watched
        age += seconds[min(starts_of(course), default=0)] - seconds[0]
        young = (one.plugin for one in config.detectors if one.plugin.learns_for_seconds > age)
        has_company = len(rows.channels) + len(course.neighbours) > 1
        survey.learners = list(
            dict.fromkeys(p.name for p in young if has_company or not p.uses_site)
        )
        return survey

    def exercises(self, names: Sequence[str], wishes: Wishes) -> Iterator[Exercise]:
        course, seconds, is_first = self.course, self.course.seconds, not wishes.is_scoring
        room = min(seconds[-1] - seconds[min(starts_of(course))], LONGEST_FAULT)
        for name in names:
            column, leaders = course.rows.channels.index(name), self._leaders_of(name)
            channel = specimen(course, column, room, leaders, self.kinds.get(name))
            if channel:
                channel = channel._replace(siblings=0) if wishes.is_scoring else channel
                yield Exercise(
                    self._around(name, leaders), channel, wishes, is_first, installed().files
                )
                is_first = False

    def price(self, results: Iterable[Result]) -> None:
        """Give each cure the alerts of the whole stream. An exercise may have had only a part."""
        is_narrowed, whole = self._is_narrowed, dict[str, int]()
        for result in () if self.course.learned else results:
            if not (cure := result.cure):
                continue
            alerts = self.alerts + cure.more_alerts
            if is_narrowed and not isinstance(cure.remedy.value, Mapping):
                if cure.remedy.words not in whole:
                    whole[cure.remedy.words] = Survey.of(cure.remedy.on(self.course)).alerts
                alerts = whole[cure.remedy.words]
            result.cure = cure._replace(rate=self.rate._replace(alerts=alerts))

    @property
    def _is_narrowed(self) -> bool:
        course = self.course
        is_named = any(choice.named_channels for choice in course.config().detectors)
        return not (course.learned or is_named or len(course.rows.channels) <= MOST_TOGETHER)

    def _leaders_of(self, name: str) -> list[str]:
        """Those that a detector has found; or else one that plainly moves with it."""
        rows = self.course.rows
        if self.leaders[name] or name in rows.texts or self.course.learned:
            return self.leaders[name]
        moves = np.nan_to_num(np.diff(rows.values[-2000:], axis=0), posinf=0, neginf=0)
        moves /= np.abs(moves).max(axis=0) + 1e-300
        moves -= moves.mean(axis=0)
        moves /= np.linalg.norm(moves, axis=0) + 1e-300
        likeness = np.abs(moves.T @ moves[:, rows.channels.index(name)])
        likeness[[one == name or one in rows.texts for one in rows.channels]] = 0
        return [rows.channels[int(likeness.argmax())]] * bool(likeness.max() >= LIKENESS)

    def _around(self, name: str, leaders: Sequence[str]) -> Course:
        course, names = self.course, self.course.rows.channels
        if not self._is_narrowed:
            return course
        other = next((one for one in leaders if one in names), names[names.index(name) - 1])
        return course.narrowed([name, other], list(self.hours.values()))


def side_by_side(courses: Sequence[Course]) -> list[Course]:
    """Each with the channels of the others as its neighbours."""
    hours = {one.name: list(Survey.of(one).hours.values()) for one in courses}
    return [
        replace(one, neighbours=[n for name, own in hours.items() if name != one.name for n in own])
        for one in courses
    ]
