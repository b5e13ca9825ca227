"""The hooks that register NUNC."""

from edge_agent import Analyzer, Detector, hookimpl

from .detector import NuncDetector


@hookimpl
def edge_agent_detectors() -> list[type[Detector]]:
    return [NuncDetector]


@hookimpl
def edge_agent_analyzers() -> list[type[Analyzer]]:
    from .analyzer import NuncAnalyzer

    return [NuncAnalyzer]
