"""BayesChange: Bayesian change points and clustering, for series and epidemics."""

from .clustering import ClusterResult, cluster
from .detection import DetectResult, detect
from .draws import Orders
from .options import ClusterOptions, DetectOptions
from .rates import InfectionRate
from .simulate import Epidemic, simulate_epidemic

__all__ = [
    "ClusterOptions",
    "ClusterResult",
    "DetectOptions",
    "DetectResult",
    "Epidemic",
    "InfectionRate",
    "Orders",
    "cluster",
    "detect",
    "simulate_epidemic",
]
