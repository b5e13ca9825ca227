"""Follows a channel of an open incident: how far it is from its habits, and whether it is back."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ..conditioning.kernels.fields import RAW, RELEASED
from ..detection.findings import LEVEL, SPREAD, Finding
from ..memory.channel import Channel
from ..memory.kernels.fields import CLOSED_AT, MEAN
from ..memory.usual import Usual, usual
from .moves import Move

#: It is back when this many windows in a row are in the band, with less than this share of the
#: move left.
BACK_WINDOWS, LEFT = 2, 1 / 3
FEWEST_SAMPLES, MOST_SAMPLES = 8, 256
FEWEST_MINUTES, MOST_MINUTES, MINUTES_IF_FAR = 10, 360, 30
MINUTES_OF_A_CYCLE = 60
#: What came just before a move that took longer than this many minutes says little.
SUDDEN = 90
#: A channel rests at the bottom of its band if its mean lies within this share of it.
RESTING = 0.4
#: In halves of the usual band from its middle, so that 1 is the band's edge.
BEYOND, CLEARLY_BEYOND, WELL_BEYOND, FAR_BEYOND = 1.0, 2.0, 3.0, 6.0
#: Windows are long enough for their noise to be this share of the move.
NOISE = 1 / 6
#: The band of a channel that has never moved counts as reaching this share of its value.
LEAST_REACH = 0.05
#: Noise that is this many times the usual is beyond a channel's habits.
NOISIER = 3.0
#: What is followed, beside LEVEL and SPREAD: only the time.
CLOCK = "clock"


#: The first and last row of each.
Faults = list[tuple[int, float]]


@dataclass
class Gauge:
    column: int
    aspect: str = CLOCK
    #: Whether a window is of minutes or of samples, and of how many.
    by_minute: bool = True
    length: int = FEWEST_MINUTES
    #: Where it was, the band of its habits, and the latest window.
    origin: float = 0.0
    low: float = 0.0
    high: float = 0.0
    value: float = 0.0
    direction: int = 0
    furthest: float = 0.0
    first_size: float = 0.0
    back_for: int = 0
    pending: list[float] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        column: int,
        channel: Channel,
        finding: Finding,
        move: Move,
        minutes: float,
        faults: Faults,
    ) -> "Gauge | None":
        """None for a move that no single channel shows. It has lasted `minutes`."""
        by_minute = bool(finding.time_scale) or move.rate_per == "minute"
        is_ramp = move.aspect == SPREAD and _is_one_sided(move)
        is_noise = move.aspect == SPREAD and not (by_minute or is_ramp)
        if is_noise and min(len(move.before), len(move.after)) > 1:
            old, new = (float(np.abs(np.diff(side)).mean()) for side in (move.before, move.after))
            return cls(column, SPREAD, False, MOST_SAMPLES // 4, old, 0.0, NOISIER * old)._at(new)
        if not (move.direction or by_minute or is_ramp):
            return None
        origin, level = float(move.before.mean()), float(move.after.mean())
        band = usual(
            channel, [*faults, (finding.change_row, math.inf)], finding.row, by_sample=not by_minute
        )
        band = band or Usual(float(move.before.min()), origin, float(move.before.max()))
        if not by_minute:
            noise = min(float(move.before.std()) / (NOISE * move.size), MOST_SAMPLES)
            length = int(min(max(noise**2, FEWEST_SAMPLES), MOST_SAMPLES))
            low, high = min(band.low, origin), max(band.high, origin)
            return cls(column, LEVEL, False, length, origin, low, high)._at(level)
        length = int(min(max(minutes / 2, FEWEST_MINUTES), MOST_MINUTES))
        latest = channel.long.series["1m"].as_of(finding.row)[MEAN, -max(int(minutes / 2), 1) :]
        latest = latest if len(latest) else move.after
        is_sudden = minutes <= SUDDEN and not (finding.event and finding.event.kind == "other")
        gauge = cls(
            column, LEVEL, True, length, origin if is_sudden else band.mean, band.low, band.high
        )
        is_far = gauge.reach(float(latest.mean())) > BEYOND
        gauge._at(float(latest.mean()) if is_far or minutes <= SUDDEN else level)
        if is_far:
            gauge.length = min(length, MINUTES_IF_FAR)
        elif gauge._rests:
            gauge.length = max(length, MINUTES_OF_A_CYCLE)
            if not gauge._has_rested(latest.tolist()):  # It is its floor that has risen.
                gauge._at(max(gauge.value, gauge.origin + float(latest.min()) - band.low))
        return gauge

    @property
    def size(self) -> float:
        return (self.value - self.origin) * self.direction

    @property
    def is_back(self) -> bool:
        return self.back_for >= BACK_WINDOWS

    def reach(self, value: float) -> float:
        """How far out a value is: 0 in the middle of the band, and 1 at its edge."""
        if self.aspect == SPREAD:
            return value / self.high if self.high else float(value > 0)
        half = (self.high - self.low) / 2 or LEAST_REACH * abs(self.origin) or self.furthest
        return abs(value - (self.low + self.high) / 2) / half if half else 0.0

    def windows(
        self, channel: Channel, after: int, until: int
    ) -> Iterator[tuple[int, list[float]]]:
        """The row and values of each window that ends within these rows of the block in hand."""
        fresh = (channel.long.series["1m"] if self.by_minute else channel.recent).fresh
        rows = fresh[CLOSED_AT if self.by_minute else RELEASED]
        start, stop = rows.searchsorted([after, until], side="right").tolist()
        held = len(self.pending)
        values = self.pending + fresh[MEAN if self.by_minute else RAW, start:stop].tolist()
        whole = len(values) - len(values) % self.length
        self.pending = values[whole:]
        for end in range(self.length, whole + 1, self.length):
            window = values[end - self.length : end]
            if self.aspect == SPREAD:
                window = np.abs(np.diff(window)).tolist()
            yield int(rows[start + end - 1 - held]), window

    def take(self, window: list[float]) -> None:
        self.value = math.fsum(window) / len(window)
        self.furthest = max(self.furthest, self.size)
        # Within the band, the furthest window may be just an ordinary peak on top of the move.
        is_far = self.reach(self.origin + self.direction * self.furthest) > CLEARLY_BEYOND
        is_near = self.size <= LEFT * (self.furthest if is_far else self.first_size)
        room = 0.1 * ((self.high - self.low) or self.furthest)
        is_in_band = self.low - room <= self.value <= self.high + room
        # A leak at night is no more than the usual mean, but it never stops.
        must_rest = self._rests and self.direction > 0
        has_rested = not must_rest or self._has_rested(window)
        self.back_for = self.back_for + 1 if is_near and is_in_band and has_rested else 0

    @property
    def _rests(self) -> bool:
        is_low = self.origin - self.low < RESTING * (self.high - self.low)
        return self.by_minute and is_low and abs(self.low) <= 0.1 * self.high

    def _has_rested(self, values: list[float]) -> bool:
        return min(values) <= self.low + LEFT * max(self.origin - self.low, self.first_size)

    def _at(self, value: float) -> "Gauge":
        self.direction = 1 if value > self.origin else -1
        self.value = value
        self.furthest = self.first_size = self.size
        return self


def _is_one_sided(move: Move) -> bool:
    """The start of a steep rise or fall can pass for noise."""
    low, high, after = move.before.min(), move.before.max(), move.after
    is_far = move.size > high - low
    return bool(is_far and (after.min() >= low or after.max() <= high))
