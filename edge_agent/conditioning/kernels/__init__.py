"""The Pythran sources, and their compiled builds under the same names."""

from typing import TYPE_CHECKING

from ...api.compiled import load_kernel

if TYPE_CHECKING:
    from . import condition, counting, error_codes, power_on
else:
    condition = load_kernel(__name__, "condition")
    counting = load_kernel(__name__, "counting")
    error_codes = load_kernel(__name__, "error_codes")
    power_on = load_kernel(__name__, "power_on")

__all__ = ["condition", "counting", "error_codes", "power_on"]
