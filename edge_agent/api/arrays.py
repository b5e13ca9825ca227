"""The array types of the API, and the checks that make any input fit for a kernel."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import UserError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]

_FLOAT64 = np.dtype(np.float64)
_FEW_CHANNELS = 8
_TRANSPOSE = "it seems to be the wrong way round, so transpose it: each sample is a row"


def _as_floats(data: ArrayLike, name: str) -> Floats:
    try:
        return np.asarray(data, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise UserError(f"{name} must be an array of numbers: {error}") from None


def as_columns(data: ArrayLike, columns: int | None = None, name: str = "values") -> Floats:
    """`data` as contiguous float64 of shape (samples, columns).

    A flat array is one column, or one sample if several `columns` are wanted. So is a number.
    """
    array = _as_floats(data, name)
    if array.ndim < 2 and (columns in (None, 1) or not array.size):
        array = array.reshape(array.size, columns or 1)
    elif array.shape == (columns,):
        array = array.reshape(1, -1)
    if array.ndim != 2 or not array.shape[1] or columns not in (None, array.shape[1]):
        wanted = f"(samples, {columns or 'channels'})"
        hint = f"; {_TRANSPOSE}" * (array.ndim == 2 and len(array) == columns)
        raise UserError(f"{name} must have the shape {wanted}, not {array.shape}{hint}")
    return array


def as_series(data: ArrayLike, name: str = "values") -> Floats:
    """A whole series as by `as_columns`. One with far more channels than samples is refused."""
    array = as_columns(data, name=name)
    samples, channels = array.shape
    if samples and channels > max(2 * samples, _FEW_CHANNELS):
        raise UserError(f"{name} has {samples} samples of {channels} channels; {_TRANSPOSE}")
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
    clock, block = np.atleast_1d(_as_floats(times, "times")), as_columns(values, channels)
    if clock.shape != (len(block),):
        raise UserError(f"times must have the shape ({len(block)},), not {clock.shape}")
    return clock, block
