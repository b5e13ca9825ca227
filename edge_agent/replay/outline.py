"""A recording's outline for a plot, in bounded memory however long it is."""

import numpy as np

from ..plots.replay import Trace
from ..recordings.options import Block

MOST_POINTS = 20_000


class Outline:
    def __init__(self) -> None:
        self._rows: dict[str, int] = {}
        self.channels: dict[str, Trace] = {}
        self.units: dict[str, str] = {}
        self.clock = "sample"

    def add(self, block: Block) -> None:
        first = self._rows.get(block.device, 0)
        self._rows[block.device] = first + len(block.times)
        self.clock = "date" if block.dated else "seconds" if block.timed else "sample"
        self.units |= zip(block.channels, block.units, strict=False)
        for name, column in zip(block.channels, block.values.T, strict=False):
            earlier = self.channels.get(name, Trace(*np.empty((len(Trace._fields), 0))))
            present = np.flatnonzero(np.isfinite(column))
            values, ones = column[present], np.ones(len(present))
            fresh = float(first) + present, block.times[present], values, values, ones
            trace = Trace(*np.hstack([earlier, fresh]))
            self.channels[name] = _thinned(trace) if len(trace.rows) > MOST_POINTS else trace


def _thinned(trace: Trace) -> Trace:
    """The lowest and highest point of each stretch, so that spikes stay visible."""
    stretch = trace.rows // 2 ** np.ceil(np.log2(4 * trace.rows[-1] / MOST_POINTS))
    order = np.lexsort((trace.values, stretch))
    ends = np.flatnonzero(np.diff(stretch))
    kept = np.unique(order[np.concatenate([[0, -1], ends, ends + 1])])
    starts = np.append(0, kept[1:])
    sums, counts = (np.add.reduceat(field, starts) for field in (trace.sums, trace.counts))
    return Trace(trace.rows[kept], trace.times[kept], trace.values[kept], sums, counts)
