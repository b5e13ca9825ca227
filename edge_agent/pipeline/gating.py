"""Decides whether what a detector saw in a channel is large and lasting enough to matter."""

from typing import NamedTuple

import numpy as np

from ..config.tables import Sensitivity
from .channel import Channel, Window
from .kernels import gate, layout
from .lanes import Sighting
from .shapes import locate, regime_start

#: By sensitivity: SURPRISE, SIZE and SPREAD_FACTOR.
BARS = {"low": (9.0, 2.5, 3.0), "normal": (6.0, 1.0, 1.7), "high": (4.8, 0.6, 1.3)}
#: A detector's event keeps the gate looking for this many samples.
ARMED_SAMPLES = 160
#: A channel is named in another's incident at this share of what would raise its own.
MOVED_STRENGTH = 0.7
PLAIN_STEP = 2.5


class Finding(NamedTuple):
    """A change that is to be reported, unless an open incident already covers it."""

    row: int
    change_row: int
    columns: tuple[int, ...]
    detector: str
    score: float
    #: What the gate found, or NOTHING if the detector bypasses it.
    kind: int
    #: How far the latest values are from those before the change.
    shift: float = 0.0


class Gate:
    def __init__(
        self, channel: Channel, column: int, sensitivity: Sensitivity, min_change: float
    ) -> None:
        self._channel, self._column = channel, column
        self._settings = np.array([*BARS[sensitivity], min_change])
        #: The next sample to look at, the one at which to stop, and on whose word.
        self.cursor = self.armed_until = 0
        self.detector, self.score = "", 0.0

    def arm(self, sighting: Sighting) -> list[Finding]:
        """Sightings must come in order. Returns what was found before this one."""
        sample = self._channel.count_at(sighting.row - 1)
        findings = self.scan(sample)
        self.cursor, self.armed_until = max(self.cursor, sample), sample + ARMED_SAMPLES
        self.detector, self.score = sighting.choice.plugin.name, float(sighting.event.score)
        return findings

    def scan(self, count: int) -> list[Finding]:
        """Look at the armed samples among the first `count`."""
        findings, stop = [], min(count, self.armed_until)
        while self.cursor < stop:
            sample, kind, span = gate.scan(self._channel.ring, self.cursor, stop, self._settings)
            self.cursor = min(sample + 1, stop)
            if kind != layout.NOTHING:
                findings.append(self._finding(sample, kind, span))
        return findings

    def has_moved(self, row: int, change_row: int) -> int:
        """What kind of change, if any, it showed at `row` since about `change_row`."""
        count = self._channel.count_at(row)
        history = self._channel.history(count)
        since = len(history) - history.position(change_row)
        if not since:
            return layout.NOTHING
        ring, longest = self._channel.ring, 2 * since
        strength, kind, _ = gate.strength(ring, count - 1, longest, self._settings, MOVED_STRENGTH)
        if strength >= MOVED_STRENGTH:
            return kind
        return layout.LEVEL_CHANGE if self._is_plain_step(history, since) else layout.NOTHING

    def _is_plain_step(self, history: Window, since: int) -> bool:
        """One that is still too young for the gate, and far outside where the channel has been."""
        values, cut = history.columns[layout.VALUE], len(history) - since
        before = values[max(regime_start(history, cut), cut - 128) : cut]
        if len(before) < 16 or since < 3:
            return False
        shift = abs(np.median(values[cut:]) - before[-16:].mean())
        usual = max(before.std(), history.columns[layout.RESOLUTION, -1])
        return bool(shift > max(PLAIN_STEP * usual, self._settings[layout.MIN_CHANGE]))

    def _finding(self, sample: int, kind: int, span: int) -> Finding:
        channel = self._channel
        history = channel.history(sample + 1)
        cut, kind = locate(history, kind, span)
        channel.ring[layout.MARK, (history.first + cut) % layout.RING_SIZE] = sample + 1
        row, change_row = channel.field(layout.RELEASED, sample), history.columns[layout.ROW, cut]
        values = history.columns[layout.VALUE]
        shift = float(values[-4:].mean() - values[max(0, cut - 8) : cut].mean())
        columns = (self._column,)
        return Finding(row, int(change_row), columns, self.detector, self.score, kind, shift)
