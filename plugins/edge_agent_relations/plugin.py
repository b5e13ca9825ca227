"""The hook that registers the detector."""

from edge_agent import Detector, hookimpl

from .detector import RelationsDetector


@hookimpl
def edge_agent_detectors() -> list[type[Detector]]:
    return [RelationsDetector]
