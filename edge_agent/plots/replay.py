"""A replayed recording against time, with each alert numbered and listed with its verdict."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ..api.alert import Alert
from ..api.arrays import Floats
from ..common.dates import local
from ..common.text import printable, with_unit
from . import canvas
from .canvas import CHANGE, MOST_PANELS, OUTLIER, REJECTED, SIGNAL, Target

#: By verdict, or by the type of an alert that gets none: its colour and its marker.
STYLES = {
    "confirmed": (CHANGE, "v"),
    "rejected": (REJECTED, "X"),
    "not reviewed": ("#7a3e9d", "v"),
    "stuck": (OUTLIER, "s"),
    "stale": ("#1b8a7a", "D"),
    "outlier": (OUTLIER, "o"),
}
MOST_LISTED, LINE_CHARACTERS, LINE_INCHES = 20, 165, 0.19
#: A channel with more points than this is drawn as its range and mean in each of these bins.
MOST_POINTS, BINS = 3000, 500
#: Peaks are cut off if they stretch the scale by this factor.
SQUASHING = 4
#: Of the width of the plot.
LABEL_WIDTH = 0.016


class Trace(NamedTuple):
    """Some of a channel's readings, among them the extremes of each stretch."""

    rows: Floats
    times: Floats
    values: Floats
    #: The sum and the number of the readings that each stands for.
    sums: Floats
    counts: Floats


class Mark(NamedTuple):
    alert: Alert
    style: str
    verdict: str


def plot_replay(
    path: Target,
    title: str,
    traces: Mapping[str, Trace],
    alerts: Sequence[Alert],
    *,
    units: Mapping[str, str],
    clock: str,
) -> None:
    """`clock` tells what the times are: "date", "seconds" or "sample"."""
    marks = _marks(alerts)
    alerted = {name for mark in marks for name in mark.alert["channels"]}
    kept = sorted(traces, key=lambda name: name not in alerted)[:MOST_PANELS]
    shown = {name: trace for name, trace in traces.items() if name in kept and len(trace.rows)}
    count = max(len(shown), 1)
    heights = (
        1.2 + (3 if count == 1 else 1.6 * count),
        LINE_INCHES * (min(len(marks), MOST_LISTED + 1) + 1),
    )
    figure = canvas.new_figure(path, title, 13, sum(heights))
    top, bottom = figure.subfigures(2, height_ratios=heights)
    panels = canvas.stacked_panels(top, count)
    for panel, (name, trace) in zip(panels, shown.items(), strict=False):
        x = _positions(trace.times, clock)
        _draw_trace(panel, x, trace)
        panel.set_ylabel(canvas.literal(with_unit(name, units)), fontsize="small")
        _draw_marks(panel, name, marks, trace, clock)
    _label_time(panels[-1], clock)
    _draw_key(top, marks)
    _list_marks(bottom, marks)
    canvas.finish(figure, path)


def _marks(alerts: Sequence[Alert]) -> list[Mark]:
    reviews = {alert["reviews"]: alert for alert in alerts if alert["event_type"] == "review"}
    marks = []
    for alert in alerts:
        if review := reviews.get(alert["id"]):
            verdict = review["verdict"]
            marks.append(Mark(alert, verdict, f"{verdict} ({review['probability']:.0%})"))
        elif (
            style := {"change": "not reviewed"}.get(alert["event_type"], alert["event_type"])
        ) in STYLES:
            marks.append(Mark(alert, style, style))
    return marks


def _positions(times: Floats, clock: str) -> Floats:
    """matplotlib counts dates in days since 1970."""
    return times / 86_400 if clock == "date" else times


