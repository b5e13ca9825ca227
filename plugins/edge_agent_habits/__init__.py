"""Habits: alerts on what a sensor has not done before."""

from .detector import HabitsDetector, HabitsOptions
from .profile import ProfileDetector
from .stuck import StuckDetector

__all__ = ["HabitsDetector", "HabitsOptions", "ProfileDetector", "StuckDetector"]
