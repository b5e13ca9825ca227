"""NUNC: non-parametric online change detection."""

from .batch import NuncResult, detect
from .model import Distributions, Nunc
from .options import NuncOptions

__all__ = ["Distributions", "Nunc", "NuncOptions", "NuncResult", "detect"]
