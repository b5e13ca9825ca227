"""The Pythran sources, and their compiled build under the same name."""

from typing import TYPE_CHECKING

from edge_agent import load_kernel

if TYPE_CHECKING:
    from . import nunc
else:
    nunc = load_kernel(__name__, "nunc")

__all__ = ["nunc"]
