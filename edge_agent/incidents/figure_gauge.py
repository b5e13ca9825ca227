"""Follows a change that one figure of a channel's profile shows, until that is usual again."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..api.arrays import Floats
from ..detection.findings import FIGURE
from ..memory.channel import Channel
from ..memory.long_memory import figure_row
from ..memory.usual import RowSpans, without
from .gauge import BEYOND, CLEAR, DAY, HOUR, LEFT, NIGHT, STILL, USUAL, Gauge

#: Hours. The short one shows a fault that has just begun, and the long one a fault that pauses.
WINDOWS = (6, 24)
#: Of health. A movement depends less on the weather than a level does.
FEWEST_HOURS, FEWEST_OF_MOVEMENT = 5 * 24, 2 * 24
#: Of the way from its usual to its record, by which it may lie beyond that and still be usual.
ROOM = 0.25
#: And of the move, where the figure had never varied.
LEAST_ROOM = 0.05


@dataclass
class FigureGauge(Gauge):
    """Its values are those of the figure, in the ordinary hours of a window."""

    #: A field of `Profile`.
    figure: str = ""
    #: Which of a window's hours stand for it: 1 for the top, -1 the bottom, and 0 the middle.
    band: int = 0
    #: For each of the WINDOWS, the furthest on its side that is usual.
    bounds: tuple[float, ...] = ()

    @classmethod
    def of(
        cls, figure: str, channel: Channel, unwell: RowSpans, change_row: int, row: int
    ) -> "FigureGauge | None":
        """None unless the figure is known for some days before the change."""
        profiles, at = channel.long.profiles.as_of(row), figure_row(figure)
        before = _known(without(unwell, profiles, row)[at])
        fewest = FEWEST_OF_MOVEMENT if _is_movement(figure) else FEWEST_HOURS
        if len(before) < fewest and any(a < change_row < b == math.inf for a, b in unwell):
            # What has been wrong for weeks can still go wrong in another way.
            before = _known(without([(change_row, math.inf)], profiles, row)[at])
        since = _known(without([(-1, change_row - 1)], profiles, row)[at])
        if len(before) < fewest or not len(since):
            return None
        gauges = (cls._between(figure, before, since, band) for band in (0, 1, -1))
        return max(gauges, key=lambda one: one.reach(one.value))

    @classmethod
    def _between(cls, figure: str, before: Floats, since: Floats, band: int) -> "FigureGauge":
        gauge = cls(FIGURE, length=HOUR, is_slow=True, figure=figure, band=band)
        pasts = [gauge._ordinary(sliding_window_view(before, window)) for window in WINDOWS]
        gauge.origin = gauge.usual = float(pasts[-1].mean())
        gauge.low, gauge.high = float(pasts[-1].min()), float(pasts[-1].max())
        gauge.aim(float(gauge._ordinary(since)))
        records = (float(((past - gauge.usual) * gauge.direction).max()) for past in pasts)
        gauge.bounds = tuple(
            max(record + ROOM * gauge._room(record), LEAST_ROOM * gauge.size) for record in records
        )
        return gauge

    @property
    def is_back(self) -> bool:
        return self.back_for > 0

    @property
    def is_of_level(self) -> bool:
        return not _is_movement(self.figure)

    @property
    def may_be_shared(self) -> bool:
        return self.is_of_level or self.figure == "movement_1d"

    @property
    def is_of_noise(self) -> bool:
        return _is_movement(self.figure) and self.direction > 0

    @property
    def seems_back(self) -> bool:
        return self.is_near

    @property
    def well_for(self) -> float:
        return self.age - max(self.away_at, self.last_trace)

    def reach(self, value: float) -> float:
        return BEYOND * (value - self.origin) * self.direction / (self.bounds[-1] or math.inf)

    def has_settled(self, channel: Channel, row: int, wait: int) -> bool:
        if self.age - self.alone_since < wait:
            return False
        figures = _known(channel.long.profiles.as_of(row)[figure_row(self.figure)])
        early, late = (self._distance(days) for days in (figures[-168:-84], figures[-84:]))
        # Movement differs more from day to day than a level does.
        return not late - early > (4 if _is_movement(self.figure) else 1) * STILL * late

    def _room(self, record: float) -> float:
        """A movement cannot fall below nothing."""
        is_dull = _is_movement(self.figure) and self.direction < 0
        return min(record, self.usual - record) if is_dull else record

    def _ordinary(self, windows: Floats) -> Floats:
        """The mean of the middle half of each, or of its outer third less the very furthest."""
        count = windows.shape[-1]
        first = count - max(count // 3, 1) if self.band else count // 4
        last = count - (count + 6) // 12 if self.band else count - first
        part = np.sort(windows)[..., :: self.band or 1][..., first:last]
        return np.asarray(part.mean(axis=-1) if count else math.nan)

    def _distance(self, figures: Floats) -> float:
        return float((self._ordinary(figures) - self.origin) * self.direction)

    def _schedule(self, channel: Channel, row: int, *, measures: bool) -> None:
        self.due_minute = channel.long.series["1m"].count_at(row) + HOUR

    def _measure(self, channel: Channel, row: int) -> None:
        figures = _known(channel.long.profiles.as_of(row)[figure_row(self.figure)])
        short, long = (self._distance(figures[-window:]) for window in WINDOWS)
        self.value = self.origin + self.direction * max(short, long)
        self.furthest = max(self.furthest, long)
        if short <= min(self.bounds[0], max(LEFT * self.first_size, self.bounds[1])):
            self.near_at = self.age
        else:
            self.away_at = self.age
        self.longest_stretch = max(self.longest_stretch, self.stretch)
        is_usual = short <= self.bounds[0] and long <= min(self.bounds[1], 2 * LEFT * self.furthest)
        is_usual &= self.age >= DAY
        self.back_for = int(is_usual and self._has_usual_level(channel, row))

    def _has_usual_level(self, channel: Channel, row: int) -> bool:
        """The figure may be only a side of the fault."""
        if not self.baseline:
            return True
        spans = NIGHT, DAY
        means = np.array(
            [self.baseline.departures(channel.long.lately(n, row), n)[0] for n in spans]
        )
        is_left = (means * self.direction).max() > USUAL + self.wander
        is_left &= not _is_movement(self.figure)
        return bool(np.abs(means).max() < CLEAR + self.wander and not is_left)


def _known(figures: Floats) -> Floats:
    return figures[np.isfinite(figures)]


def _is_movement(figure: str) -> bool:
    return figure.startswith("movement")
