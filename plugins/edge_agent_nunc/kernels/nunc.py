"""NUNC over a block of samples.

With doubled counts, b of n below a probe, 2L = b log b + (n - b) log(n - b) - n log n, which this
file calls a fit. `xlogx` is the table of n log n up to twice the window.
"""

# vectorised
# pythran export update(float64[:,:] order(C), int, int, float, bool, int64[],
#                       float64[:,:] order(C), float64[:,:] order(C), int64[], float64[],
#                       uint32[:,:] order(C), float64[])

import math

import numpy as np

from .layout import (
    ABOVE_TERM,
    ALL_BELOW,
    BELOW_TERM,
    GLOBAL,
    HELD,
    LEVEL,
    LOCAL,
    OLDEST,
    PAST_FIT,
    PROBE,
    ROW,
    SEEN,
    SORTED,
    SPLIT_FIT,
    VALUE,
    WINDOW_BELOW,
)


def below(value: float, probe: float) -> int:
    return int(value < probe) + int(value <= probe)


def n_log_n(n: float) -> float:
    return n * math.log(n) if n > 0 else 0.0


def replace_sorted(ordered: np.ndarray, held: int, leaving: float, entering: float) -> None:
    """Put `entering` among the first `held` values, in place of `leaving` if they are all."""
    place = held
    if held >= len(ordered):
        place = 0
        for i in range(len(ordered)):
            place += int(ordered[i] < leaving)
    last = min(held, len(ordered) - 1)
    while place < last and ordered[place + 1] < entering:
        ordered[place] = ordered[place + 1]
        place += 1
    while place > 0 and ordered[place - 1] > entering:
        ordered[place] = ordered[place - 1]
        place -= 1
    ordered[place] = entering


def place_probes(ordered: np.ndarray, probes: np.ndarray) -> None:
    """Hazen's quantiles of the window."""
    last = len(ordered) - 1
    for k in range(probes.shape[1]):
        position = min(max(len(ordered) * probes[LEVEL, k] - 0.5, 0.0), float(last))
        lower = int(position)
        gap = ordered[min(lower + 1, last)] - ordered[lower]
        probes[PROBE, k] = ordered[lower] + gap * (position - lower)


def count_below(window: np.ndarray, oldest: int, probes: np.ndarray, counts: np.ndarray) -> None:
    """counts[i, k]: the doubled count below probe k among the window's first i samples."""
    size, probe = window.shape[1], probes[PROBE]
    slot = oldest
    for i in range(size):
        value, before, after = window[VALUE, slot], counts[i], counts[i + 1]
        for k in range(len(probe)):
            after[k] = before[k] + below(value, probe[k])
        slot = slot + 1 if slot + 1 < size else 0


def best_local_split(
    counts: np.ndarray, splits: np.ndarray, xlogx: np.ndarray
) -> tuple[int, float]:
    size, probe_count = len(counts) - 1, counts.shape[1]
    totals = counts[size]
    whole = -probe_count * xlogx[2 * size]
    for k in range(probe_count):
        whole += xlogx[totals[k]] + xlogx[np.uint32(2 * size - totals[k])]
    best_split, best = 0, -np.inf
    for split in splits:
        left_size, right_size = np.uint32(2 * split), np.uint32(2 * (size - split))
        left_counts = counts[split]
        fit = -probe_count * (xlogx[left_size] + xlogx[right_size])
        for k in range(probe_count):
            left = left_counts[k]
            right = np.uint32(totals[k] - left)
            fit += (xlogx[left] + xlogx[np.uint32(left_size - left)]) + (
                xlogx[right] + xlogx[np.uint32(right_size - right)]
            )
        if fit > best:
            best_split, best = split, fit
    return best_split, best - whole


def count_into_history(value: float, held: int, probes: np.ndarray) -> float:
    """Add the `held`th sample to the counts, and return the fit of all samples so far."""
    fit = -probes.shape[1] * n_log_n(2.0 * held)
    for k in range(probes.shape[1]):
        added = below(value, probes[PROBE, k])
        probes[WINDOW_BELOW, k] += added
        probes[ALL_BELOW, k] += added
        if added > 0:
            probes[BELOW_TERM, k] = n_log_n(probes[ALL_BELOW, k])
        if added < 2:
            probes[ABOVE_TERM, k] = n_log_n(2.0 * held - probes[ALL_BELOW, k])
        fit += probes[BELOW_TERM, k] + probes[ABOVE_TERM, k]
    return float(fit)