def _draw_trace(panel: Any, x: Floats, trace: Trace) -> None:
    values = trace.values
    if len(x) <= MOST_POINTS or not np.ptp(x):
        panel.plot(*canvas.broken_at_gaps(x, values), color=SIGNAL, linewidth=0.7)
        return
    bins = np.minimum(((x - x.min()) / np.ptp(x) * BINS).astype(int), BINS - 1)
    low, high = np.full(BINS, np.nan), np.full(BINS, np.nan)
    np.fmin.at(low, bins, values)
    np.fmax.at(high, bins, values)
    centres = x.min() + (np.arange(BINS) + 0.5) * np.ptp(x) / BINS
    panel.fill_between(centres, low, high, step="mid", color=SIGNAL, alpha=0.25, linewidth=0.3)
    counts = np.bincount(bins, trace.counts)
    means = np.bincount(bins, trace.sums) / np.where(counts, counts, np.nan)
    panel.plot(centres, means, color=SIGNAL, linewidth=0.7)
    bottom = min(np.nanquantile(low, 0.15), np.nanmin(means))
    top = max(np.nanquantile(high, 0.85), np.nanmax(means))
    if 0 < SQUASHING * (top - bottom) < np.ptp(values):
        panel.set_ylim(bottom - 0.1 * (top - bottom), top + 0.3 * (top - bottom))
        words = f"peaks cut off; the readings span {values.min():g} to {values.max():g}"
        panel.text(0.005, 0.99, words, transform=panel.transAxes, va="top", fontsize="x-small")


def _draw_marks(panel: Any, name: str, marks: Sequence[Mark], trace: Trace, clock: str) -> None:
    def position(alert: Alert, row_key: str, time_key: str) -> float:
        if clock == "date" and alert.get(time_key):
            return datetime.fromisoformat(alert[time_key]).timestamp() / 86_400
        row = alert[row_key]
        return float(np.interp(row, trace.rows, _positions(trace.times, clock)))

    left, right = panel.get_xlim()
    free_from, edge = left, {"transform": panel.get_xaxis_transform(), "clip_on": False}
    for number, (alert, style, _) in enumerate(marks, start=1):
        if alert["channels"] and name not in alert["channels"]:
            continue
        (colour, marker), at = STYLES[style], position(alert, "sample", "time")
        if "change_sample" in alert:
            began = position(alert, "change_sample", "change_time")
            panel.axvspan(began, at, color=colour, alpha=0.18, linewidth=0)
        panel.axvline(
            at, color=colour, linewidth=0.8, alpha=1 if len(marks) <= MOST_LISTED else 0.3
        )
        panel.plot(at, 1.03, marker, color=colour, markersize=6, **edge)
        if number <= MOST_LISTED and at >= free_from:
            free_from = at + LABEL_WIDTH * (right - left)
            panel.text(at, 1.08, str(number), color=colour, ha="center", fontsize="small", **edge)


def _label_time(panel: Any, clock: str) -> None:
    panel.set_xlabel({"date": "local time"}.get(clock, clock))
    if clock == "date":
        from dateutil.tz import tzlocal
        from matplotlib import dates

        locator = dates.AutoDateLocator(tz=tzlocal())  # type: ignore[no-untyped-call]
        panel.xaxis.set_major_locator(locator)
        panel.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, tz=tzlocal()))  # type: ignore[no-untyped-call]


def _draw_key(figure: Any, marks: Sequence[Mark]) -> None:
    from matplotlib.lines import Line2D

    styles = [mark.style for mark in marks]
    handles = [
        Line2D(
            [],
            [],
            color=colour,
            marker=marker,
            linestyle="",
            label=f"{style}: {styles.count(style)}",
        )
        for style, (colour, marker) in STYLES.items()
        if style in styles
    ]
    if handles:
        figure.legend(handles=handles, loc="outside upper right", ncols=len(handles), frameon=False)


def _list_marks(figure: Any, marks: Sequence[Mark]) -> None:
    lines = []
    for number, (alert, style, verdict) in enumerate(marks[:MOST_LISTED], start=1):
        when = f"sample {alert['sample']}"
        if alert["time"]:
            when = f"{local(alert['time']):%d %b %H:%M}"
        text = printable(f"{number}.  {when}, {verdict}: {alert['message']}")
        lines.append(
            (text[:LINE_CHARACTERS] + "…" * (len(text) > LINE_CHARACTERS), STYLES[style][0])
        )
    if not 0 < len(marks) <= MOST_LISTED:
        lines.append((f"and {len(marks) - MOST_LISTED} more" if marks else "no alerts", "black"))
    for number, (text, colour) in enumerate(lines):
        height = 1 - (number + 0.7) / (len(lines) + 1)
        figure.text(0.02, height, canvas.literal(text), color=colour, fontsize="small", va="center")
