"""The Pythran sources, and their compiled builds under the same names."""

from typing import TYPE_CHECKING

from edge_agent import load_kernel

if TYPE_CHECKING:
    from . import bars, figures, holds, watch
else:
    bars = load_kernel(__name__, "bars")
    figures = load_kernel(__name__, "figures")
    holds = load_kernel(__name__, "holds")
    watch = load_kernel(__name__, "watch")

__all__ = ["bars", "figures", "holds", "watch"]