def start_history(window: np.ndarray, oldest: int, probes: np.ndarray) -> None:
    size = window.shape[1]
    probes[WINDOW_BELOW:] = 0.0
    for i in range(size):
        slot = (oldest + i) % size
        window[PAST_FIT, slot] = count_into_history(window[VALUE, slot], i + 1, probes)


def global_score(
    window: np.ndarray, slot: int, leaving: float, held: int, probes: np.ndarray, xlogx: np.ndarray
) -> float:
    """All before the window is what was everything a window ago, so its fit is on record."""
    doubled = 2 * window.shape[1]
    everything = count_into_history(window[VALUE, slot], held, probes)
    score = window[PAST_FIT, slot] - everything - probes.shape[1] * xlogx[doubled]
    window[PAST_FIT, slot] = everything
    for k in range(probes.shape[1]):
        probes[WINDOW_BELOW, k] -= below(leaving, probes[PROBE, k])
        count = int(probes[WINDOW_BELOW, k])
        score += xlogx[count] + xlogx[doubled - count]
    return float(score)


def best_global_split(
    window: np.ndarray, held: int, probes: np.ndarray, counts: np.ndarray, xlogx: np.ndarray
) -> int:
    """Where in the window the change lies, with all earlier samples on the left."""
    size, fits = window.shape[1], window[SPLIT_FIT]
    for split in range(size):
        left_size, right_size = 2.0 * (held - size + split), 2 * (size - split)
        fits[split] = -probes.shape[1] * (n_log_n(left_size) + xlogx[right_size])
        for k in range(probes.shape[1]):
            right = int(counts[size, k]) - int(counts[split, k])
            left = probes[ALL_BELOW, k] - right
            fits[split] += xlogx[right] + xlogx[right_size - right]
            fits[split] += n_log_n(left) + n_log_n(left_size - left)
    return int(np.argmax(fits))


def restart_from(split: int, state: np.ndarray, window: np.ndarray) -> None:
    """Forget all but the samples since the change."""
    size = window.shape[1]
    state[OLDEST] = (state[OLDEST] + split) % size
    state[HELD] = size - split
    for i in range(size - split):
        replace_sorted(window[SORTED], i, 0.0, window[VALUE, (state[OLDEST] + i) % size])


def begin(variant: int, state: np.ndarray, window: np.ndarray, probes: np.ndarray) -> None:
    """Set up a global variant, whose window has just filled."""
    if variant == GLOBAL:
        place_probes(window[SORTED], probes)
    start_history(window, state[OLDEST], probes)


def update(
    values: np.ndarray,
    column: int,
    variant: int,
    threshold: float,
    restart: bool,
    state: np.ndarray,
    window: np.ndarray,
    probes: np.ndarray,
    splits: np.ndarray,
    xlogx: np.ndarray,
    counts: np.ndarray,
    scores: np.ndarray,
) -> list[tuple[int, int, float]]:
    """Take one column of a block, and return (sample, change sample, score) for each alarm.

    `scores`, unless it is empty, receives the score at each row that has one.
    """
    alarms = []
    size: int = window.shape[1]
    for row in range(len(values)):
        value, now = values[row, column], int(state[SEEN])
        state[SEEN] += 1
        if not np.isfinite(value):
            continue
        held: int = state[HELD]
        slot: int = (state[OLDEST] + held) % size if held < size else state[OLDEST]
        leaving: float = window[VALUE, slot]
        window[VALUE, slot], window[ROW, slot] = value, now
        if variant == LOCAL or held < size:
            replace_sorted(window[SORTED], held, leaving, value)
        if held >= size:
            state[OLDEST] = slot + 1 if slot + 1 < size else 0
        held += 1
        state[HELD] = held

        split: int = 0
        score: float = 0.0
        if variant == LOCAL and held >= size:
            place_probes(window[SORTED], probes)
            count_below(window, state[OLDEST], probes, counts)
            split, score = best_local_split(counts, splits, xlogx)
        elif held > size:
            score = global_score(window, slot, leaving, held, probes, xlogx)
        else:
            if held == size:
                begin(variant, state, window, probes)
            continue
        if len(scores):
            scores[row] = score
        if score < threshold:
            continue

        if variant != LOCAL:
            in_window = np.zeros((size + 1, probes.shape[1]), dtype=np.uint32)
            count_below(window, state[OLDEST], probes, in_window)
            split = best_global_split(window, held, probes, in_window, xlogx)
        alarms.append((now, int(window[ROW, (state[OLDEST] + split) % size]), score))
        if restart:
            restart_from(split, state, window)
            if split == 0:
                begin(variant, state, window, probes)
    return alarms
