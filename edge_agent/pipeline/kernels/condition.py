"""Conditioning: makes one channel's readings fit for the detectors, and fills its ring buffer.

A reading passes through these in turn: a counter becomes its increase; a learned period is taken
out; the warm-up sets the scale; held repeats are dropped; a lone glitch is set aside. Nothing
here depends on what the detectors make of it.

A sample in flight is (time, row, raw, value). `early` has room for two warm-ups of them.
"""

# pythran export update(float64[], float64[:,:] order(C), int, int, float64[],
#                       float64[:,:] order(C), float64[:,:] order(C), float64[:,:] order(C))

import math

import numpy as np

from .layout import (
    CENTRE,
    COUNT,
    COUNTER_UNTIL,
    CYCLE_LEARNED,
    CYCLE_START,
    FAR_RUN,
    GLITCH,
    HOLD,
    IS_COUNTER,
    IS_LIVELY,
    IS_STUCK,
    JUMP,
    LAST_READING,
    LAST_RESOLUTION,
    LAST_VALUE,
    LEVEL,
    MARK,
    MOVES,
    NEXT_MARK,
    OUT_SCALED,
    OUT_TIME,
    OUT_TRACKED,
    PERIOD,
    PROBED,
    QUANTUM,
    RAW,
    RELEASED,
    REPEATS,
    REPEATS_FROM_ROW,
    REPEATS_FROM_TIME,
    REPEATS_PASS,
    RESOLUTION,
    RESTART,
    RING_SIZE,
    RISES,
    ROW,
    SCALE,
    SCALED,
    SPREAD,
    STEP,
    STUCK,
    SUSPECTS,
    TIME,
    TRACKED,
    UNREST,
    UNSTUCK,
    VALUE,
    WARMED,
    WARMUP,
)
from .readings import (
    counter_increase,
    is_misjudged,
    judge_liveliness,
    note_move,
    only_rises,
    resolution,
    rounding_error,
)
from .season import is_mistimed, learn_first_cycle, position, refine, swing_at

LARGEST = 1e100
MAD_TO_SD = 1.4826
MEAN_DEVIATION_TO_SD = 1.2533
MEMORY = 100.0
#: A jump of this many usual steps is held back until the next samples show what it was.
SUSPECT_STEPS = 5.0
LONGEST_GLITCH = 2
#: It was a glitch if the signal comes back to within this share of the jump.
RETURN_SHARE = 0.35
#: Suspects that come thicker than this are a burst, which is the detectors' business.
MOST_UNREST = 2.5
FAR_SPREADS = 8.0
CALMER = 300.0
FAR_SAMPLES = 12
FEWEST_STUCK_REPEATS = 30.0
STUCK_HOLDS = 15.0
TRACKED_LIMIT = 30.0


def column(index: float) -> int:
    return int(index) & (RING_SIZE - 1)


def release(now: float, state: np.ndarray, ring: np.ndarray) -> None:
    """Let the oldest waiting sample through, and move the level and noise after it."""
    at: int = column(state[COUNT])
    value: float = ring[VALUE, at]
    floor: float = 0.5 * ring[RESOLUTION, at] + 1e-300
    spread: float = max(state[SPREAD], floor)
    away: float = value - state[LEVEL]
    ring[RELEASED, at] = now
    ring[SCALED, at] = (value - state[CENTRE]) / state[SCALE]
    ring[TRACKED, at] = max(-TRACKED_LIMIT, min(away / spread, TRACKED_LIMIT))
    ring[MARK, at] = state[NEXT_MARK]
    step: float = 0.0 if state[NEXT_MARK] else abs(value - ring[VALUE, column(state[COUNT] - 1)])
    state[NEXT_MARK] = 0.0
    state[COUNT] += 1.0

    limit: float = 4.0 * spread
    state[LEVEL] += max(-limit, min(away, limit)) / MEMORY
    state[SPREAD] += (MEAN_DEVIATION_TO_SD * min(abs(away), limit) - state[SPREAD]) / MEMORY
    step = min(step, 4.0 * max(state[STEP], floor))
    state[STEP] += (MEAN_DEVIATION_TO_SD * step - state[STEP]) / MEMORY
    # Creeping after a huge step, or down from huge noise, would leave the detectors blind for long.
    is_calmer: bool = CALMER * max(step, floor) < spread
    is_far: bool = abs(away) > FAR_SPREADS * spread
    state[FAR_RUN] = state[FAR_RUN] + 1.0 if is_far or is_calmer else 0.0
    if state[FAR_RUN] >= FAR_SAMPLES:
        recent: float = abs(value - ring[VALUE, column(state[COUNT] - 3)])
        recent = max(recent, abs(value - ring[VALUE, column(state[COUNT] - 2)]))
        state[LEVEL] = value
        state[SPREAD] = recent if is_calmer else max(state[SPREAD], recent)
        state[STEP] = recent if is_calmer else state[STEP]
        state[FAR_RUN] = 0.0


