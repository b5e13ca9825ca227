"""Habits: alerts on what a sensor has not done before."""

from .detector import HabitsDetector, HabitsOptions
from .stuck import StuckDetector

__all__ = ["HabitsDetector", "HabitsOptions", "StuckDetector"]
