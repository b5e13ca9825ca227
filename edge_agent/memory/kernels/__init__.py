"""The Pythran sources, and their compiled builds under the same names."""

from typing import TYPE_CHECKING

from ...api.compiled import load_kernel

if TYPE_CHECKING:
    from . import describe, summarise
else:
    describe = load_kernel(__name__, "describe")
    summarise = load_kernel(__name__, "summarise")

__all__ = ["describe", "summarise"]
