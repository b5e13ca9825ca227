"""The settings of roboBayes."""

from collections.abc import Sequence
from typing import TypeAlias

from edge_agent import Options, SettingError, option

#: A number stands for that multiple of the identity, or for that value throughout a mean.
Matrix: TypeAlias = float | Sequence[Sequence[float]] | None


class RoboBayesOptions(Options):
    """The method's own settings. Priors that are left unset come from the warm-up."""

    expected_run: float = option(1000.0, "expected samples between changes", above=1)
    threshold: float | Sequence[float] = option(
        0.8, "probability at which a change is declared, or several", above=0, at_most=1
    )
    warmup: int = option(
        30,
        "samples that give unset priors their level and scale; 0 assumes data of scale 1",
        at_least=0,
        at_most=100_000,
    )
    prior_coefficients: Matrix = option(None, "prior mean of the coefficients, k by d")
    prior_precision: Matrix = option(None, "prior precision of the coefficients, k by k")
    prior_scatter: Matrix = option(None, "inverse-Wishart scale of the noise, d by d")
    prior_dof: float | None = option(None, "its degrees of freedom; unset: d - 0.9", above=0)
    min_runs: int = option(100, "newest runs that are always kept", at_least=2, at_most=100_000)
    run_threshold: float = option(
        1e-4, "older runs are kept above this probability; 0 keeps all", at_least=0, below=1
    )
    group: int = option(3, "neighbouring run lengths that count as one change", at_least=1)
    search_window: int = option(30, "run lengths searched for a change", at_least=1)
    delay: int = option(3, "samples that a new run needs before it counts", at_least=1)
    min_samples: int = option(4, "samples before the first change and between two", at_least=2)
    recent_window: int = option(10, "run lengths that count as a recent change", at_least=1)
    remove_outliers: bool = option(True, "try a lone outlier in place of each fresh change")
    outlier_window: int = option(
        7, "a change is fresh for this many samples", at_least=2, at_most=1000
    )
    no_outlier_prior: float = option(0.5, "prior probability of no outlier", above=0, below=1)
    outlier_threshold: float = option(
        0.9, "posterior probability at which an outlier is removed", above=0, below=1
    )
    outlier_mean: float | Sequence[float] | None = option(None, "mean of an outlier")
    outlier_covariance: Matrix = option(
        None, "covariance of a normal outlier; unset, after a warm-up: a wide t law"
    )

    @property
    def thresholds(self) -> list[float]:
        given = self.threshold
        return sorted(set(given)) if isinstance(given, Sequence) else [given]

    def check(self) -> None:
        runs = max(self.recent_window, self.search_window) + self.delay + self.group - 1
        rules = [
            ("threshold", bool(self.thresholds), "must hold at least one number"),
            (
                "min_runs",
                self.min_runs >= runs,
                f"must be at least max(recent_window, search_window) + delay + group - 1 = {runs}",
            ),
            ("group", self.group <= self.search_window + 1, "must be at most search_window + 1"),
            ("min_samples", self.min_samples > self.group, "must be above group"),
            ("min_samples", self.min_samples >= self.delay - 1, "must be at least delay - 1"),
            ("delay", self.delay < self.outlier_window, "must be below outlier_window"),
        ]
        for key, holds, reason in rules:
            if not holds:
                raise SettingError(key, reason)


class DetectorOptions(RoboBayesOptions):
    """The method's settings, and the covariates that are built from times and channels."""

    trend: bool = option(False, "each regime has a straight-line trend of its own")
    periods: Sequence[float] = option((), "seasonal periods, in seconds", above=0)
    harmonics: int = option(1, "sine and cosine pairs for each period", at_least=1, at_most=32)
    lags: int = option(0, "earlier samples that predict this one", at_least=0, at_most=64)
    covariates: Sequence[int | str] = option(
        (), "channels that explain the others and are not watched", names_channels=True
    )
