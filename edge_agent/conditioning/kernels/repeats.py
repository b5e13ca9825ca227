"""Learns a channel's resolution, and drops repeats that are no new measurement."""

import numpy as np

from .fields import RAW, RESOLUTION, ROUNDING

#: Until it has moved this often, a channel's smallest step says little about its resolution.
FEW_MOVES = 8
#: A step of this share of the level can be one step of a coarse converter.
COARSEST_STEP = 0.01
MOVE_MEMORY = 64.0
#: A value that is reached by this many usual moves, and stays, is a new level: a pump has stopped.
LEAP_MOVES = 4.0


def learn_move(usual: float, move: float, moves: float) -> float:
    """The usual move once it has made this one, which counts for no more than a few of them."""
    bounded: float = min(move, 3.0 * usual) if moves > 1.0 else move
    return usual + (bounded - usual) / min(moves, MOVE_MEMORY)


def is_multiple(value: float, unit: float) -> bool:
    return bool(abs(value / unit - np.floor(value / unit + 0.5)) < 1e-6)


def plausible_quantum(before: float, after: float) -> float:
    """The largest step that could be the resolution of a sensor that gave these two values."""
    largest: float = max(abs(before), abs(after))
    grid: float = 0.0
    for power in range(16):
        for unit in (0.5 ** min(power, 5), 0.1**power):
            if grid < unit <= largest and is_multiple(before, unit) and is_multiple(after, unit):
                grid = unit
    return max(grid, COARSEST_STEP * largest)


def is_lively(was_lively: bool, moves: float, quanta: float, returns: float) -> bool:
    """Whether the noise is well above the resolution, so that a repeat must be a cached value.

    A channel that often goes back to its previous value is flickering between two steps.
    """
    if was_lively:
        return returns < 0.35 and quanta > 1.2
    return moves > FEW_MOVES and returns < 0.2 and quanta > 1.4


def drop_repeats(
    samples: np.ndarray,
    trust_steps: bool,
    steps: tuple[float, float, float, float, float],
    holding: tuple[float, float, float, float, float, float],
) -> tuple[
    int, tuple[float, float, float, float, float], tuple[float, float, float, float, float, float]
]:
    """Move the samples that count to the front, with their resolution, and count them."""
    moves, quantum, resolution, usual_move, returns = steps
    last, before_last, repeats, usual_hold, lively, leapt = holding
    kept: int = 0
    for i in range(samples.shape[1]):
        raw: float = samples[RAW, i]
        move: float = abs(raw - last)
        rounding: float = ROUNDING * abs(raw)
        if move > rounding:
            moves += 1.0
            weight: float = 1.0 / min(moves, MOVE_MEMORY)
            leapt = float(move > LEAP_MOVES * usual_move or raw == 0.0)
            quantum = min(quantum, move)
            usual_move = learn_move(usual_move, move, moves)
            returns += weight * (float(abs(raw - before_last) < 0.1 * move) - returns)
            # A flat start says nothing about how long values are held.
            hold: float = min(repeats + 1.0, 4.0 * usual_hold + 16.0) if moves > 1.0 else 1.0
            usual_hold += weight * (hold - usual_hold)
            if moves > FEW_MOVES:
                resolution = quantum
            else:
                guess: float = 1e-3 * quantum if trust_steps else plausible_quantum(last, raw)
                resolution = min(quantum, guess, resolution if resolution else np.inf)
            lively = float(is_lively(lively > 0.0, moves, usual_move / quantum, returns))
            before_last, last, repeats = last, raw, 0.0
        else:
            repeats += 1.0
            if lively and not (leapt and repeats >= 2.0 * usual_hold):
                continue
        for field in range(RESOLUTION):
            samples[field, kept] = samples[field, i]
        samples[RESOLUTION, kept] = max(resolution, rounding)
        kept += 1
    return (
        kept,
        (moves, quantum, resolution, usual_move, returns),
        (last, before_last, repeats, usual_hold, lively, leapt),
    )
