"""Alerts when a reading is past a limit that the user has set."""

from .detector import LimitsDetector, LimitsOptions

__all__ = ["LimitsDetector", "LimitsOptions"]
