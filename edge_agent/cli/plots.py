"""Pictures of series and their changes. matplotlib is imported only when one is asked for."""

import importlib.util
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..api.alert import Alert
from ..api.analysis import Analysis, Change, Grouping, Recording
from ..api.arrays import Floats
from ..api.errors import UserError

SUFFIXES = (".png", ".svg", ".pdf", ".jpg")
MOST_PANELS = 12
LABEL_WIDTH = 0.05
SIGNAL, CHANGE, REJECTED, OUTLIER = "#2a5d9f", "#c8361f", "#8a8a8a", "#d98e04"


def check_target(path: Path | None) -> None:
    """Refuse now what would otherwise fail after the work is done."""
    if path is None:
        return
    if importlib.util.find_spec("matplotlib") is None:
        raise UserError('--plot needs matplotlib: pip install matplotlib, or the extra "plot"')
    if path.suffix.lower() not in SUFFIXES:
        raise UserError(f"--plot: {path} must end in one of {', '.join(SUFFIXES)}")
    if not path.parent.is_dir():
        raise UserError(f"--plot: there is no folder {path.parent}")


def plot_analysis(path: Path, title: str, recording: Recording, analysis: Analysis) -> None:
    rows = np.arange(len(recording.values))
    figure, [*panels, bottom] = _figure(title, min(len(recording.channels), MOST_PANELS) + 1)
    for panel, name, column in zip(panels, recording.channels, recording.values.T, strict=False):
        _series(panel, name, rows, column)
        outliers = list(analysis.outliers)
        panel.plot(
            outliers, column[outliers], "o", color=OUTLIER, fillstyle="none", label="outlier"
        )
        _changes(panel, analysis.changes, labelled=panel is panels[0])
    if analysis.outliers:
        panels[0].legend(loc="best", fontsize="small")
    _series(bottom, analysis.curve_label.replace(" ", "\n"), rows, analysis.curve, CHANGE)
    if "probability" in analysis.curve_label:
        bottom.set_ylim(0, 1.05)
    if "threshold" in analysis.details:
        bottom.axhline(analysis.details["threshold"], color=REJECTED, linestyle=":")
    _save(figure, path)


def plot_grouping(path: Path, series: Mapping[str, Recording], grouping: Grouping) -> None:
    names = list(series)
    figure, panels = _figure("series by cluster", min(len(grouping.clusters), MOST_PANELS))
    for number, (panel, members) in enumerate(zip(panels, grouping.clusters, strict=False)):
        for name in (names[i] for i in members):
            panel.plot(series[name].values[:, 0], linewidth=0.8, label=_literal(name))
        panel.set_ylabel(f"cluster {number + 1}")
        panel.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small", frameon=False)
        _changes(panel, grouping.changes[number], labelled=True)
    _save(figure, path)


def plot_replay(
    path: Path, title: str, channels: Mapping[str, tuple[Floats, Floats]], alerts: Sequence[Alert]
) -> None:
    """`channels` holds rows and values. A change is drawn on the channels that it names."""
    figure, [*panels, bottom] = _figure(title, min(len(channels), MOST_PANELS) + 1)
    reviews = {alert["reviews"]: alert for alert in alerts if alert["event_type"] == "review"}
    by_name = dict(zip(channels, panels, strict=False))
    for name, panel in by_name.items():
        _series(panel, name, *channels[name])
    for alert in (alert for alert in alerts if alert["event_type"] == "change"):
        review = reviews.get(alert["id"], {})
        colour = REJECTED if review.get("verdict") == "rejected" else CHANGE
        change = Change(alert["change_sample"], interval=review.get("interval"))
        for name in by_name.keys() & alert["channels"]:
            _changes(by_name[name], [change], labelled=False, colour=colour)
            by_name[name].axvline(alert["sample"], color=colour, linewidth=0.8, linestyle=":")
        if review:
            bottom.vlines(review["change_sample"], 0, review["probability"], color=colour)
            bottom.plot(review["change_sample"], review["probability"], "o", color=colour)
    bottom.set(ylim=(-0.05, 1.1), ylabel="review\nprobability")
    figure.supxlabel("solid: change began; dotted: alert raised; grey: rejected", fontsize="small")
    _save(figure, path)


def _literal(text: str) -> str:
    return text.replace("$", r"\$")


def _figure(title: str, panels: int) -> tuple[Any, list[Any]]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 1 + 1.6 * panels), layout="constrained")
    axes = list(figure.subplots(panels, sharex=True, squeeze=False)[:, 0])
    figure.suptitle(_literal(title))
    axes[-1].set_xlabel("sample")
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _series(panel: Any, label: str, rows: Any, values: Floats, colour: str = SIGNAL) -> None:
    present = np.isfinite(values)
    panel.plot(rows[present], values[present], color=colour, linewidth=0.7)
    panel.set_ylabel(_literal(label), fontsize="small")


def _changes(
    panel: Any, changes: Sequence[Change], *, labelled: bool, colour: str = CHANGE
) -> None:
    left, right = panel.get_xlim()
    free_from = left
    for change in changes:
        panel.axvline(change.change_sample, color=colour, linewidth=1)
        if change.interval:
            first, last = change.interval
            panel.axvspan(first - 0.5, last + 0.5, color=colour, alpha=0.15, linewidth=0)
        if labelled and change.probability is not None and change.change_sample >= free_from:
            free_from = change.change_sample + LABEL_WIDTH * (right - left)
            place = {"transform": panel.get_xaxis_transform(), "ha": "center", "va": "bottom"}
            text = f"{change.change_sample}\np={change.probability:.2f}"
            panel.text(change.change_sample, 1.0, text, color=colour, fontsize="x-small", **place)


def _save(figure: Any, path: Path) -> None:
    try:
        figure.savefig(path, dpi=110)
    except OSError as error:
        raise UserError(f"--plot: cannot write {path}: {error.strerror}") from None
