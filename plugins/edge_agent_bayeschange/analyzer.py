"""BayesChange for `edge-agent analyze` and `edge-agent cluster`."""

from collections.abc import Sequence
from dataclasses import replace

from edge_agent import Analysis, Analyzer, Clusterer, Grouping, Progress, Recording, option

from .clustering import cluster
from .detection import detect
from .kernels import grouping, sampler, search, sir
from .options import ClusterOptions, DetectOptions
from .tidy import detect_tidily


class AnalyzerOptions(DetectOptions):
    tidy: bool = option(True, "see through glitches, skewed noise and wandering")
    keep_draws: bool = option(False, "report the sampled orders and the traces")


class ClustererOptions(ClusterOptions):
    keep_draws: bool = option(False, "report the sampled clusters, orders and traces")


class BayesChangeAnalyzer(Analyzer):
    """The posterior over a recording's change points, by split-merge sampling."""

    name = "bayeschange"
    Options = AnalyzerOptions
    kernels = (sampler, search, sir)
    options: AnalyzerOptions

    def analyze(self, recording: Recording, progress: Progress) -> Analysis:
        if self.options.tidy and self.options.model == "series":
            result, analysis = detect_tidily(recording.values, self.options, progress)
        else:
            result = detect(recording.values, self.options, progress=progress)
            analysis = result.analysis()
        details: dict[str, object] = {
            "posterior_means": {name: trace.mean() for name, trace in result.traces.items()},
            "acceptance": result.acceptance,
        }
        if self.options.keep_draws:
            details |= {"traces": result.traces, "orders": list(result.orders)}
        if result.daily_rates is not None:
            details["infection_rates"] = [rate._asdict() for rate in result.infection_rates]
        return replace(analysis, details=details)


class BayesChangeClusterer(Clusterer):
    """Groups series whose changes fall on the same samples."""

    name = "bayeschange"
    Options = ClustererOptions
    kernels = (grouping, sir)
    options: ClustererOptions

    def cluster(self, series: Sequence[Recording], progress: Progress) -> Grouping:
        result = cluster([one.values for one in series], self.options, progress=progress)
        details: dict[str, object] = {"acceptance": result.acceptance}
        if self.options.keep_draws:
            orders = [list(draws) for draws in result.orders]
            details |= {"traces": result.traces, "labels": result.labels, "orders": orders}
        return replace(result.grouping(), details=details)
