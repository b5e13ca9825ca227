"""The Pythran sources, and their compiled builds under the same names."""

from typing import TYPE_CHECKING

from edge_agent import load_kernel

if TYPE_CHECKING:
    from . import estimate, grouping, orders, sampler, search, sir
else:

    def __getattr__(name: str) -> object:
        """On first use, since a review needs only half of them."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals().setdefault(name, load_kernel(__name__, name))


__all__ = ["estimate", "grouping", "orders", "sampler", "search", "sir"]
