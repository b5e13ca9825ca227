"""The Pythran sources, and their compiled build under the same name."""

from typing import TYPE_CHECKING

from edge_agent import load_kernel

if TYPE_CHECKING:
    from . import bocpd
else:
    bocpd = load_kernel(__name__, "bocpd")

__all__ = ["bocpd"]
