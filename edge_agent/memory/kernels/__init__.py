"""The Pythran sources, and their compiled builds under the same names."""

from typing import TYPE_CHECKING

from ...api.compiled import load_kernel

if TYPE_CHECKING:
    from . import summarise
else:
    summarise = load_kernel(__name__, "summarise")

__all__ = ["summarise"]
