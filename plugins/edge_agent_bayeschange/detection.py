"""Finds the changes in one series or epidemic."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from edge_agent import Analysis, Change, Floats, PlotTarget, Progress, as_series, plot_analysis

from .agreement import pool
from .draws import Orders
from .options import DetectOptions
from .rates import SURVIVAL, InfectionRate, block_rates, survival
from .series import usable_rows
from .series_chain import sample_series

#: A warning comes if a smaller share than this of the rows with any value have them all.
FEWEST_COMPLETE = 0.8


@dataclass(frozen=True)
class DetectResult:
    #: For each sample, the posterior probability that a new regime starts there.
    change_probability: Floats
    orders: Orders
    #: One value for each kept draw.
    traces: dict[str, Floats]
    #: The share of each kind of proposal that was accepted after the burn-in.
    acceptance: dict[str, float]
    warnings: list[str]
    options: DetectOptions
    #: What was analysed, (samples, channels).
    values: Floats = field(default_factory=lambda: np.empty((0, 1)), repr=False)
    #: For an epidemic, (draws, days): the infection rate.
    daily_rates: Floats | None = field(default=None, repr=False)

    @property
    def changes(self) -> list[Change]:
        """The point estimate under the options' loss. `orders.estimate` gives others."""
        return self.orders.estimate(self.options.loss, self.options.credibility)

    @property
    def infection_rates(self) -> list[InfectionRate]:
        """For each block of an epidemic's point estimate."""
        if self.daily_rates is None:
            return []
        return block_rates(self.daily_rates, self.changes, self.options.credibility)

    def analysis(self) -> Analysis:
        """In the form that `analyze` prints and plots."""
        curves = {}
        if self.daily_rates is not None:
            rate = np.median(self.daily_rates, axis=0)
            curves = {SURVIVAL: survival(self.values[:, 0]), "infection rate": rate}
        return Analysis(
            self.changes,
            self.change_probability,
            "change probability",
            warnings=self.warnings,
            further_curves=curves,
            remarks=list(map(str, self.infection_rates)),
        )

    def plot(self, path: PlotTarget = None) -> Any:
        """A matplotlib figure, which `path` saves. An epidemic's has its survival function."""
        return plot_analysis(self.values, self.analysis(), path)


def detect(
    y: ArrayLike, options: DetectOptions | None = None, *, progress: Progress | None = None
) -> DetectResult:
    """Sample the posterior over the change points of `y`, (samples,) or (samples, channels).

    Martínez and Mena 2014; Corradin, Danese and Ongaro 2022. A series' rows with a missing value
    are passed over, and still counted in sample numbers.

    >>> y = np.random.default_rng(1).normal(size=200) + 6 * (np.arange(200) >= 120)
    >>> [change.change_sample for change in detect(y).changes]
    [120]
    """
    values, options = as_series(y, "y"), options or DetectOptions()
    progress = progress or (lambda done: None)
    rows = usable_rows(values)
    if options.model == "epidemic":
        from .epidemic_chain import sample_epidemic
        from .outbreak import daily_counts

        chains = sample_epidemic(daily_counts(values), options, progress)
    else:
        chains = sample_series(values[rows], options, progress)
    chain, warnings = pool(chains)
    warnings = _sparse_channel_warnings(values, len(rows)) + warnings
    probability = np.zeros(len(values))
    probability[rows] = chain.change_probability
    orders = Orders(chain.bounds, rows)
    return DetectResult(
        probability, orders, chain.traces, chain.acceptance, warnings, options, values, chain.rates
    )


def _sparse_channel_warnings(values: Floats, complete: int) -> list[str]:
    present = np.isfinite(values)
    rows, counts = np.count_nonzero(present.any(axis=1)), present.sum(axis=0)
    if complete >= FEWEST_COMPLETE * rows:
        return []
    return [
        f"only {complete} of {rows} rows have every channel, and the others are passed over; "
        f"leave out channel {counts.argmin() + 1} of {len(counts)}, which has {counts.min()} values"
    ]
