"""Judges the points that detectors have named, and no others, for size and for precedent."""

# pythran export look((float64[], float64[], float64[]), (float, int, float),
#                     float64[:,:] order(C), float64[], (float, float, float, float),
#                     float64[:,:] order(C), (float, float))
# pythran export measure(float64[], int, int64[], float, (float, float, float, float))
# pythran export is_usual_glitch(float64[:,:] order(C), float64[], float, float, float)

import math

import numpy as np

from .ledger import GLITCH, LEVEL, LIKE_SHARE, PRECEDENTS, SHAPE, SPREAD, is_habit, is_noted, note
from .level import level_move
from .spread import shape_move, spread_move
from .window import best_step, jump_at, median, running_sums

#: The columns of the proposals: the named sample, the counts at the next and the last look, and
#: the greatest strength so far, of which 1 passes.
CUT = 0
NEXT_LOOK = 1
LAST_LOOK = 2
STRENGTH = 3
FEWEST_KNOWN = 64
FEWEST_BEFORE = 8
FEWEST_AFTER = 8
#: A step may lie this many samples from the named one, or this share of those since.
LEEWAY = 5
LEEWAY_SHARE = 0.4
#: Each look has this many times the samples of the last; more, where it is far from passing.
LOOKS_APART = 1.1
IDLE_LOOKS_APART = 1.35
IDLE_SPAN = 20
IDLE_STRENGTH = 0.4
#: A move that surprised nobody is a precedent only this many samples later. Until then it is
#: among the usual moves that a new one is measured against.
PRECEDENT_DELAY = 200.0
#: A longer record gives chance more tries, so the surprise that is needed grows between these.
YOUNG = 1000.0
OLD = 30_000.0
GROWTH = 7.5


def measure(
    values: np.ndarray,
    named: int,
    cuts: np.ndarray,
    resolution: float,
    bars: tuple[float, float, float, float],
) -> tuple[int, int, float, float]:
    """What moved at about `named`: the aspect, the exact place, the strength, and the size.

    `cuts` are the places of the changes that were accepted before.
    """
    surprise, least_sds, least_factor, min_change = bars
    stop: int = len(values)
    regime = np.zeros(stop)
    since: int = 0
    for earlier in cuts:
        if 0 < earlier < stop:
            since = max(since, int(earlier))
            for i in range(earlier, stop):
                regime[i] += 1.0
    earliest: int = max(since + FEWEST_BEFORE, FEWEST_KNOWN)
    if named < earliest or stop - named < 3:
        return 0, named, 0.0, 0.0
    x, sums, travel = running_sums(values)
    best: int = best_step(sums, max(since, named - max(24, stop - named)), stop)
    cut: int = named
    aspect: int = 0
    strength: float = 0.0
    size: float = 0.0
    # A step that lies elsewhere is not the one that the detector named.
    if abs(best - named) <= max(LEEWAY, LEEWAY_SHARE * (stop - named)):
        if stop - best < FEWEST_AFTER or best < earliest:
            return 0, named, 0.0, 0.0
        aspect, cut = LEVEL, best
        strength, size = level_move(
            x, sums, travel, regime, since, cut, resolution, surprise, least_sds, min_change
        )
    place: int = best if abs(best - named) <= LEEWAY else named
    if strength < 1.0:
        spread, growth = spread_move(
            x, sums, travel, regime, since, place, resolution, surprise, least_factor, min_change
        )
        if growth and (spread >= 1.0 or not size):
            aspect, cut, strength, size = SPREAD, place, spread, growth
    if strength < 1.0:
        shape, sd = shape_move(x, sums, travel, since, place, resolution, surprise, min_change)
        if shape >= 1.0:
            aspect, cut, strength, size = SHAPE, place, shape, sd
    return aspect, cut, strength, size


def next_due(proposals: np.ndarray, count: float) -> int:
    due: int = -1
    for i in range(len(proposals)):
        is_due: bool = proposals[i, NEXT_LOOK] <= min(count, proposals[i, LAST_LOOK])
        if is_due and (due < 0 or proposals[i, NEXT_LOOK] < proposals[due, NEXT_LOOK]):
            due = i
    return due


def look(
    samples: tuple[np.ndarray, np.ndarray, np.ndarray],
    reach: tuple[float, int, float],
    proposals: np.ndarray,
    cuts: np.ndarray,
    bars: tuple[float, float, float, float],
    ledger: np.ndarray,
    habit: tuple[float, float],
) -> tuple[int, float, float, int, float, bool]:
    """Take the looks that are due, in order, up to the first move that is large enough.

    The `samples` end with number `count - 1`. Returns the proposal, or -1, the count at the look,
    the place, aspect and size of the move, and whether it is a habit, which takes so many
    `precedents`.
    """
    values, times, resolutions = samples
    count, history, tick = reach
    rescaled_at, precedents = habit
    surprise, least_sds, least_factor, min_change = bars
    due: int = next_due(proposals, count)
    while due >= 0:
        now: float = proposals[due, NEXT_LOOK]
        span: float = now - proposals[due, CUT]
        stop: int = len(values) - int(count - now)
        window = values[max(0, stop - history) : stop]
        first: float = now - len(window)
        places = np.empty(len(cuts), dtype=np.int64)
        for i in range(len(cuts)):
            places[i] = int(max(cuts[i] - first, 0.0))
        tries: float = max(YOUNG, min(now, OLD)) / YOUNG
        aspect, cut, strength, size = measure(
            window,
            int(max(proposals[due, CUT] - first, 0.0)),
            places,
            resolutions[len(resolutions) - 1 - int(count - now)],
            (
                math.sqrt(surprise**2 + GROWTH * math.log(tries)),
                least_sds,
                least_factor,
                min_change,
            ),
        )
        proposals[due, STRENGTH] = max(proposals[due, STRENGTH], strength)
        is_idle: bool = strength < IDLE_STRENGTH and span >= IDLE_SPAN
        apart: float = IDLE_LOOKS_APART if is_idle else LOOKS_APART
        proposals[due, NEXT_LOOK] = proposals[due, CUT] + np.floor(span * apart) + 1.0
        signed: float = aspect if size > 0.0 else -aspect
        if size and (strength >= 1.0 or not is_noted(ledger, signed, first + cut - LEEWAY)):
            move = (
                signed,
                abs(size),
                jump_at(window, cut) if aspect == LEVEL else 0.0,
                median(window, cut, len(window)),
                times[stop - 1] * tick,
                now,
                now if strength >= 1.0 else now + PRECEDENT_DELAY,
            )
            has_precedent: bool = strength >= 1.0 and is_habit(
                ledger, move, first + cut, rescaled_at, precedents
            )
            note(ledger, move)
            if strength >= 1.0:
                return due, now, first + cut, aspect, size, has_precedent
        due = next_due(proposals, count)
    return -1, 0.0, 0.0, 0, 0.0, False


def is_usual_glitch(
    ledger: np.ndarray, recent: np.ndarray, distance: float, time: float, number: float
) -> bool:
    """Whether two glitches in four weeks, or moves of the `recent` values, went nearly as far."""
    aspect: float = GLITCH if distance > 0.0 else -GLITCH
    move = (aspect, abs(distance), 0.0, 0.0, time, number, number)
    wanted: float = PRECEDENTS
    for i in range(1, len(recent)):
        wanted -= float((recent[i] - recent[i - 1]) / distance > LIKE_SHARE)
    is_usual: bool = is_habit(ledger, move, number, 0.0, wanted)
    note(ledger, move)
    return is_usual
