"""Draws one channel around an incident, to be read on a phone. It needs no matplotlib."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..api.arrays import Floats
from . import ticks
from .raster import CAPITAL, Raster, fitted, width_of

#: Android shows a notification's picture twice as wide as high.
WIDTH, HEIGHT = 800, 400
MARGIN, TOP, BOTTOM, RIGHT = 14, 92, 354, WIDTH - 24
#: The rows of the heading and of the key.
HEADING, KEY = 14, 54
PALETTE = {
    "paper": "ffffff",
    "ink": "1c2330",
    "label": "556070",
    "grid": "d9dde3",
    "line": "1558c0",
    "range": "9dbcec",
    "usual": "cdebd3",
    "incident": "fde0dc",
    "usual in an incident": "f0d2c6",
    "alarm": "cf2318",
}
PAPER, INK, LABEL, GRID, LINE, RANGE, USUAL, INCIDENT, BOTH, MARK = range(len(PALETTE))
#: A limit so far off that the readings would get less than this share is only named in the key.
LEAST_SHARE = 0.15
DASH, WIDEST_STATE = 12, 190


class Chart(NamedTuple):
    device: str
    #: Empty if the device's name says it all.
    channel: str
    unit: str
    #: Rows of times, means, lows and highs. A NaN mean breaks the line.
    points: Floats
    start: float
    end: float
    #: Of the incident. It has not ended if that is NaN.
    began: float
    ended: float = math.nan
    usual: tuple[float, float] | None = None
    limits: Sequence[float] = ()
    #: For a flag or a text, what the values 0, 1 and so on stand for.
    states: Sequence[str] = ()
    is_silence: bool = False
    caption: str = ""


def draw(chart: Chart) -> bytes:
    """As a PNG. At least one of its points must have a value."""
    return _Drawing(chart).raster.png()


class _Drawing:
    def __init__(self, chart: Chart) -> None:
        self.chart, self.raster = chart, Raster(WIDTH, HEIGHT, list(PALETTE.values()))
        self._last = chart.points[:2, np.isfinite(chart.points[1])][:, -1].tolist()
        self._low, self._high = _range(chart)
        if chart.states:
            levels = [(float(n), fitted(one, WIDEST_STATE)) for n, one in enumerate(chart.states)]
        else:
            levels = ticks.of_values(self._low, self._high, 6)
        self._left = 2 * MARGIN + max(width_of(words) for _, words in levels)
        self._shade()
        self._axes(levels)
        self._readings()
        self._heading()
        self._key()

    def _x(self, time: Floats | float) -> Floats:
        chart = self.chart
        return np.asarray(np.interp(time, (chart.start, chart.end), (self._left, RIGHT)))

    def _y(self, value: Floats | float) -> Floats:
        return np.asarray(np.interp(value, (self._low, self._high), (BOTTOM, TOP)))

    def _shade(self) -> None:
        chart, area = self.chart, self.raster.area
        if chart.usual:
            bottom, top = self._y(np.array(chart.usual))
            area(self._left, top - 3, RIGHT, bottom + 4)[:] = USUAL
        began, ended = self._x(np.array([chart.began, np.fmin(chart.ended, chart.end)]))
        began = min(began, ended - 4)
        during = area(began, TOP, ended, BOTTOM)
        during[:] = np.where(during == USUAL, BOTH, INCIDENT)
        if chart.began >= chart.start:
            area(began - 1, TOP, began + 1, BOTTOM)[:] = MARK

    def _axes(self, levels: ticks.Ticks) -> None:
        raster, left = self.raster, self._left
        for value, words in levels:
            y = float(self._y(value))
            raster.area(left, y, RIGHT, y + 1)[:] = GRID
            raster.text(left - MARGIN - width_of(words), y - CAPITAL / 2, words, LABEL)
        raster.area(left, BOTTOM, RIGHT, BOTTOM + 2)[:] = LABEL
        free_from = 0.0
        for time, words in ticks.of_times(self.chart.start, self.chart.end, 5):
            x, width = float(self._x(time)), width_of(words)
            raster.area(x - 1, BOTTOM, x + 1, BOTTOM + 8)[:] = LABEL
            if (at := min(x - width / 2, WIDTH - 4 - width)) >= free_from:
                raster.text(at, BOTTOM + MARGIN, words, LABEL)
                free_from = at + width + MARGIN

    def _readings(self) -> None:
        raster, (times, means, lows, highs) = self.raster, self.chart.points
        xs = self._x(times)
        tops, bottoms = _columns(xs, self._y(highs))[0], _columns(xs, self._y(lows))[1]
        raster.strokes(tops, bottoms, RANGE)
        for limit in (one for one in self.chart.limits if self._low <= one <= self._high):
            self._dashes(self._left, RIGHT, float(self._y(limit)))
        raster.strokes(*_columns(xs, self._y(means)), LINE, pen=1)
        raster.dot(float(self._x(self._last[0])), float(self._y(self._last[1])), 7, LINE)

    def _dashes(self, left: float, right: float, y: float) -> None:
        line = self.raster.area(left, y - 1, right, y + 2)
        line[:, np.arange(line.shape[1]) % (DASH + 6) < DASH] = MARK

    def _heading(self) -> None:
        """What is shown, and its last value. The device's name gives way to its channel's."""
        chart, value = self.chart, self._last[1]
        reading = chart.states[int(value)] if chart.states else self._number(value)
        reading = f"last {reading}" if chart.is_silence else reading
        reading = fitted(f"{reading} {fitted(chart.unit, WIDTH / 4)}", WIDTH / 2)
        self.raster.text(WIDTH - MARGIN - width_of(reading), HEADING, reading, LINE)
        room = WIDTH - 4 * MARGIN - width_of(reading)
        channel = fitted(chart.channel, 0.6 * room)
        device = fitted(chart.device, room - width_of(f": {channel}"))
        self.raster.text(MARGIN, HEADING, ": ".join(filter(None, (device, channel))), INK)

    def _key(self) -> None:
        chart, raster = self.chart, self.raster
        entries = [(USUAL, "usual")] * bool(chart.usual)
        entries.append((INCIDENT, "no readings" if chart.is_silence else "incident"))
        if chart.limits:
            entries.append((MARK, f"limit {', '.join(ticks.number(n, 9) for n in chart.limits)}"))
        # The unit stands over the numbers of its axis.
        unit = fitted(chart.unit, WIDTH / 4)
        raster.text(max(self._left - MARGIN - width_of(unit), MARGIN), KEY, unit, LABEL)
        x = max(self._left, width_of(unit) + 2 * MARGIN) + MARGIN
        for colour, words in entries:
            if colour == MARK:
                self._dashes(x, x + 30, KEY + CAPITAL // 2)
            else:
                raster.area(x, KEY, x + 30, KEY + CAPITAL)[:] = colour
            raster.text(x + 40, KEY, words, LABEL)
            x += 40 + width_of(words) + 2 * MARGIN

    def _number(self, value: float) -> str:
        """With the digits that the picture can tell apart."""
        span = self._high - self._low
        return ticks.number(value, 3 + max(math.ceil(math.log10(abs(value or span) / span)), 0))


def _range(chart: Chart) -> tuple[float, float]:
    if chart.states:
        return -0.5, len(chart.states) - 0.5
    values = np.append(chart.points[1:], chart.usual or ())
    low, high = float(np.nanmin(values)), float(np.nanmax(values))
    # Below that, floats cannot tell the marks of an axis apart.
    if high - low <= max(1e-11 * abs(high), 1e-200):
        spare = abs(high) / 20 if abs(high) > 1e-200 else 1.0
        low, high = low - spare, high + spare
    reach = (high - low) / LEAST_SHARE
    near = [limit for limit in chart.limits if high - reach <= limit <= low + reach]
    low, high = min([low, *near]), max([high, *near])
    return low - 0.07 * (high - low), high + 0.07 * (high - low)


def _columns(xs: Floats, ys: Floats) -> tuple[Floats, Floats]:
    """For each column of pixels, the top and the bottom of the line through these points."""
    edges = np.interp(np.arange(WIDTH + 1) - 0.5, xs, ys, left=np.nan, right=np.nan)
    tops, bottoms = np.fmin(edges[:-1], edges[1:]), np.fmax(edges[:-1], edges[1:])
    columns = np.round(xs).astype(np.intp)
    np.fmin.at(tops, columns, ys)
    np.fmax.at(bottoms, columns, ys)
    return tops, bottoms


def example(device: str, now: float) -> Chart:
    """A freezer that thaws, for the test message."""
    hours = np.linspace(-9, 0, 271)
    cycle = np.abs(hours / 0.75 % 2 - 1)
    degrees = np.where(hours < -3, -19.5 + 2 * cycle, -17.5 + 14 * (1 - np.exp(-(hours + 3) / 4)))
    points = np.array([now + 3600 * hours, degrees, degrees, degrees])
    chart = Chart(device, "made-up readings", "°C", points, now - 9 * 3600, now, now - 3 * 3600)
    return chart._replace(usual=(-19.5, -17.5), limits=[-12], caption="An example of a picture")
