"""Groups series or epidemics by the change points that they share."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edge_agent import (
    Change,
    Floats,
    Grouping,
    Ints,
    PlotTarget,
    Progress,
    UserError,
    as_series,
    plot_grouping,
)

from .agreement import convergence_warnings
from .draws import Orders, loss_table
from .epidemic_chain import cluster_epidemics
from .options import ClusterOptions, Loss
from .outbreak import daily_counts
from .rates import SURVIVAL, survival
from .series import usable_rows
from .series_clusters import cluster_series

FEW_SERIES = 8
MOST_EXPECTED_CHANGES = 20


@dataclass(frozen=True)
class ClusterResult:
    #: The point estimate: the numbers of the series in each cluster, and each cluster's changes.
    clusters: list[list[int]]
    changes: list[list[Change]]
    #: (series, series): the posterior probability that two series share an order.
    similarity: Floats
    #: (draws, series): in each kept draw, the number of the first series in the same cluster.
    labels: Ints
    #: Each series' sampled orders.
    orders: list[Orders]
    traces: dict[str, Floats]
    acceptance: dict[str, float]
    warnings: list[str]
    #: What was clustered, and whether those are epidemics.
    series: list[Floats] = field(default_factory=list, repr=False)
    are_epidemics: bool = False

    def grouping(self) -> Grouping:
        """In the form that `cluster` prints and plots."""
        return Grouping(
            self.clusters,
            self.changes,
            self.similarity,
            self.warnings,
            curves=[survival(y[:, 0]) for y in self.series if self.are_epidemics],
            curve_label=SURVIVAL * self.are_epidemics,
        )

    def plot(self, path: PlotTarget = None) -> Any:
        """Each cluster's series or survival functions, and the posterior similarity matrix.

        It is a matplotlib figure, which `path` saves.
        """
        return plot_grouping(self.series, self.grouping(), path)


def cluster(
    series: Iterable[ArrayLike],
    options: ClusterOptions | None = None,
    *,
    progress: Progress | None = None,
) -> ClusterResult:
    """Cluster series of one shape, each (samples,) or (samples, channels), whatever their levels.

    Corradin and others 2024. A row with a missing value in any series is passed over in all.

    >>> noise = np.random.default_rng(1).normal(size=(3, 100))
    >>> cluster(noise + 8 * (np.arange(100) >= np.array([[30], [70], [30]]))).clusters
    [[0, 2], [1]]
    """
    arrays, options = [as_series(y, "each series") for y in series], options or ClusterOptions()
    progress = progress or (lambda done: None)
    if len(arrays) < 2:
        raise UserError(f"clustering needs at least 2 series, not {len(arrays)}")
    is_matrix = not isinstance(series, list | tuple) and len(getattr(series, "shape", ())) > 1
    if is_matrix and len(arrays) > max(2 * len(arrays[0]), FEW_SERIES):
        raise UserError(
            f"this is {len(arrays)} series of {len(arrays[0])} samples, which seems to be the "
            "wrong way round; transpose it so that each series is a row, or pass a list of the rows"
        )
    for number, y in enumerate(arrays):
        if y.shape != arrays[0].shape:
            raise UserError(
                "all series must have the same (samples, channels), "
                f"but the first has {arrays[0].shape} and number {number + 1} has {y.shape}"
            )
    rows = usable_rows(np.hstack(arrays))
    log_odds = math.log(options.change_odds or 1 / len(rows))
    if options.model == "epidemic":
        chain = cluster_epidemics([daily_counts(y) for y in arrays], options, log_odds, progress)
    else:
        chain = cluster_series([y[rows] for y in arrays], options, log_odds, progress)

    labels = np.array([(draw[:, None] == draw).argmax(axis=0) for draw in chain.labels])
    best = _least_loss_partition(labels, options.loss)
    clusters = sorted(np.flatnonzero(best == label).tolist() for label in np.unique(best))
    pooled = [np.concatenate([b for i in members for b in chain.bounds[i]]) for members in clusters]
    traces = {"clusters": (labels == np.arange(len(arrays))).sum(axis=1).astype(np.float64)}
    return ClusterResult(
        clusters,
        [Orders(bounds, rows).estimate(options.loss, options.credibility) for bounds in pooled],
        np.array([(labels == column[:, None]).mean(axis=0) for column in labels.T]),
        labels,
        [Orders(np.concatenate(draws), rows) for draws in chain.bounds],
        traces,
        chain.acceptance,
        convergence_warnings(traces) + _prior_warnings(options, len(rows)),
        arrays,
        options.model == "epidemic",
    )


def _prior_warnings(options: ClusterOptions, samples: int) -> list[str]:
    expected = samples * (options.change_odds or 0) / (1 + (options.change_odds or 0))
    if options.model == "epidemic" or options.prior_scatter or expected <= MOST_EXPECTED_CHANGES:
        return []
    return [
        f"change_odds = {options.change_odds:g} expects {expected:.0f} changes in each series, and "
        "with priors from the data it cuts the noise itself; leave it unset, or set the priors"
    ]


def _least_loss_partition(labels: Ints, loss: Loss) -> Ints:
    """Start from the best of the frequent draws, and move single series while that helps."""
    partitions, counts = np.unique(labels, axis=0, return_counts=True)
    n, f = labels.shape[1], loss_table(loss, labels.shape[1])

    def expected_loss(candidate: Ints) -> float:
        pairs = (np.arange(len(partitions))[:, None] * n + partitions) * n + candidate
        cells, overlaps = np.unique(pairs, return_counts=True)
        shared = f[overlaps] @ counts[cells // (n * n)] / len(labels)
        return float(f[np.bincount(candidate.astype(np.intp))].sum() - 2 * shared)

    best: Ints = min(partitions[np.argsort(-counts, kind="stable")[:100]], key=expected_loss)
    while True:
        targets = [*np.unique(best), *np.setdiff1d(np.arange(n), best)[:1]]
        moves = [np.where(np.arange(n) == i, target, best) for i in range(n) for target in targets]
        moved = min(moves, key=expected_loss)
        if expected_loss(moved) > expected_loss(best) - 1e-9:
            return best
        best = moved
