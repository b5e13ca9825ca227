"""Which samples may wait for company, since a block of thirty costs little more than one.

A sample waits, for at most a second, if each reading is near the range that its channel has lately
had. This changes when the work is done, never the alerts.
"""

import math
from array import array
from collections.abc import Sequence

from ...conditioning.kernels.fields import RAW
from ...config.tables import StreamTable
from ...config.values import for_channel
from ...memory.channel import Channel

MOST_WAITING = 256
#: Lately is so many samples, before the latest: a step must stay outside until it has alerted.
SAMPLES, LATEST = 64, 16
#: Near is within this share of the range.
NEAR = 0.25


class RecentRange:
    def __init__(self, table: StreamTable) -> None:
        self._table = table
        #: Each column's lowest and then its highest, in the values as they are read.
        self._bounds = array("d")
        self._due_row = 0

    def holds(self, row: Sequence[float]) -> bool:
        bounds, at = self._bounds, 0
        if 2 * len(row) > len(bounds):
            return False
        for value in row:
            if value < bounds[at] or value > bounds[at + 1]:
                return False
            at += 2
        return True

    def follow(self, channels: Sequence[Channel], rows: int) -> None:
        if rows >= self._due_row or 2 * len(channels) != len(self._bounds):
            self._bounds = array("d", (end for one in channels for end in self._of(one)))
            self._due_row = rows + SAMPLES // 2

    def _of(self, channel: Channel) -> tuple[float, float]:
        lately = channel.recent.columns[RAW, -SAMPLES - LATEST : -LATEST].tolist()
        if channel.is_rate or channel.compass or not lately:
            return -math.inf, math.inf  # Its readings are not what is watched, or not yet.
        low, high = min(lately), max(lately)
        room = NEAR * (high - low)
        scale = for_channel(self._table.scale, channel.name, 1.0) or 1.0
        offset = for_channel(self._table.offset, channel.name, 0.0)
        ends = (low - room - offset) / scale, (high + room - offset) / scale
        return min(ends), max(ends)
