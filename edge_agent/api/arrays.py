"""The array types of the API, and the checks that make any input fit for a kernel."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import UserError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

_FLOAT64 = np.dtype(np.float64)


def _as_floats(data: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(data, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise UserError(f"{name} must be an array of numbers: {error}") from None


def as_columns(data: ArrayLike, columns: int | None = None, name: str = "values") -> Floats:
    """`data` as contiguous float64 of shape (samples, columns). A flat array is one column."""
    array = _as_floats(data, name)
    if array.ndim == 1 and (columns in (None, 1) or not array.size):
        array = array.reshape(len(array), columns or 1)
    if array.ndim != 2 or not array.shape[1] or columns not in (None, array.shape[1]):
        wanted = f"(samples, {columns or 'channels'})"
        raise UserError(f"{name} must have the shape {wanted}, not {array.shape}")
    return array


def as_block(times: ArrayLike, values: ArrayLike, channels: int) -> tuple[Floats, Floats]:
    """The arguments of `Detector.update`, checked and made contiguous float64."""
    if (
        type(times) is type(values) is np.ndarray
        and times.dtype is values.dtype is _FLOAT64
        and values.shape == (*times.shape, channels) == (times.size, channels)
        and times.flags.c_contiguous
        and values.flags.c_contiguous
    ):
        return times, values
    clock, block = _as_floats(times, "times"), as_columns(values, channels)
    if clock.shape != (len(block),):
        raise UserError(f"times must have the shape ({len(block)},), not {clock.shape}")
    return clock, block