def screen(
    sample: tuple[float, float, float, float],
    now: float,
    state: np.ndarray,
    ring: np.ndarray,
    notices: list[tuple[int, float, float, float, float]],
) -> None:
    """Put the sample in the ring behind any suspects, and decide what can be decided."""
    value: float = sample[3]
    calm: float = state[LEVEL] if state[NEXT_MARK] else ring[VALUE, column(state[COUNT] - 1)]
    suspects: int = int(state[SUSPECTS])
    if suspects:
        excursion: float = abs(ring[VALUE, column(state[COUNT])] - calm)
        if abs(value - calm) < RETURN_SHARE * excursion:
            for i in range(suspects):
                glitch: int = column(state[COUNT] + i)
                notices.append(
                    (GLITCH, now, ring[ROW, glitch], ring[TIME, glitch], ring[RAW, glitch])
                )
            suspects = 0
    at: int = column(state[COUNT] + suspects)
    ring[TIME, at] = sample[0]
    ring[ROW, at] = sample[1]
    ring[RAW, at] = sample[2]
    ring[VALUE, at] = value
    ring[RESOLUTION, at] = max(state[LAST_RESOLUTION], rounding_error(sample[2], state))

    jumped: bool = abs(value - calm) > SUSPECT_STEPS * max(state[STEP], ring[RESOLUTION, at])
    state[UNREST] = 0.9 * state[UNREST] + float(jumped and not suspects)
    if jumped and suspects < LONGEST_GLITCH and state[UNREST] < MOST_UNREST:
        state[SUSPECTS] = suspects + 1
        return
    state[SUSPECTS] = 0.0
    for _ in range(suspects + 1):
        release(now, state, ring)


def is_news(
    sample: tuple[float, float, float, float],
    now: float,
    state: np.ndarray,
    notices: list[tuple[int, float, float, float, float]],
) -> bool:
    """False for a repeat that is no new measurement: a cached value, or a frozen sensor."""
    raw: float = sample[2]
    last: float = state[LAST_VALUE]
    if abs(raw - last) > rounding_error(raw, state):
        if state[IS_STUCK]:
            notices.append((UNSTUCK, now, sample[1], sample[0], raw))
        note_move(last, raw, 0.0 if state[IS_STUCK] else state[REPEATS], state)
        state[LAST_RESOLUTION] = resolution(last, raw, state[LAST_RESOLUTION], state)
        judge_liveliness(state)
        state[LAST_VALUE] = raw
        state[REPEATS_FROM_TIME] = sample[0]
        state[REPEATS_FROM_ROW] = sample[1]
        state[REPEATS] = 0.0
        state[REPEATS_PASS] = 0.0
        state[IS_STUCK] = 0.0
        return True
    state[REPEATS] += 1.0
    if not state[IS_LIVELY]:
        return True
    # A value that stays far from the usual ones is a new level, as when a pump stops.
    far: bool = abs(sample[3] - state[LEVEL]) > 4.0 * state[SPREAD]
    if far and state[REPEATS] >= 2.0 * state[HOLD]:
        state[REPEATS_PASS] = 1.0
    frozen: bool = state[REPEATS] >= max(FEWEST_STUCK_REPEATS, STUCK_HOLDS * state[HOLD])
    # Exactly zero means "off" more often than "broken".
    if frozen and raw != 0.0 and not state[IS_STUCK]:
        state[IS_STUCK] = 1.0
        notices.append((STUCK, now, state[REPEATS_FROM_ROW], state[REPEATS_FROM_TIME], raw))
    return bool(state[REPEATS_PASS])


