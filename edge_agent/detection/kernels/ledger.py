"""The moves that a channel has made in four weeks, as precedents. It has a row for each."""

import numpy as np

#: The columns. ASPECT is 0 in an unused row, and negative for a move down.
ASPECT = 0
SIZE = 1
JUMP = 2  # the largest part of it between two samples
LANDING = 3  # the level after it
TIME = 4
SAMPLE = 5  # at which it was measured
COUNTS_FROM = 6  # the sample from which on it is a precedent
COLUMNS = 7

#: The aspects.
LEVEL = 1
SPREAD = 2
SHAPE = 3
GLITCH = 4

#: The third time within four weeks is a habit.
PRECEDENTS = 2.0
FOUR_WEEKS = 28.0 * 86_400.0
#: Moves within this factor of each other, in any unit, are of one sort, which has so many rows.
SORT_FACTOR = 1.414
ROWS_PER_SORT = 4
#: A move is like another that was at least this share of its size, and at most this many times it.
LIKE_SHARE = 0.4
LIKE_FACTOR = 8.0
#: Ones up to this many times as large count half.
LARGER_FACTOR = 100.0
#: What came before a period's swing was taken out is a precedent only within this factor.
SAME_FACTOR = 1.4


def is_noted(ledger: np.ndarray, aspect: float, cut: float) -> bool:
    for row in range(len(ledger)):
        if ledger[row, ASPECT] == aspect and ledger[row, SAMPLE] >= cut:
            return True
    return False


def note(ledger: np.ndarray, move: tuple[float, float, float, float, float, float, float]) -> None:
    """It replaces the oldest of its own sort, so that common moves never push out rare ones."""
    oldest: int = 0
    oldest_alike: int = -1
    alike: int = 0
    for row in range(len(ledger)):
        if ledger[row, SAMPLE] < ledger[oldest, SAMPLE]:
            oldest = row
        if (
            ledger[row, ASPECT] == move[ASPECT]
            and 1.0 / SORT_FACTOR < ledger[row, SIZE] / move[SIZE] < SORT_FACTOR
            and (2.0 * ledger[row, JUMP] > ledger[row, SIZE]) == (2.0 * move[JUMP] > move[SIZE])
        ):
            if move[SAMPLE] < min(ledger[row, COUNTS_FROM], move[COUNTS_FROM]):
                return  # Or a move that comes often would never be there long enough to count.
            alike += 1
            if oldest_alike < 0 or ledger[row, SAMPLE] < ledger[oldest_alike, SAMPLE]:
                oldest_alike = row
    for column in range(COLUMNS):
        ledger[oldest_alike if alike >= ROWS_PER_SORT else oldest, column] = move[column]


def is_habit(
    ledger: np.ndarray,
    move: tuple[float, float, float, float, float, float, float],
    cut: float,
    rescaled_at: float,
    precedents: float,
) -> bool:
    sign: float = 1.0 if move[ASPECT] > 0.0 else -1.0
    is_sudden: bool = 2.0 * move[JUMP] > move[SIZE]
    alike: int = 0
    larger: int = 0
    farthest: float = -np.inf
    for row in range(len(ledger)):
        is_current: bool = abs(move[TIME] - ledger[row, TIME]) < FOUR_WEEKS
        if ledger[row, ASPECT] != move[ASPECT] or not is_current:
            continue
        ratio: float = ledger[row, SIZE] / move[SIZE]
        if ledger[row, SAMPLE] <= rescaled_at:
            alike += int(1.0 / SAME_FACTOR < ratio < SAME_FACTOR)
            farthest = np.inf
        elif ledger[row, COUNTS_FROM] <= cut:
            farthest = max(farthest, sign * ledger[row, LANDING])
            if ratio > LIKE_SHARE and (
                ledger[row, JUMP] > LIKE_SHARE * move[JUMP] or not is_sudden
            ):
                alike += int(ratio < LIKE_FACTOR)
                larger += int(ratio < LARGER_FACTOR)
    # However usual the step, a level far beyond any that a step has led to is new.
    is_new_ground: bool = is_sudden and sign * move[LANDING] - farthest > 0.5 * move[SIZE]
    return (alike >= precedents or larger >= 2.0 * precedents) and not is_new_ground
