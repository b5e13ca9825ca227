"""roboBayes: robust online Bayesian change detection with covariates."""

from .batch import Regime, RoboBayesResult, detect
from .model import RoboBayes, RunLengths, ThresholdEvent
from .options import RoboBayesOptions

__all__ = [
    "Regime",
    "RoboBayes",
    "RoboBayesOptions",
    "RoboBayesResult",
    "RunLengths",
    "ThresholdEvent",
    "detect",
]
