"""What a channel did before an incident, against which its end is judged."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..api.arrays import Floats
from .channel import Channel
from .kernels.fields import HIGH, LOW, MEAN
from .usual import RowSpans, without

#: The lengths of the windows that are described, in minutes. Each is by its mean, its low, its
#: high, and its mean range within an hour.
SPANS = (60, 180, 360, 720, 1440)
FEWEST_HOURS = 24
#: The share of windows that may lie beyond a figure's range on either side.
BEYOND = 0.02
#: A range is widened by this share of the way from the channel's mean to the edge of its band.
WIDENED = 0.2
#: Or, if it has never moved, by this share of its value.
LEAST_WIDTH = 0.01
#: A move shows that it is alive from this share of its usual swing on.
ALIVE = 1 / 3


@dataclass
class Baseline:
    #: By span and figure, the ends of its usual range.
    least: Floats
    most: Floats
    #: By figure, what is added to the width of each range.
    narrowest: Floats
    #: How far it goes up and down in two hours, and on its calmest days.
    swing: float
    #: How many it was learned from.
    hours: int

    @classmethod
    def of(cls, channel: Channel, unwell: RowSpans, now: int) -> "Baseline | None":
        """None unless a day is known that had no fault."""
        hours = without(unwell, channel.long.series["1h"].as_of(now), now)
        if hours.shape[1] < FEWEST_HOURS:
            return None
        # Or one glitch would be in every long window, and seem to belong there.
        longest = hours.shape[1] // 3
        ends = np.array([_ends(_windows(hours, min(span // 60, longest))) for span in SPANS])
        least, most = ends[:, 0].copy(), ends[:, 1].copy()
        pairs, days = (np.diff(_windows(hours, n)[1:3], axis=0)[0] for n in (2, 24))
        low, high = least[0, 1], most[0, 2]
        mean = float(np.clip(hours[MEAN], low, high).mean())
        sides = np.array([min(mean - low, high - mean), mean - low, high - mean, (high - low) / 2])
        flat = max(LEAST_WIDTH * (high - low or abs(mean)), 1e-100)
        swing = float(min(pairs.mean(), np.sort(days)[len(days) // 10]))
        return cls(least, most, np.maximum(WIDENED * sides, flat), swing, hours.shape[1])

    @property
    def spread_of_days(self) -> float:
        """How much the means of whole days differ."""
        return float(self.most[-1, 0] - self.least[-1, 0])

    def departures(self, window: Floats, span: int, slack: float = 0.0) -> Floats:
        """By figure, how far these summaries lie beyond its range, in widths of that range.

        Their level may have moved by `slack`, in the channel's units.
        """
        least, most = self.least[SPANS.index(span)], self.most[SPANS.index(span)]
        figures = _figures(window, span)
        room = np.array([slack, slack, slack, 0.0])
        beyond = figures - np.clip(figures, least - room, most + room)
        return np.asarray(beyond / (most - least + self.narrowest))

    def has_cycled(self, window: Floats, direction: int) -> bool:
        """Whether it has gone that way and come back again, as it usually does.

        A load that has died only falls. One that draws too much looks well until it next runs.
        """
        low, high = (window[LOW], window[HIGH]) if direction >= 0 else -window[[HIGH, LOW]]
        if len(low) < 3:
            return False
        before, after = np.minimum.accumulate(low[:-2]), np.minimum.accumulate(low[:1:-1])[::-1]
        return bool((high[1:-1] - np.maximum(before, after)).max() >= ALIVE * self.swing)

    def is_ordinary(self, window: Floats, span: int) -> bool:
        """Whether it has had such a span before, and is not flat."""
        is_flat = window[HIGH].max() - window[LOW].min() <= LEAST_WIDTH * self.swing
        return bool(not is_flat and np.abs(self.departures(window, span)).max() <= WIDENED)

    def has_moved(self, window: Floats) -> bool:
        return bool(window[HIGH].max() - window[LOW].min() >= ALIVE * self.swing)


def _windows(hours: Floats, length: int) -> Floats:
    """The figures of each run of that many hours."""
    table = np.array([hours[MEAN], hours[LOW], hours[HIGH], hours[HIGH] - hours[LOW]])
    mean, low, high, movement = sliding_window_view(table, length, axis=1)
    return np.array([mean.mean(axis=1), low.min(axis=1), high.max(axis=1), movement.mean(axis=1)])


def _ends(windows: Floats) -> Floats:
    spare = int(BEYOND * windows.shape[1])
    return np.sort(windows, axis=1)[:, [spare, -1 - spare]].T


def _figures(window: Floats, span: int) -> Floats:
    starts = np.arange(0, window.shape[1], math.ceil(window.shape[1] / (span // 60)))
    lows = np.minimum.reduceat(window[LOW], starts)
    highs = np.maximum.reduceat(window[HIGH], starts)
    return np.array([window[MEAN].mean(), lows.min(), highs.max(), (highs - lows).mean()])
