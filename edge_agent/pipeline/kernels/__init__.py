"""The Pythran sources, and their compiled builds under the same names."""

from typing import TYPE_CHECKING

from ...api.compiled import load_kernel

if TYPE_CHECKING:
    from . import condition, gate
else:
    condition = load_kernel(__name__, "condition")
    gate = load_kernel(__name__, "gate")

__all__ = ["condition", "gate"]
