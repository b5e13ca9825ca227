"""Put faults into a recording, or into what a running stream remembers, and say which would be
told and how soon. It changes nothing, and sends nothing."""

import argparse
import json
import logging
import os
from collections.abc import Iterator, Sequence

from ..api.errors import UserError
from ..api.fault import Fault
from ..common.error_words import suggest
from ..common.text import printable
from ..drill import report
from ..drill.exercise import Exercise, Wishes
from ..drill.result import Result
from ..drill.survey import Survey
from ..plots.canvas import check_target
from ..plots.drill import Card, plot_drill
from ..registry import installed
from . import drill_courses, methods, stream_flags
from .progress import ProgressBar

MOST_CHANNELS = 12

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    add = parser.add_argument
    help = "recordings; or a STREAM, after its CONFIG.toml unless it is the service's"
    add("files", nargs="*", metavar="FILE", help=help)
    add("--benchmark", action="store_true", help="on simulated devices instead, for a score")
    add("--quick", action="store_true", help="with --benchmark: on a few of them")
    add("--channel", action="append", metavar="NAME", help="only this channel; may be repeated")
    add("--fault", action="append", metavar="NAME", help="only these, as `plugins` lists them")
    stream_flags.add(parser)
    add("--compare", action="store_true", help="score each detector alone")
    add("--site", action="store_true", help="as the streams of one site, which follow each other")
    add("--jobs", type=int, metavar="N", help="channels at once (default: one for each core)")
    methods.add_output_flags(parser, "print a line of JSON for each fault")


def execute(arguments: argparse.Namespace) -> None:
    check_target(arguments.plot)
    if arguments.jobs is not None and arguments.jobs < 1:
        raise UserError("--jobs must be at least 1")
    if arguments.compare and arguments.plot:
        raise UserError("--plot does not go with --compare")
    with ProgressBar("drill") as progress:
        drilled = {
            detectors: _drill(surveys, arguments, progress, is_scoring=bool(detectors))
            for detectors, surveys in drill_courses.surveys(arguments, progress)
        }
    if arguments.json:
        for detectors, streams in drilled.items():
            for survey, results in streams:
                shared = {"alerts_a_week": survey.rate.a_week, "scored": detectors or None}
                print(*(json.dumps(one.as_json() | shared) for one in results), sep="\n")
    elif arguments.benchmark or arguments.compare:
        print(*map(printable, report.table(drilled)), sep="\n")
    else:
        [(detectors, streams)] = drilled.items()
        pages = ("\n".join(map(printable, report.lines(*one))) for one in streams)
        print(*[report.SCORED.format(detectors)] * bool(detectors), *pages, sep="\n\n")
    if arguments.plot:
        _plot(arguments, *drilled.values())


def _drill(
    surveys: list[Survey], arguments: argparse.Namespace, progress: ProgressBar, *, is_scoring: bool
) -> report.Drilled:
    faults = tuple(arguments.fault or ())
    for name in set(faults) - installed().all(Fault).keys():
        raise UserError(f"--fault: no fault {name!r}; {suggest(name, installed().all(Fault))}")
    watched = [name for survey in surveys for name in survey.watched]
    for name in set(arguments.channel or ()) - set(watched):
        raise UserError(f"--channel: no channel {name!r}; {suggest(name, watched)}")
    seeks_cures = not (is_scoring or arguments.benchmark)
    wishes = Wishes(faults, is_scoring, seeks_cures, bool(arguments.plot))
    planned = [
        (number, exercise)
        for number, survey in enumerate(surveys)
        for exercise in survey.exercises(_channels(survey, arguments), wishes)
    ]
    results: list[list[Result]] = [[] for _ in surveys]
    done = _results([exercise for _, exercise in planned], arguments.jobs, progress)
    for (number, _), own in zip(planned, done, strict=True):
        results[number] += own
    for survey, own in zip(surveys, results, strict=True):
        survey.price(own)
    if not any(results):
        raise UserError("none of those faults suits its channels")
    return [(survey, own) for survey, own in zip(surveys, results, strict=True) if own]


def _channels(survey: Survey, arguments: argparse.Namespace) -> list[str]:
    if arguments.channel:
        return [name for name in survey.watched if name in arguments.channel]
    if len(survey.watched) > MOST_CHANNELS:
        words = "%s: only the first %d of its %d channels are tried; pick others with --channel"
        log.warning(words, survey.course.name, MOST_CHANNELS, len(survey.watched))
    return survey.watched[:MOST_CHANNELS]


def _results(
    exercises: list[Exercise], jobs: int | None, progress: ProgressBar
) -> Iterator[list[Result]]:
    count = len(exercises)
    if (cores := min(count, jobs or len(os.sched_getaffinity(0)))) > 1:
        from ..replay.workers import on_cores

        for done, results in enumerate(on_cores(exercises, cores), start=1):
            progress(done / count)
            yield results
        return
    for done, exercise in enumerate(exercises):
        yield exercise.run(progress.part(done, count))


def _plot(arguments: argparse.Namespace, streams: report.Drilled) -> None:
    cards = [
        Card(
            f"{one.stream * (len(streams) > 1)} {one.channel or 'the device'} {one.fault}".strip(),
            f"{one.verdict}\n{one.advice}",
            one.outcome.rank,
            one.panel,
        )
        for _, results in streams
        for one in results
    ]
    summaries = [list(report.summary(*one)) for one in streams]
    heading = summaries[0] if len(streams) == 1 else [one[0] for one in summaries]
    plot_drill(arguments.plot, heading, cards)
