"""Feeds detectors, and turns their sample numbers back into the stream's rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..api.arrays import Floats
from ..api.detector import Event
from ..config.streams import DetectorChoice
from .channel import Channel
from .kernels import layout
from .supervision import Supervised

_INPUT_ROWS = {"scaled": layout.OUT_SCALED, "tracked": layout.OUT_TRACKED}
_RING_ROWS = {"scaled": layout.SCALED, "tracked": layout.TRACKED}


class Sighting(NamedTuple):
    """A detector's event in the stream's terms."""

    row: int
    change_row: int
    columns: tuple[int, ...]
    choice: DetectorChoice
    event: Event


class SampleLane:
    """One detector for one channel. It sees just the samples that conditioning lets through."""

    def __init__(self, choice: DetectorChoice, channel: Channel, column: int, stream: str) -> None:
        self._choice, self._channel, self._column = choice, channel, column
        self._input = _INPUT_ROWS[choice.wiring.input]
        self.detector = Supervised(choice, [channel.name], stream)

    def push(self, times: Floats, values: Floats, first_row: int) -> Sequence[Sighting]:
        released = self._channel.released
        if not released.shape[1]:
            return ()
        events = self.detector.update(released[layout.OUT_TIME], released[self._input, :, None])
        return [self._sighting(event) for event in events] if events else ()

    def catch_up(self) -> None:
        """Bring a fresh detector up to date from the ring buffer. Its events there are old."""
        columns = self._channel.history(self._channel.count).columns
        self.detector.seen -= columns.shape[1]
        if columns.size:
            values = columns[_RING_ROWS[self._choice.wiring.input], :, None]
            self.detector.update(columns[layout.TIME].copy(), values.copy())

    def _sighting(self, event: Event) -> Sighting:
        change = max(event.change_sample, event.sample + 1 - layout.HISTORY)
        row = self._channel.field(layout.RELEASED, event.sample)
        change_row = self._channel.field(layout.ROW, change)
        return Sighting(row, change_row, (self._column,), self._choice, event)


class RowLane:
    """One detector that sees every row: of raw values, or of each channel's latest scaled one.

    It starts when a channel first has a value, and afresh whenever another joins.
    """

    def __init__(
        self, choice: DetectorChoice, channels: list[Channel], only: int | None, stream: str
    ) -> None:
        """`channels` is the stream's own list, which grows. `only` limits it to one column."""
        self._choice, self._channels, self._only, self._stream = choice, channels, only, stream
        self.detector: Supervised | None = None
        self.columns: list[int] = []
        self.first_row = 0
        self.latest: list[float] = []

    def push(self, times: Floats, values: Floats, first_row: int) -> Sequence[Sighting]:
        if self._choice.wiring.input != "raw":
            values = self._held_values(len(times), first_row)
        candidates = range(values.shape[1]) if self._only is None else [self._only]
        arrivals = sorted(
            (int(present.argmax()), column)
            for column in candidates
            if column not in self.columns and (present := np.isfinite(values[:, column])).any()
        )
        sightings, start = [], 0
        for at, column in arrivals:
            sightings += self._run(times[start:at], values[start:at])
            self.columns.append(column)
            self.first_row, self.detector, start = first_row + at, None, at
        return sightings + self._run(times[start:], values[start:])

    def start_detector(self) -> None:
        names = [self._channels[column].name for column in self.columns]
        needed = {name for group in self._choice.named_channels.values() for name in group}
        if needed < set(names):
            self.detector = Supervised(self._choice, names, self._stream)

    def _run(self, times: Floats, values: Floats) -> list[Sighting]:
        if len(times) and self.detector is None:
            self.start_detector()
        if not len(times) or self.detector is None:
            return []
        events = self.detector.update(times, np.ascontiguousarray(values[:, self.columns]))
        return [
            Sighting(
                self.first_row + event.sample,
                self.first_row + event.change_sample,
                tuple(self.columns[i] for i in event.channels or range(len(self.columns))),
                self._choice,
                event,
            )
            for event in events
        ]

    def _held_values(self, count: int, first_row: int) -> Floats:
        self.latest += [np.nan] * (len(self._channels) - len(self.latest))
        rows, held = first_row + np.arange(count), np.empty((count, len(self._channels)))
        for column, channel in enumerate(self._channels):
            fresh = channel.released[_INPUT_ROWS[self._choice.wiring.input]]
            samples = np.arange(channel.count - len(fresh), channel.count)
            released = channel.ring[layout.RELEASED].take(samples, mode="wrap")
            choices = np.append(self.latest[column], fresh)
            held[:, column] = choices[np.searchsorted(released, rows, side="right")]
        self.latest = held[-1].tolist()
        return held
