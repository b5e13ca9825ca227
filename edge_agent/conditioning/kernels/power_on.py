"""Sets aside the fixed value that a sensor gives while it starts. `stages.py` names the state."""

# pythran export sift(float64[], float64[], float, bool, bool,
#                     (float, float, float, float, float, float, float, float, float, float),
#                     (float, float, float, float))

import math

import numpy as np

from .repeats import FEW_MOVES, MOVE_MEMORY, learn_move

#: A fixed first reading is a start-up if it came this often, and ended within either bound.
FEWEST_FIXED = 8.0
MOST_FIXED = 300.0
LONGEST_START = 1800.0
#: Seconds below which the times say nothing, as when a file is poured in.
SHORTEST_START = 30.0
#: The readings after it in which the channel must come to life.
TRIAL = 8.0
#: Repeats of a value that was leapt to are set aside for this many readings, within an hour.
DOUBTED = 24.0
DOUBTED_IF_KNOWN = 64.0
LONGEST_DOUBT = 3600.0
LEAP_MOVES = 6.0
RANGE_MEMORY = 1000.0
#: With more such runs than this in about a thousand readings, they are the channel's habit.
MOST_RUNS = 2.5
FORGIVING = 0.999


def is_well_known(value: float) -> bool:
    """A DS18B20's values for no reading, in both scales, and those of registers and loggers."""
    for known in (85.0, 185.0, -127.0, -196.6, -999.0, -9999.0, 65535.0, 6553.5, 655.35):
        if value == known:
            return True
    return False


def sift(
    times: np.ndarray,
    readings: np.ndarray,
    tick: float,
    may_start_flat: bool,
    doubts_zero: bool,
    runs: tuple[float, float, float, float, float, float, float, float, float, float],
    opening: tuple[float, float, float, float],
) -> tuple[
    list[int],
    int,
    tuple[float, float, float, float, float, float, float, float, float, float],
    tuple[float, float, float, float],
]:
    """The indexes to set aside, the index at which a start-up proves to have ended or else -1,
    and the new states. It stops at that index.
    """
    last, run, began, allowed, moves, usual_move, repeats, recent_runs, low, high = runs
    first, first_run, leap, trial = opening
    aside: list[int] = []
    ended: int = -1
    for i in range(len(readings)):
        value: float = readings[i]
        lasted: float = (times[i] - began) * tick
        on_trial: bool = trial > 0.0
        trial = max(trial - 1.0, 0.0)
        recent_runs *= FORGIVING
        if math.isnan(last):
            first, last, low, high, run, began = value, value, value, value, 1.0, times[i]
            continue
        repeats += (float(value == last) - repeats) / MOVE_MEMORY
        if value == last:
            run += 1.0
            # Two equal readings may be chance, and pass for a glitch anyway.
            is_fixed: bool = run > 2.0 and lasted <= LONGEST_DOUBT
            is_known: bool = is_well_known(value) or (value == first and leap < 0.0)
            if run <= allowed and (is_fixed or is_known):
                aside.append(i)
                recent_runs += float(run == 3.0)
            continue
        move: float = abs(value - last)
        if run > allowed or run <= 2.0:
            low, high = min(low, last), max(high, last)
            low, high = low + (last - low) / RANGE_MEMORY, high + (last - high) / RANGE_MEMORY
        allowed = 0.0
        if moves == 0.0:
            is_brief: bool = run <= MOST_FIXED or SHORTEST_START <= lasted <= LONGEST_START
            if (may_start_flat and run >= FEWEST_FIXED and is_brief) or is_well_known(first):
                first_run, leap, trial = run, move, TRIAL
        elif on_trial and value == first:
            trial = 0.0
        elif on_trial and (leap > 4.0 * move or (moves == 2.0 and trial == TRIAL - 2.0)):
            ended, trial, leap, usual_move, repeats = i, 0.0, -1.0, move, 0.0
            low, high = value, value
            aside.append(i)
        elif moves >= FEW_MOVES and move > LEAP_MOVES * usual_move:
            is_rare: bool = recent_runs < MOST_RUNS and (value != 0.0 or doubts_zero)
            is_far: bool = max(low - value, value - high) > LEAP_MOVES * usual_move
            if is_well_known(value) or (is_rare and value == first and leap < 0.0):
                allowed = max(DOUBTED_IF_KNOWN, 2.0 * first_run)
            elif is_rare and is_far and repeats < 0.5:
                allowed = DOUBTED
        moves += 1.0
        usual_move = learn_move(usual_move, move, moves)
        last, run, began = value, 1.0, times[i]
        if ended >= 0:
            break
    return (
        aside,
        ended,
        (last, run, began, allowed, moves, usual_move, repeats, recent_runs, low, high),
        (first, first_run, leap, trial),
    )
