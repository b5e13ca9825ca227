"""NUNC: non-parametric online change detection."""

from .batch import NuncResult, detect
from .model import Nunc
from .options import NuncOptions

__all__ = ["Nunc", "NuncOptions", "NuncResult", "detect"]
