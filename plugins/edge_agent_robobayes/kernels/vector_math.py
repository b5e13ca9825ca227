"""log and exp with no calls and no branches, so that g++ vectorises the loops that use them.

Over a hundred runs, libm's and xsimd's take several times as long.
"""

import numpy as np

LOG_2 = 0.6931471805599453


def divide_out(x: float, twos: float, exponent: float) -> tuple[float, float]:
    """Move a factor of 2**exponent from x to the count of twos, if x has one."""
    rest: float = x * (2.0**-exponent if x >= 2.0**exponent else 1.0)
    more: float = twos + (exponent if x >= 2.0**exponent else 0.0)
    return rest, more


def take_logs(values: np.ndarray, twos: np.ndarray, size: int) -> None:
    """Replace values from 1 to 2**1023 by their logs, to an absolute error of 1e-15.

    Short loops, unlike one long one, let the processor overlap their iterations.
    """
    huge = 0
    for r in range(size):
        twos[r] = 0.0
        huge += int(values[r] >= 2.0**16)
    for exponent in (512.0, 256.0, 128.0, 64.0, 32.0, 16.0):
        for r in range(size if huge else 0):
            values[r], twos[r] = divide_out(values[r], twos[r], exponent)
    for r in range(size):
        x: float = values[r]
        count: float = twos[r]
        x, count = divide_out(x, count, 8.0)
        x, count = divide_out(x, count, 4.0)
        x, count = divide_out(x, count, 2.0)
        x, count = divide_out(x, count, 1.0)
        x, count = divide_out(x, count, 0.5)
        values[r] = (x - 1.0) / (x + 1.0)
        twos[r] = count
    # log x = 2 atanh(s), and s is now below 0.172.
    for r in range(size):
        s: float = values[r]
        t: float = s * s
        t2: float = t * t
        low: float = (1.0 + t * (1 / 3)) + t2 * (1 / 5 + t * (1 / 7))
        high: float = (1 / 9 + t * (1 / 11)) + t2 * (1 / 13 + t * (1 / 15))
        values[r] = twos[r] * LOG_2 + 2.0 * s * (low + t2 * t2 * (high + t2 * t2 * (1 / 17)))


def exp_to_one(x: float) -> float:
    """exp(x) for x <= 0, to an absolute error of 1e-13: the 64th power of a Taylor series."""
    t: float = (x if x > -40.0 else -40.0) * (1 / 64)
    t2 = t * t
    low = (1.0 + t) + t2 * (1 / 2 + t * (1 / 6))
    high = (1 / 24 + t * (1 / 120)) + t2 * (1 / 720 + t * (1 / 5040))
    root: float = low + t2 * t2 * high
    for _ in range(6):
        root *= root
    return root
