"""A recording with the changes that a method found in it."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

from numpy.typing import ArrayLike

from ..api.analysis import Analysis
from ..api.arrays import as_columns
from . import canvas
from .canvas import CHANGE, MOST_PANELS, OUTLIER, REJECTED, Target

LABEL_CHARACTERS = 16


def plot_analysis(
    values: ArrayLike,
    analysis: Analysis,
    path: Target = None,
    *,
    channels: Sequence[str] = (),
    title: str = "",
) -> Any:
    """Returns the matplotlib figure. It is saved to `path`, or else left for pyplot to show."""
    columns = as_columns(values).T[:MOST_PANELS]
    names = channels or (
        ["value"] if len(columns) == 1 else [f"channel {n}" for n in range(len(columns))]
    )
    count = len(columns) + len(analysis.further_curves) + 1
    figure = canvas.new_figure(path, title, 11, 1 + 1.6 * count)
    *panels, bottom = canvas.stacked_panels(figure, count)
    outliers = list(analysis.outliers)
    for panel, name, column in zip(panels, names, columns, strict=False):
        canvas.draw_series(panel, name, column)
        panel.plot(
            outliers, column[outliers], "o", color=OUTLIER, fillstyle="none", label="outlier"
        )
    for panel, (name, curve) in zip(
        panels[len(columns) :], analysis.further_curves.items(), strict=True
    ):
        canvas.draw_series(panel, fill(name, LABEL_CHARACTERS), curve)
    for panel in panels:
        canvas.draw_changes(panel, analysis.changes, labelled=panel is panels[0])
    if outliers:
        panels[0].legend(loc="best", fontsize="small")
    canvas.draw_series(bottom, fill(analysis.curve_label, LABEL_CHARACTERS), analysis.curve, CHANGE)
    if "probability" in analysis.curve_label:
        bottom.set_ylim(0, 1.05)
    if "threshold" in analysis.details:
        bottom.axhline(analysis.details["threshold"], color=REJECTED, linestyle=":")
    return canvas.finish(figure, path)
