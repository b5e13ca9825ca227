"""The gate: tries the level, spread and trend tests on windows of several lengths.

Each test compares what it sees with what the same channel usually does. That one idea covers
autocorrelation, rounding, drift and cycles without a model of any of them.
"""

# pythran export scan(float64[:,:] order(C), int, int, float64[])
# pythran export strength(float64[:,:] order(C), int, int, float64[], float)

import numpy as np

from .layout import (
    HISTORY,
    LEVEL_CHANGE,
    MARK,
    NOTHING,
    RESOLUTION,
    RING_SIZE,
    SPREAD_CHANGE,
    TREND_CHANGE,
)
from .level import level_strength
from .past import PAST_ROWS, load
from .spread import spread_strength
from .trend import trend_strength

LEVEL_SPANS = (12, 15, 21, 30, 45, 66)
#: A short window before the cut suits a wandering channel, and a long one a steady channel.
LEVEL_LEADS = (24, 128)
SPREAD_SPANS = (12, 18, 27, 40, 60, 90, 135)
TREND_SPANS = (40, 80, 160)
FEWEST_BEFORE = 8
FEWEST_KNOWN = 64
SPAN_PER_SKIP = 20


def is_due(span: int, room: int, turn: int) -> bool:
    """A long window hardly differs from one sample to the next, so it is not tried at each."""
    return span <= room and turn % (1 + span // SPAN_PER_SKIP) == 0


def strongest(
    past: np.ndarray, ring: np.ndarray, newest: int, longest: int, settings: np.ndarray, bar: float
) -> tuple[float, int, int]:
    """The strength, kind and span of the best change in at most the last `longest` samples."""
    stop, regime = load(past, ring, newest)
    resolution: float = ring[RESOLUTION, newest & (RING_SIZE - 1)]
    # What had happened when the last change was found is part of that change.
    found_at: int = int(ring[MARK, (newest + 1 - stop + regime) & (RING_SIZE - 1)])
    fresh: int = max(regime, stop - (newest + 1 - found_at))
    room: int = min(longest, stop - max(fresh, regime + FEWEST_BEFORE))
    turn: int = newest if bar >= 1.0 else 0
    best: float = 0.0
    kind: int = NOTHING
    best_span: int = 0
    for span in LEVEL_SPANS:
        cut: int = stop - span
        for lead in LEVEL_LEADS:
            if is_due(span, room, turn) and cut >= FEWEST_KNOWN:
                start: int = max(regime, cut - lead)
                one: float = level_strength(
                    past, regime, start, cut, stop, resolution, settings, bar
                )
                if one > best:
                    best, kind, best_span = one, LEVEL_CHANGE, span
    for span in SPREAD_SPANS:
        if is_due(span, room, turn) and best < 1.0:
            one = spread_strength(past, regime, stop - span, stop, resolution, settings, bar)
            if one > best:
                best, kind, best_span = one, SPREAD_CHANGE, span
    for span in TREND_SPANS:
        if is_due(span, room, turn) and best < 1.0:
            one = trend_strength(past, fresh, stop - span, stop, resolution, settings, bar)
            if one > best:
                best, kind, best_span = one, TREND_CHANGE, span
    return best, kind, best_span


def scan(ring: np.ndarray, first: int, last: int, settings: np.ndarray) -> tuple[int, int, int]:
    """The first of the samples `first` to `last - 1` that shows a change, its kind and its span."""
    past = np.zeros((PAST_ROWS, HISTORY + 1))
    for newest in range(first, last):
        best, kind, span = strongest(past, ring, newest, HISTORY, settings, 1.0)
        if best >= 1.0:
            return newest, kind, span
    return last, NOTHING, 0


def strength(
    ring: np.ndarray, newest: int, longest: int, settings: np.ndarray, bar: float
) -> tuple[float, int, int]:
    return strongest(np.zeros((PAST_ROWS, HISTORY + 1)), ring, newest, longest, settings, bar)
