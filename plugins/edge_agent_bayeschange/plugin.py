"""The hooks that register BayesChange."""

from edge_agent import Analyzer, Clusterer, Reviewer, hookimpl

from .reviewer import BayesChangeReviewer


@hookimpl
def edge_agent_reviewers() -> list[type[Reviewer]]:
    return [BayesChangeReviewer]


@hookimpl
def edge_agent_analyzers() -> list[type[Analyzer]]:
    from .analyzer import BayesChangeAnalyzer

    return [BayesChangeAnalyzer]


@hookimpl
def edge_agent_clusterers() -> list[type[Clusterer]]:
    from .analyzer import BayesChangeClusterer

    return [BayesChangeClusterer]
