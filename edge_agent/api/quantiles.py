"""Quantiles by sorting. On a window numpy's take several times as long, and load a megabyte."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import UserError


def quantile(values: ArrayLike, share: float, axis: int = 0) -> Any:
    """As `numpy.quantile`, but always along one axis: the first, unless another is given.

    >>> float(quantile([4.0, 1.0, 2.0], 0.75))
    3.0
    """
    if not 0 <= share <= 1:
        raise UserError(f"share must be from 0 to 1, not {share!r}")
    array = np.asarray(values, np.float64)
    ordered = np.sort(np.moveaxis(array, axis, 0) if axis else array, axis=0)
    if not len(ordered):
        return np.full(ordered.shape[1:], np.nan)[()]
    whole, part = divmod(share * (len(ordered) - 1), 1)
    low, high = ordered[int(whole)], ordered[int(whole) + (part > 0)]
    if part:
        low = (low + high) / 2 if part == 0.5 else low + part * (high - low)
    return np.where(np.isnan(ordered[-1]), np.nan, low)[()]


def median(values: ArrayLike, axis: int = 0) -> Any:
    """As `numpy.median`, but along one axis as `quantile` is."""
    return quantile(values, 0.5, axis)
