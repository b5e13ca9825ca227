"""The hook that registers the detectors."""

from edge_agent import Detector, hookimpl

from .detector import HabitsDetector
from .profile import ProfileDetector
from .stuck import StuckDetector


@hookimpl
def edge_agent_detectors() -> list[type[Detector]]:
    return [HabitsDetector, ProfileDetector, StuckDetector]
