"""A recording's outline for a plot, in bounded memory however long it is."""

import numpy as np

from ..api.arrays import Floats
from ..recordings.options import Block

MOST_POINTS = 20_000


class Outline:
    def __init__(self) -> None:
        self._rows: dict[str, int] = {}
        #: By channel: rows and values.
        self.channels: dict[str, tuple[Floats, Floats]] = {}

    def add(self, block: Block) -> None:
        first = self._rows.get(block.device, 0)
        self._rows[block.device] = first + len(block.times)
        for name, column in zip(block.channels, block.values.T, strict=False):
            rows, values = self.channels.get(name, (np.empty(0), np.empty(0)))
            present = np.flatnonzero(np.isfinite(column))
            rows, values = np.append(rows, first + present), np.append(values, column[present])
            self.channels[name] = (
                _thinned(rows, values) if len(rows) > MOST_POINTS else (rows, values)
            )


def _thinned(rows: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest point of each stretch, so that spikes stay visible."""
    stretch = rows // 2 ** np.ceil(np.log2(4 * rows[-1] / MOST_POINTS))
    order = np.lexsort((values, stretch))
    ends = np.flatnonzero(np.diff(stretch))
    kept = np.unique(order[np.concatenate([[0, -1], ends, ends + 1])])
    return rows[kept], values[kept]
