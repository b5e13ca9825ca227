"""Figures, their panels and their files."""

import importlib.util
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..api.analysis import Change
from ..api.arrays import Floats
from ..api.errors import UserError
from ..common.error_words import missing_extra

#: A file, or None for a figure of pyplot's.
Target: TypeAlias = str | PathLike[str] | None

SUFFIXES = (".png", ".svg", ".pdf", ".jpg")
MOST_PANELS = 12
LABEL_WIDTH = 0.05
#: A line is broken at a gap of this share of its length and this many usual ones.
GAP_SHARE, GAP_FACTOR = 0.01, 20
SIGNAL, CHANGE, REJECTED, OUTLIER = "#2a5d9f", "#c8361f", "#8a8a8a", "#d98e04"


def check_target(path: Target, name: str = "--plot") -> None:
    """Refuse now what would otherwise fail after the work is done."""
    if path is None:
        return
    _need_matplotlib(name)
    if Path(path).suffix.lower() not in SUFFIXES:
        raise UserError(f"{name}: {path} must end in one of {', '.join(SUFFIXES)}")
    if not Path(path).parent.is_dir():
        raise UserError(f"{name}: there is no folder {Path(path).parent}")


def _need_matplotlib(name: str) -> None:
    if importlib.util.find_spec("matplotlib") is None:
        raise UserError(missing_extra(name, "matplotlib", "plot"))


def literal(text: str) -> str:
    return text.replace("$", r"\$")


def new_figure(path: Target, title: str, width: float, height: float) -> Any:
    _need_matplotlib("plot")
    check_target(path, "plot")
    if path is None:
        from matplotlib import pyplot

        figure = pyplot.figure(figsize=(width, height), layout="constrained")
    else:
        from matplotlib.figure import Figure

        figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(literal(title))
    return figure


def stacked_panels(figure: Any, count: int) -> list[Any]:
    panels = list(figure.subplots(count, sharex=True, squeeze=False)[:, 0])
    panels[-1].set_xlabel("sample")
    for panel in panels:
        panel.spines[["top", "right"]].set_visible(False)
    return panels


def broken_at_gaps(x: Floats, values: Floats) -> tuple[Floats, Floats]:
    gaps = np.abs(np.diff(x))
    longest = max(GAP_SHARE * np.ptp(x), GAP_FACTOR * np.median(gaps)) if len(gaps) else 0
    breaks = np.flatnonzero(gaps > longest) + 1
    return np.insert(x, breaks, np.nan), np.insert(values, breaks, np.nan)


def draw_series(panel: Any, label: str, values: Floats, colour: str = SIGNAL) -> None:
    present = np.flatnonzero(np.isfinite(values))
    panel.plot(*broken_at_gaps(present.astype(float), values[present]), color=colour, linewidth=0.7)
    panel.set_ylabel(literal(label), fontsize="small")


def draw_changes(panel: Any, changes: Sequence[Change], *, labelled: bool) -> None:
    left, right = panel.get_xlim()
    free_from = left
    for change in changes:
        panel.axvline(change.change_sample, color=CHANGE, linewidth=1)
        if change.interval:
            first, last = change.interval
            panel.axvspan(first - 0.5, last + 0.5, color=CHANGE, alpha=0.15, linewidth=0)
        if labelled and change.probability is not None and change.change_sample >= free_from:
            free_from = change.change_sample + LABEL_WIDTH * (right - left)
            place = {"transform": panel.get_xaxis_transform(), "ha": "center", "va": "bottom"}
            text = f"{change.change_sample}\np={change.probability:.2f}"
            panel.text(change.change_sample, 1.0, text, color=CHANGE, fontsize="x-small", **place)


def finish(figure: Any, path: Target) -> Any:
    try:
        if path is not None:
            figure.savefig(path, dpi=110)
    except OSError as error:
        raise UserError(f"cannot write the plot {path}: {error.strerror}") from None
    return figure
