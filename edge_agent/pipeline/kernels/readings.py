"""What a sensor's way of reporting does to its values: counting, rounding and repeating."""

import math

import numpy as np

from .layout import (
    COUNTER_FALLS,
    HOLD,
    IS_COUNTER,
    IS_LIVELY,
    JUMP,
    LAST_READING,
    LAST_READING_ROW,
    MOVES,
    NEXT_MARK,
    QUANTUM,
    RESTART,
    RETURNS,
    RISES,
    TRUST_STEPS,
    VALUE_BEFORE_LAST,
)

FEWEST_RISES = 8
FEWEST_LATE_RISES = 12
LONGEST_COUNTER_HOLD = 100
MOST_FALLS = 3
#: Until it has moved this often, a channel's smallest step says little about its resolution.
FEW_MOVES = 8
#: A step of this share of the level can be one step of a coarse converter.
COARSEST_STEP = 0.01
MOVE_MEMORY = 64.0
ROUNDING = 4e-15


def only_rises(readings: np.ndarray) -> bool:
    rises = 0
    for i in range(1, len(readings)):
        if readings[i] < readings[i - 1]:
            return False
        rises += int(readings[i] > readings[i - 1])
    return rises >= FEWEST_RISES


def is_restart(last: float, reading: float) -> bool:
    """Whether a counter could fall so: back towards zero, or round the end of a signed integer."""
    return 0.0 <= reading <= 0.5 * last or abs(reading + last) < 0.25 * last


def counter_increase(reading: float, row: float, state: np.ndarray) -> float:
    """The increase per row, or NaN if it fell. Small falls, unlike resets, are held against it."""
    rise: float = reading - state[LAST_READING]
    rows: float = row - state[LAST_READING_ROW]
    if rise < 0.0 and not is_restart(state[LAST_READING], reading):
        state[COUNTER_FALLS] += 1.0
    elif rise > 0.0:
        state[COUNTER_FALLS] *= 0.999
    state[LAST_READING] = reading
    state[LAST_READING_ROW] = row
    return rise / rows if rise >= 0.0 else np.nan


def is_misjudged(state: np.ndarray) -> bool:
    """Whether a supposed counter keeps falling, or a supposed level is a slow counter."""
    if state[IS_COUNTER]:
        return bool(state[COUNTER_FALLS] > MOST_FALLS - 0.5)
    return bool(state[RISES] >= FEWEST_LATE_RISES and state[HOLD] < LONGEST_COUNTER_HOLD)


def rounding_error(raw: float, state: np.ndarray) -> float:
    """Below this, a difference comes from floating point and not from the sensor."""
    return float(ROUNDING * max(abs(raw), abs(state[LAST_READING])))


def is_multiple(value: float, unit: float) -> bool:
    return abs(value / unit - math.floor(value / unit + 0.5)) < 1e-6


def plausible_quantum(before: float, after: float) -> float:
    """The largest step that could be the resolution of a sensor that gave these two values."""
    largest: float = max(abs(before), abs(after))
    grid: float = 0.0
    for power in range(16):
        for unit in (0.5 ** min(power, 5), 0.1**power):
            if grid < unit <= largest and is_multiple(before, unit) and is_multiple(after, unit):
                grid = unit
    return max(grid, COARSEST_STEP * largest)


def note_move(before: float, after: float, repeats: float, state: np.ndarray) -> None:
    """Learn the resolution, a move's usual size, how often it undoes the last, and the hold."""
    size: float = abs(after - before)
    state[MOVES] += 1.0
    state[RISES] = state[RISES] + 1.0 if after > before and state[RISES] >= 0.0 else -1.0
    state[QUANTUM] = min(state[QUANTUM], size)
    weight: float = 1.0 / min(state[MOVES], MOVE_MEMORY)
    usual: float = 3.0 * state[JUMP] if state[MOVES] > 1.0 else size
    state[JUMP] += weight * (min(size, usual) - state[JUMP])
    state[RETURNS] += weight * (float(after == state[VALUE_BEFORE_LAST]) - state[RETURNS])
    state[VALUE_BEFORE_LAST] = before
    # A flat start says nothing about how long values are held.
    hold: float = min(repeats + 1.0, 4.0 * state[HOLD] + 16.0) if state[MOVES] > 1.0 else 1.0
    state[HOLD] += weight * (hold - state[HOLD])


def resolution(before: float, after: float, earlier: float, state: np.ndarray) -> float:
    """The channel's resolution after a move, given what it was thought to be `earlier`."""
    if state[MOVES] > FEW_MOVES:
        return float(state[QUANTUM])
    trusted: bool = state[TRUST_STEPS] + state[IS_COUNTER] > 0.0
    guess: float = 1e-3 * state[QUANTUM] if trusted else plausible_quantum(before, after)
    return float(min(state[QUANTUM], guess, earlier if earlier else np.inf))


def judge_liveliness(state: np.ndarray) -> None:
    """A lively channel's noise is well above its resolution, so a repeat is no new measurement.

    One that often goes back to its previous value is flickering between two steps.
    """
    jumps: float = state[JUMP] / state[QUANTUM]
    if state[IS_LIVELY]:
        state[IS_LIVELY] = float(state[RETURNS] < 0.3 and jumps > 1.2)
    elif state[MOVES] > FEW_MOVES and state[RETURNS] < 0.18 and jumps > 1.4:
        state[IS_LIVELY] = 1.0
        if state[HOLD] > 2.0:
            # The history so far is mostly repeats, which the samples from here on will not be.
            state[NEXT_MARK] = RESTART
