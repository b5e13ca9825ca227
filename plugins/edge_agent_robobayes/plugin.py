"""The hooks that register roboBayes."""

from edge_agent import Analyzer, Detector, hookimpl

from .detector import RoboBayesDetector


@hookimpl
def edge_agent_detectors() -> list[type[Detector]]:
    return [RoboBayesDetector]


@hookimpl
def edge_agent_analyzers() -> list[type[Analyzer]]:
    from .analyzer import RoboBayesAnalyzer

    return [RoboBayesAnalyzer]
