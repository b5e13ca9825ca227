"""The Pythran sources, and their compiled builds under the same names."""

from typing import TYPE_CHECKING

from edge_agent import load_kernel

if TYPE_CHECKING:
    from . import figures, holds, watch
else:
    figures = load_kernel(__name__, "figures")
    holds = load_kernel(__name__, "holds")
    watch = load_kernel(__name__, "watch")

__all__ = ["figures", "holds", "watch"]
