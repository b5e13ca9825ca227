"""Quantiles by sorting. numpy's take ten times as long on a window, and load a megabyte more."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def quantile(values: ArrayLike, share: float, axis: int = 0) -> Any:
    """As `numpy.quantile`, along one axis: linear between neighbours, and NaN if any value is.

    >>> float(quantile([4.0, 1.0, 2.0], 0.75))
    3.0
    """
    ordered = np.sort(np.asarray(values, np.float64).swapaxes(0, axis), axis=0)
    if not len(ordered):
        return np.full(ordered.shape[1:], np.nan)[()]
    whole, part = divmod(share * (len(ordered) - 1), 1)
    low, high = ordered[int(whole)], ordered[int(whole) + (part > 0)]
    if part:
        low = (low + high) / 2 if part == 0.5 else low + part * (high - low)
    return np.where(np.isnan(ordered[-1]), np.nan, low)[()]


def median(values: ArrayLike, axis: int = 0) -> Any:
    """As `numpy.median`, along one axis."""
    return quantile(values, 0.5, axis)
