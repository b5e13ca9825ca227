"""Series by their clusters, beside the posterior similarity matrix."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..api.analysis import Grouping
from ..api.arrays import as_columns
from . import canvas
from .canvas import MOST_PANELS, Target

#: The most series whose names, and whose probabilities, can be read.
MOST_NAMED, MOST_NUMBERED = 40, 8


def plot_grouping(
    series: Sequence[ArrayLike],
    grouping: Grouping,
    path: Target = None,
    *,
    names: Sequence[str] = (),
) -> Any:
    """Of each series its first channel, or the grouping's own curve for it.

    Returns the matplotlib figure. It is saved to `path`, or else left for pyplot to show.
    """
    names = [canvas.literal(name) for name in names] or [str(n) for n in range(len(series))]
    curves = grouping.curves or [as_columns(one)[:, 0] for one in series]
    count = min(len(grouping.clusters), MOST_PANELS)
    figure = canvas.new_figure(path, "series by cluster", 14, max(4.5, 1 + 1.6 * count))
    left, right = figure.subfigures(1, 2, width_ratios=[2, 1])
    for number, panel in enumerate(canvas.stacked_panels(left, count)):
        members = grouping.clusters[number]
        for member in members:
            panel.plot(curves[member], linewidth=0.8, label=names[member])
        panel.set_ylabel(f"cluster {number + 1}\n{fill(grouping.curve_label, 18)}".strip())
        if len(members) <= MOST_NUMBERED:
            panel.legend(
                loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small", frameon=False
            )
        canvas.draw_changes(panel, grouping.changes[number], labelled=True)
    _draw_similarity(right, grouping, names)
    return canvas.finish(figure, path)


def _draw_similarity(figure: Any, grouping: Grouping, names: Sequence[str]) -> None:
    order = [member for members in grouping.clusters for member in members]
    similarity, panel = grouping.similarity[np.ix_(order, order)], figure.subplots()
    image = panel.imshow(similarity, vmin=0, vmax=1, cmap="Blues")
    figure.colorbar(image, ax=panel, shrink=0.7, label="probability of the same cluster")
    panel.set_title("posterior similarity", fontsize="medium")
    shown = [names[member] for member in order] if len(order) <= MOST_NAMED else []
    panel.set_xticks(range(len(shown)), shown, rotation=45, ha="right", fontsize="small")
    panel.set_yticks(range(len(shown)), shown, fontsize="small")
    for (row, column), value in np.ndenumerate(similarity) if len(order) <= MOST_NUMBERED else ():
        colour = "white" if value > 0.5 else "black"
        panel.text(
            column, row, f"{value:.2f}", ha="center", va="center", color=colour, fontsize="small"
        )
