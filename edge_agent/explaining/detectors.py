"""Says what each detector saw in a window, how near it came, and what an alert would take."""

import math
from collections.abc import Iterator, Sequence

from ..detection import veto
from ..detection.feeds import DetectorFeed
from ..detection.logbook import EVIDENCE, Entry, EntryKind
from ..detection.states import STATES
from .inquiry import Inquiry

MOST_MISSES = 3
#: By how the veto ended a point.
OUTCOMES = {
    veto.PASSED: "a real move",
    veto.HABIT: "like moves that it has made before",
    veto.SMALL: "too small beside its usual ups and downs",
    veto.UNDER_MIN_CHANGE: "plain to see, but less than `min_change`",
    veto.GAP: "no more than it may have drifted in a gap",
    veto.SWING: "part of its learned cycle",
    veto.SAME: "the same move as one just before",
}


def seen(inquiry: Inquiry) -> Iterator[str]:
    for column in inquiry.columns:
        about = f" on {inquiry.name(column)}" * (len(inquiry.stream.channels) > 1)
        quiet = []
        if column in inquiry.stream.states:
            yield from (
                f"{inquiry.name(column)}: {words}." for words in _misses(inquiry, column, STATES)
            )
        for name, feeds in _feeds(inquiry, column).items():
            own = [one for one in inquiry.entries if (one.column, one.detector) == (column, name)]
            said = [
                *_state(inquiry, column, feeds),
                *_misses(inquiry, column, name),
                *_points(inquiry, own),
            ]
            yield from (f"{name}{about}: {words}." for words in said)
            has_spoken = any(
                one.detector == name and (one.kind == EntryKind.RAISED or one.column == column)
                for one in inquiry.entries
            )
            quiet += [name] * (not (said or has_spoken))
        if quiet:
            yield f"{', '.join(quiet)}{about}: noted nothing unusual."


def bars(inquiry: Inquiry) -> Iterator[str]:
    stream, table = inquiry.stream, inquiry.stream.config.table
    for column in inquiry.columns:
        about = f" on {inquiry.name(column)}" * (len(stream.channels) > 1)
        if state := stream.states.get(column):
            yield f"{inquiry.name(column)}: {'; '.join(state.describe_bars())}."
        gated = []
        for name, feeds in _feeds(inquiry, column).items():
            if said := [
                stream.watch.words_of(feed, bar)
                for feed in feeds
                for bar in (feed.detector.bars() if feed.detector else ())
            ]:
                yield f"{name}{about}: {'; '.join(dict.fromkeys(said))}."
            gated += [name] * any(feed.choice.wiring.gate for feed in feeds)
        if gated:
            least = stream.watch.vetoes[column].bars[-1]
            words = (
                "a sudden change of level or noise that stands out, and has not come twice before"
            )
            yield f"{', '.join(gated)}{about}: {words}{f'; of at least {least:g}' * bool(least)}."
    limit = stream.silence.fixed_limit or stream.silence.pace.limit(talks_soon=False)
    if not table.stale:
        yield "silence: it is never told, since `stale` is off."
    elif stream.is_missed_if_silent and 0 < limit < math.inf and stream.reporter.writer.tick == 1:
        yield f"silence: nothing for {inquiry.span(limit)}."


def learners(inquiry: Inquiry) -> list[str]:
    """The detectors that had not heard enough of some channel."""
    young = (
        name
        for column in inquiry.watched
        for name, feeds in _feeds(inquiry, column).items()
        if inquiry.age(column) < _needed(inquiry, feeds)
    )
    return list(dict.fromkeys(young))


def failed(inquiry: Inquiry) -> list[str]:
    running = (feed.detector for feed in inquiry.stream.watch.feeds)
    return sorted({one.name for one in running if one and one.failures})


def near_miss(inquiry: Inquiry, entry: Entry) -> str:
    share = f"{entry.nearness:.0%} of the way" if entry.nearness < 1 else "past its bar"
    if entry.kind == EntryKind.VETO:
        size = (
            f"{entry.nearness:.2g} times what it takes to count" if entry.nearness >= 1 else share
        )
        return f"at {inquiry.when(entry.time)} it changed suddenly ({size})"
    return f"by {inquiry.when(entry.time)} it {entry.words} ({share})"


def _feeds(inquiry: Inquiry, column: int) -> dict[str, list[DetectorFeed]]:
    feeds: dict[str, list[DetectorFeed]] = {}
    for feed in () if column in inquiry.stream.states else inquiry.stream.watch.feeds:
        if column == feed.column or column in feed.columns:
            feeds.setdefault(feed.choice.plugin.name, []).append(feed)
    return feeds


def _needed(inquiry: Inquiry, feeds: Sequence[DetectorFeed]) -> float:
    """The seconds that it must learn for. A channel that is alone has no relations to learn."""
    plugin, board = feeds[0].choice.plugin, inquiry.stream.watch.neighbours.board
    is_alone = len(inquiry.stream.channels) < 2 and len(board or ()) < 2
    return 0.0 if plugin.uses_site and is_alone else plugin.learns_for_seconds


def _state(inquiry: Inquiry, column: int, feeds: Sequence[DetectorFeed]) -> Iterator[str]:
    for status in {feed.detector.status for feed in feeds if feed.detector} - {"running"}:
        yield f"it has FAILED and was {status}, so it may have missed something; see the log"
    if (age := inquiry.age(column)) < (needed := _needed(inquiry, feeds)):
        had = f"about {inquiry.span(age)}" if age else f"less than {inquiry.span(3600)}"
        yield f"still learning; it needs {inquiry.span(needed)}, and had {had}"


def _misses(inquiry: Inquiry, column: int, detector: str) -> Iterator[str]:
    """What its events rest on, or else the first that passed a bar; and the nearest others."""
    misses = [
        one for one in inquiry.near_misses if (one.column, one.detector) == (column, detector)
    ]
    past = [one for one in misses if one.nearness >= 1]
    short = sorted((one for one in misses if one.nearness < 1), key=lambda one: -one.nearness)
    shown = [one for one in past if one.reason == EVIDENCE] or past[:1]
    for entry in sorted([*shown, *short][:MOST_MISSES], key=lambda one: one.time):
        yield near_miss(inquiry, entry)
    if past and inquiry.when(past[-1].time) != inquiry.when(shown[-1].time):
        last = inquiry.when(past[-1].time)
        yield f"it was last past a bar at {last}; one trouble is reported once"


def _points(inquiry: Inquiry, entries: Sequence[Entry]) -> Iterator[str]:
    for outcome, words in OUTCOMES.items():
        if points := [
            one for one in entries if (one.kind, one.reason) == (EntryKind.VETO, outcome)
        ]:
            count, best = sum(one.times for one in points), max(points, key=lambda e: e.nearness)
            span = best._replace(first=points[0].first, last=max(one.last for one in points))
            size = ""
            if outcome == veto.PASSED:
                size = f", {best.nearness:.2g} times what it takes to count"
            elif outcome == veto.SMALL and best.nearness:
                size = f"; the nearest got {min(best.nearness, 0.99):.0%} of the way"
            saw = "a change" if count == 1 else f"{count:,} changes"
            yield f"it suspected {saw} {inquiry.during(span)}: {words}{size}"
