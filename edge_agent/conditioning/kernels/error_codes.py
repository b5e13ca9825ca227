"""Finds the values that stand for no reading. `error_codes.py` beside this folder names them."""

# pythran export sift(float64[:,:] order(C), int, float64[], (float, float, float), (float, float))

import math

import numpy as np

from .fields import LARGEST

#: A value that is within this share of the last true one may be where the channel has got to.
NEAR = 0.1
#: A power-on value is a reading where the channel has ever come within this share of it.
REACHED = 0.7
SAME = 1e-9


def is_listed(value: float, codes: np.ndarray) -> bool:
    matches: int = 0
    for i in range(len(codes)):
        matches += int(abs(value - codes[i]) <= SAME * abs(codes[i]))
    return matches > 0


def sift(
    values: np.ndarray,
    column: int,
    codes: np.ndarray,
    possible: tuple[float, float, float],
    seen: tuple[float, float],
) -> tuple[list[int], int, tuple[float, float]]:
    """The rows that hold a code, the number with no true reading, and the new `seen`."""
    least, most, power_on = possible
    last, highest = seen
    coded: list[int] = []
    missing: int = 0
    for row in range(len(values)):
        value: float = values[row, column]
        if not abs(value) < LARGEST:
            missing += 1
            continue
        if not abs(value - last) <= NEAR * abs(value):
            # A channel that lies outside the bounds is not the quantity that its name suggests.
            is_impossible: bool = least <= last <= most and not least <= value <= most
            is_power_on: bool = value == power_on and highest < REACHED * power_on
            if is_impossible or is_power_on or is_listed(value, codes):
                coded.append(row)
                missing += 1
                continue
        last, highest = value, value if math.isnan(highest) else max(highest, value)
    return coded, missing, (last, highest)
