"""The order with the least expected loss, by dynamic programming.

Binder's loss and the variation of information are both, up to a constant, a sum over the
estimate's blocks of f(size) - 2 E[sum of f(overlap) with the sampled blocks], with f(n) = n^2 or
n log n. That is concave between sampled cuts, so only those need be tried.
"""

# pythran export least_loss_order(int64[], int64[], int64[], float64[])

import numpy as np


def least_loss_order(
    places: np.ndarray, bounds: np.ndarray, offsets: np.ndarray, f: np.ndarray
) -> list[int]:
    """The best cuts among `places`, which run from 0 to the end.

    Draw r is `bounds[offsets[r]:offsets[r + 1]]`, and `f` is a table.
    """
    count, draws = len(places), len(offsets) - 1
    # For a block [a, b) that a draw cuts, the overlaps sum to before[b] - skipped[a].
    before, skipped = np.zeros(count), np.zeros(count)
    for r in range(draws):
        at, whole_blocks = offsets[r], 0.0
        for a in range(count):
            while at + 2 < offsets[r + 1] and bounds[at + 1] <= places[a]:
                whole_blocks += f[bounds[at + 1] - bounds[at]]
                at += 1
            start, stop = bounds[at], bounds[at + 1]
            before[a] += whole_blocks + f[places[a] - start]
            skipped[a] += whole_blocks + f[stop - start] - f[stop - places[a]]

    loss, previous = np.full(count, np.inf), np.zeros(count, dtype=np.int64)
    loss[0] = 0.0
    cursor, uncut = offsets[:draws].copy(), np.zeros(count)
    for a in range(count - 1):
        uncut[a:] = 0.0
        for r in range(draws):
            while bounds[cursor[r] + 1] <= places[a]:
                cursor[r] += 1
            start, stop = bounds[cursor[r]], bounds[cursor[r] + 1]
            tail = f[stop - start] - f[stop - places[a]]
            b = a + 1
            while b < count and (places[b] < stop or stop == places[count - 1]):
                uncut[b] += f[places[b] - places[a]] - f[places[b] - start] + tail
                b += 1
        for b in range(a + 1, count):
            overlap = (before[b] - skipped[a] + uncut[b]) / draws
            total = loss[a] + f[places[b] - places[a]] - 2.0 * overlap
            if total < loss[b]:
                loss[b], previous[b] = total, a

    cuts = []
    a = int(previous[count - 1])
    while a > 0:
        cuts.append(int(places[a]))
        a = int(previous[a])
    cuts.reverse()
    return cuts
