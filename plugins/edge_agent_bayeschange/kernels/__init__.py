"""The Pythran sources, and their compiled builds under the same names."""

from typing import TYPE_CHECKING

from edge_agent import load_kernel

if TYPE_CHECKING:
    from . import estimate, grouping, orders, sampler, search, sir
else:
    estimate = load_kernel(__name__, "estimate")
    grouping = load_kernel(__name__, "grouping")
    orders = load_kernel(__name__, "orders")
    sampler = load_kernel(__name__, "sampler")
    search = load_kernel(__name__, "search")
    sir = load_kernel(__name__, "sir")

__all__ = ["estimate", "grouping", "orders", "sampler", "search", "sir"]
