"""BayesChange: Bayesian change points and clustering, for series and epidemics."""

from importlib import import_module
from typing import TYPE_CHECKING

from .detection import DetectResult, detect
from .draws import Orders
from .options import ClusterOptions, DetectOptions
from .rates import InfectionRate
from .simulate import Epidemic, simulate_epidemic

if TYPE_CHECKING:
    from .clustering import ClusterResult, cluster
else:

    def __getattr__(name: str) -> object:
        """Clustering is loaded on first use, which in a daemon is never."""
        if name not in ("ClusterResult", "cluster"):
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(".clustering", __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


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
