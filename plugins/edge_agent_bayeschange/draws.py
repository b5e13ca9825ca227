"""Sampled orders, and the changes that sum them up."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from edge_agent import Change, Floats, Ints, UserError

from .kernels import estimate
from .options import Loss

#: The point estimate is exact when the draws hold no more distinct cuts than this, plus 8 for
#: each block of an average draw. Past that, it tries the most frequent ones.
MOST_PLACES = 256


def loss_table(loss: Loss, largest: int) -> Floats:
    """f(n), where the loss between two partitions is built from f of the sizes of their parts."""
    if loss not in ("binder", "vi"):
        raise UserError(f"loss must be 'binder' or 'vi', not {loss!r}")
    n = np.arange(largest + 1.0)
    return np.asarray(n * (n if loss == "binder" else np.log(np.maximum(n, 1))))


class Orders:
    """Draws from the posterior. `orders[r]` is the change samples of draw r."""

    def __init__(self, bounds: Ints, rows: Ints) -> None:
        """Take the draws' bounds end to end, and the data row that each sample came from."""
        # On a 32-bit machine numpy's own integers are narrower than the kernels'.
        self._bounds, self._rows = bounds.astype(np.int64, copy=False), rows
        self._offsets = np.append(np.flatnonzero(bounds == 0), len(bounds)).astype(np.int64)
        # One rising key for each bound, so that a single search looks into every draw.
        self._keys = bounds + (len(rows) + 1) * (np.cumsum(bounds == 0, dtype=np.int64) - 1)

    def __len__(self) -> int:
        return len(self._offsets) - 1

    def __getitem__(self, draw: int) -> Ints:
        draw = range(len(self))[draw]
        return self._rows[self._bounds[self._offsets[draw] + 1 : self._offsets[draw + 1] - 1]]

    def __iter__(self) -> Iterator[Ints]:
        return (self[draw] for draw in range(len(self)))

    def estimate(self, loss: Loss = "binder", credibility: float = 0.95) -> list[Change]:
        """The changes of the order with the least expected loss.

        Each one's probability is that of any change between the midpoints to its neighbours, and
        its interval is for the nearest such change.
        """
        samples = len(self._rows)
        counts = np.bincount(self._bounds.astype(np.intp, copy=False))
        most = MOST_PLACES + 8 * len(self._bounds) // len(self)
        places = np.sort(np.argsort(-counts, kind="stable")[: min(most, np.count_nonzero(counts))])
        places = np.union1d(places, [0, samples]).astype(np.int64)
        table = loss_table(loss, samples)
        cuts = estimate.least_loss_order(places, self._bounds, self._offsets, table)
        edges = [1, *((a + b + 1) // 2 for a, b in pairwise(cuts)), samples]
        return [
            self._change(cut, *self._nearest(cut, low, high), credibility)
            for cut, (low, high) in zip(cuts, pairwise(edges), strict=False)
        ]

    def near(self, sample: int, reach: int, credibility: float = 0.95) -> Change:
        """The likeliest change within `reach` of a row, and the probability that there is one."""
        low, high = np.searchsorted(self._rows, [sample - reach, sample + reach + 1])
        centre = min(int(np.searchsorted(self._rows, sample)), len(self._rows) - 1)
        cuts, probability = self._nearest(centre, max(1, low), high)
        likeliest = int(np.bincount(cuts.astype(np.intp)).argmax()) if len(cuts) else centre
        return self._change(likeliest, cuts, probability, credibility)

    def _nearest(self, cut: int, low: int, high: int) -> tuple[Ints, float]:
        """From each draw that has cuts in [low, high), the nearest; and the share of those."""
        stride = len(self._rows) + 1
        after = np.searchsorted(self._keys, cut + stride * np.arange(len(self)))
        pairs = np.stack([self._bounds[after], self._bounds[after - 1]])
        distances = np.where((pairs >= low) & (pairs < high), np.abs(pairs - cut), stride)
        nearest = np.where(distances[0] <= distances[1], *pairs)[distances.min(axis=0) < stride]
        return nearest, len(nearest) / len(self)

    def _change(self, cut: int, sampled: Ints, probability: float, credibility: float) -> Change:
        ordered = np.sort(sampled) if len(sampled) else np.array([cut])
        tail = int(len(ordered) * (1 - credibility) / 2)
        # A change may lie anywhere among the missing rows before a cut.
        earliest = min(cut, ordered[tail])
        first = self._rows[earliest - 1] + 1 if earliest else self._rows[0]
        last = self._rows[max(cut, ordered[-1 - tail])]
        return Change(int(self._rows[cut]), probability, (int(first), int(last)))