def robust_sd(deviations: np.ndarray) -> float:
    """From the median deviation, or the ninth decile where rounding makes most of them 0."""
    ordered = np.sort(np.abs(deviations))
    return float(max(MAD_TO_SD * ordered[len(ordered) // 2], 0.5 * ordered[len(ordered) * 9 // 10]))


def set_scale(raws: np.ndarray, values: np.ndarray, state: np.ndarray) -> None:
    """Start from what the warm-up shows, whatever a few wild values in it were."""
    centre: float = np.sort(values)[len(values) // 2]
    spread: float = robust_sd(values - centre)
    state[LEVEL] = centre
    state[SPREAD] = spread
    state[STEP] = robust_sd(values[1:] - values[:-1])
    state[CENTRE] = centre
    state[SCALE] = spread if spread else 1e-3 * abs(centre) if centre else 1.0
    state[QUANTUM] = np.inf
    state[LAST_VALUE] = raws[0]
    state[NEXT_MARK] = RESTART
    for key in (MOVES, JUMP, HOLD, IS_LIVELY, LAST_RESOLUTION, REPEATS, SUSPECTS, FAR_RUN):
        state[key] = 0.0


def store(
    early: np.ndarray, first_row: int, at: int, sample: tuple[float, float, float, float]
) -> None:
    for i in range(4):
        early[first_row + i, at] = sample[i]


def take(
    time: float,
    row: float,
    reading: float,
    now: float,
    state: np.ndarray,
    ring: np.ndarray,
    early: np.ndarray,
    profile: np.ndarray,
    notices: list[tuple[int, float, float, float, float]],
) -> None:
    """Everything after the question of whether the channel is a counter."""
    if is_misjudged(state):
        state[COUNTER_UNTIL] = state[COUNT] if state[IS_COUNTER] else 0.0
        state[IS_COUNTER] = 1.0 - state[IS_COUNTER]
        state[LAST_READING] = np.nan if state[IS_COUNTER] else 0.0
        state[RISES] = -1.0
        state[CYCLE_START] = np.nan
        state[CYCLE_LEARNED] = 0.0
        state[WARMED] = 0.0
    raw: float = counter_increase(reading, row, state) if state[IS_COUNTER] else reading
    if math.isnan(raw):
        return
    value: float = raw
    warm: bool = state[WARMED] >= state[WARMUP]
    if state[PERIOD]:
        if not state[CYCLE_LEARNED]:
            learn_first_cycle(time, raw, state, profile)
            return
        at: float = position(time, state)
        value -= swing_at(at, profile)
        noise: float = max(state[SPREAD], 0.5 * state[LAST_RESOLUTION])
        if warm:
            mistimed: bool = is_mistimed(at, value - state[LEVEL], noise, profile)
            refine(at, value - state[LEVEL], noise, profile)
            if mistimed:
                return
    sample = (time, row, raw, value)
    if warm:
        if is_news(sample, now, state, notices):
            screen(sample, now, state, ring, notices)
        return
    store(early, 4, int(state[WARMED]), sample)
    state[WARMED] += 1.0
    if state[WARMED] >= state[WARMUP]:
        set_scale(early[6], early[7], state)
        for i in range(early.shape[1]):
            kept = (early[4, i], early[5, i], early[6, i], early[7, i])
            if is_news(kept, now, state, notices):
                screen(kept, now, state, ring, notices)


def update(
    times: np.ndarray,
    values: np.ndarray,
    channel: int,
    first_row: int,
    state: np.ndarray,
    ring: np.ndarray,
    early: np.ndarray,
    profile: np.ndarray,
) -> tuple[np.ndarray, list[tuple[int, float, float, float, float]]]:
    """Take one column of a block.

    Returns the OUT rows of the samples that it released, and what it noticed as
    (kind, row at which it was decided, row it concerns, that row's time, its value).
    """
    notices: list[tuple[int, float, float, float, float]] = []
    first: int = int(state[COUNT])
    for i in range(len(times)):
        reading: float = values[i, channel]
        now: float = first_row + i
        if not abs(reading) < LARGEST:
            continue
        if state[PROBED] >= state[WARMUP]:
            take(times[i], now, reading, now, state, ring, early, profile, notices)
            continue
        store(early, 0, int(state[PROBED]), (times[i], now, reading, reading))
        state[PROBED] += 1.0
        if state[PROBED] >= state[WARMUP]:
            state[IS_COUNTER] = float(only_rises(early[2]))
            state[LAST_READING] = np.nan if state[IS_COUNTER] else 0.0
            for j in range(early.shape[1]):
                take(
                    early[0, j], early[1, j], early[2, j], now, state, ring, early, profile, notices
                )

    out = np.empty((3, int(state[COUNT]) - first))
    for i in range(out.shape[1]):
        at: int = column(first + i)
        out[OUT_TIME, i] = ring[TIME, at]
        out[OUT_SCALED, i] = ring[SCALED, at]
        out[OUT_TRACKED, i] = ring[TRACKED, at]
    return out, notices
