"""All the faults of one channel, in a form that another process can take."""

import logging
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..api.analysis import Progress
from ..api.errors import PluginError, UserError
from ..api.fault import Fault, Injury, Specimen
from ..common.dates import iso_time
from ..common.error_words import describe
from ..common.text import printable
from ..incidents.hooks import AlertHooks
from ..incidents.wording import duration
from ..plots.drill import Panel, thinned
from ..registry import installed
from .course import Course
from .remedies import Remedy, remedies
from .result import Cure, Result
from .trial import Outcome, Spoiled, spoil, trial
from .untouched import Untouched, starts_of

#: A plot shows this share of its fault's time before it.
SHOWN_BEFORE = 0.5


class Wishes(NamedTuple):
    #: The names of the faults to try; none means all.
    faults: tuple[str, ...] = ()
    #: Whether it is the score of chosen detectors, and not what an owner would be told.
    is_scoring: bool = False
    seeks_cures: bool = True
    draws: bool = False


@dataclass(frozen=True)
class Exercise:
    course: Course
    channel: Specimen
    wishes: Wishes
    #: One channel of each device has those that silence it.
    has_device_faults: bool
    plugin_files: tuple[Path, ...] = ()

    def run(self, progress: Progress | None = None) -> list[Result]:
        if installed().files != self.plugin_files:
            installed().use_files(self.plugin_files)
        injuries, results = list(self._injuries()), []
        # What a stream logs, it has logged in the survey.
        logging.disable(logging.WARNING)
        try:
            with closing(AlertHooks(installed())) as hooks:
                session = _Session(self, hooks)
                for done, (kind, injury) in enumerate(injuries, start=1):
                    results.append(session.result(kind, injury))
                    if progress:
                        progress(done / len(injuries))
        finally:
            logging.disable(logging.NOTSET)
        if failed := session.untouched.failed_detectors:
            raise PluginError(f"{', '.join(sorted(failed))} failed, so the drill would mislead")
        return results

    def _injuries(self) -> Iterator[tuple[str, Injury]]:
        for name, plugin in installed().all(Fault).items():
            if self.wishes.faults and name not in self.wishes.faults:
                continue
            try:
                given = list(plugin().injuries(self.channel))
            except Exception as error:
                raise PluginError(f"the fault {name} failed: {describe(error)}") from error
            if not all(isinstance(one, Injury) for one in given):
                raise PluginError(f"the fault {name} must give edge_agent.Injury objects")
            for injury in {one.words: one for one in given}.values():
                if self.has_device_faults or not injury.silences_device:
                    yield name, injury


class _Session:
    def __init__(self, exercise: Exercise, hooks: AlertHooks) -> None:
        self._channel, self._wishes, self._hooks = exercise.channel, exercise.wishes, hooks
        course, channel = exercise.course, exercise.channel
        if channel.texts:
            rows = course.rows._replace(texts={**course.rows.texts, channel.name: channel.texts})
            course = replace(course, rows=rows)
        self._course = course
        self.untouched = Untouched(course, hooks, starts_of(course))
        self._remedied: dict[str, Untouched | None] = {}

    def result(self, kind: str, injury: Injury) -> Result:
        course, channel, is_scoring = self._course, self._channel, self._wishes.is_scoring
        name, words = "" if injury.silences_device else channel.name, printable(str(injury.words))
        result = Result(course.name, name, channel.unit, kind, words, course.tick)
        if why := self._too_coarse(injury):
            return replace(result, unjudged=why)
        start = self.untouched.start_for(injury.lasts)
        spoiled = spoil(course, channel, injury, start)
        outcome = trial(self.untouched, spoiled, is_scoring=is_scoring)
        if why := self._spoilt_by_the_course(spoiled, outcome):
            return replace(result, unjudged=why)
        result.outcome, result.tried_seconds = outcome, spoiled.seconds
        result.began = iso_time(spoiled.began) if course.rows.dated else None
        result.shows_value = channel.kind == "level"
        if not outcome.phone and self._wishes.seeks_cures:
            result.cure = self._cure(spoiled, outcome)
        if self._wishes.draws:
            result.panel = self._panel(spoiled, outcome)
        return result

    def _too_coarse(self, injury: Injury) -> str:
        course, pace = self._course, float(np.median(np.diff(self._channel.times)))
        if course.tick == 1 and pace > injury.finest:
            return f"readings {duration(pace)} apart are too coarse to show it"
        if (blur := course.blurred.get(self._channel.name)) and not injury.is_gross:
            return f"the memory, at one value for {duration(blur)}, is too coarse to show it"
        return ""

    def _spoilt_by_the_course(self, spoiled: Spoiled, outcome: Outcome) -> str:
        """Why the outcome may not be the fault's own."""
        untouched = self.untouched
        if self._course.learned:
            if fault := untouched.faulty_at.get(spoiled.start):
                return f"it is not healthy now: {fault}"
            until = outcome.first.alert["sample"] if outcome.first else np.inf
            until = min(until, untouched.first_row + spoiled.start + len(spoiled.times))
            own = (one for one in untouched.openings if self._channel.name in one["channels"])
            if any(one["sample"] <= until for one in own):
                return "the memory is too coarse to make healthy readings from"
        # In a score, an agent that is always in some incident has simply missed it.
        if self._wishes.seeks_cures and not outcome.first and spoiled.start in untouched.open_at:
            return f"an incident is open already: {untouched.open_at[spoiled.start]}"
        return ""

    def _cure(self, spoiled: Spoiled, so_far: Outcome) -> Cure | None:
        best, table = None, self.untouched.config.table
        healthy = self._course.rows.values[spoiled.start :, spoiled.column]
        for remedy in remedies(table, self._channel, spoiled.values[:, spoiled.column], healthy):
            if not (other := self._with(remedy)):
                continue
            outcome = trial(other, spoiled, is_scoring=False)
            if outcome.rank > (best.outcome if best else so_far).rank:
                best = Cure(remedy, outcome, len(other.openings) - len(self.untouched.openings))
            if outcome.phone:
                break
        return best

    def _with(self, remedy: Remedy) -> Untouched | None:
        """None if that setting does not go with the others."""
        if remedy.words not in self._remedied:
            course = remedy.on(self._course)
            try:
                self._remedied[remedy.words] = Untouched(course, self._hooks, starts_of(course))
            except UserError:
                self._remedied[remedy.words] = None
        return self._remedied[remedy.words]

    def _panel(self, spoiled: Spoiled, outcome: Outcome) -> Panel:
        course, told = self._course, outcome.phone or outcome.first
        pace = float(np.median(np.diff(self._channel.times)))
        length = (
            min(max(1.5 * told.after_seconds, 200 * pace), spoiled.seconds)
            if told
            else spoiled.seconds
        )
        since = course.seconds - spoiled.began * course.tick
        is_shown = (since >= -SHOWN_BEFORE * length) & (since <= length)
        own = (spoiled.times - spoiled.began) * course.tick
        healthy = since[is_shown], course.rows.values[is_shown, spoiled.column]
        faulty = own[own <= length], spoiled.values[own <= length, spoiled.column]
        if self._channel.kind == "counter":
            healthy, faulty = ((t[1:], np.diff(v)) for t, v in (healthy, faulty))
        return Panel(thinned(*healthy), thinned(*faulty), told and told.after_seconds, course.tick)
