"""Row arithmetic, with a log and an exp that have no calls and no branches.

So g++ vectorises the loops. Over a hundred runs, libm's and xsimd's take several times as long.
"""

import numpy as np

LOG_2 = 0.6931471805599453


def fill(target: np.ndarray, value: float, size: int) -> None:
    for r in range(size):
        target[r] = value


def copy_row(target: np.ndarray, source: np.ndarray, size: int) -> None:
    for r in range(size):
        target[r] = source[r]


def multiply_out(x: float, halves: float, exponent: float) -> tuple[float, float]:
    """Move a factor of 2**-exponent from x to the count of halves, if x has one."""
    rest: float = x * (2.0**exponent if x < 2.0**-exponent else 1.0)
    more: float = halves + (exponent if x < 2.0**-exponent else 0.0)
    return rest, more


def take_logs(values: np.ndarray, halves: np.ndarray, size: int) -> None:
    """Replace values from 0 to 1 by their logs, to an absolute error of 1e-15, and 0 by -691.

    Short loops, unlike one long one, let the processor overlap their iterations.
    """
    small, tiny = 0, 0
    for r in range(size):
        small += int(values[r] < 2.0**-2)
        tiny += int(values[r] < 2.0**-16)
        halves[r] = 0.0
    for r in range(size if tiny else 0):
        values[r] += 1e-300
    for exponent in (512.0, 256.0, 128.0, 64.0, 32.0, 16.0):
        for r in range(size if tiny else 0):
            values[r], halves[r] = multiply_out(values[r], halves[r], exponent)
    for r in range(size if small else 0):
        x, count = multiply_out(values[r], halves[r], 8.0)
        x, count = multiply_out(x, count, 4.0)
        values[r], halves[r] = multiply_out(x, count, 2.0)
    for r in range(size):
        x, count = multiply_out(values[r], halves[r], 1.0)
        x, count = multiply_out(x, count, 0.5)
        values[r] = (x - 1.0) / (x + 1.0)
        halves[r] = count
    # log x = 2 atanh(s), and s is now within 0.172 of 0.
    for r in range(size):
        s: float = values[r]
        t: float = s * s
        t2: float = t * t
        low: float = (1.0 + t * (1 / 3)) + t2 * (1 / 5 + t * (1 / 7))
        high: float = (1 / 9 + t * (1 / 11)) + t2 * (1 / 13 + t * (1 / 15))
        values[r] = 2.0 * s * (low + t2 * t2 * (high + t2 * t2 * (1 / 17))) - halves[r] * LOG_2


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


def sum_of(values: np.ndarray, start: int, stop: int) -> float:
    """In four parts, so that no addition waits for the one before."""
    a, b, c, d = 0.0, 0.0, 0.0, 0.0
    whole: int = stop - ((stop - start) & 3)
    for r in range(start, whole, 4):
        a += values[r]
        b += values[r + 1]
        c += values[r + 2]
        d += values[r + 3]
    for r in range(whole, stop):
        a += values[r]
    return float((a + b) + (c + d))


def largest(values: np.ndarray, size: int) -> float:
    """In four parts, as `sum_of`."""
    a, b, c, d = -np.inf, -np.inf, -np.inf, -np.inf
    whole: int = size - (size & 3)
    for r in range(0, whole, 4):
        a = max(a, values[r])
        b = max(b, values[r + 1])
        c = max(c, values[r + 2])
        d = max(d, values[r + 3])
    for r in range(whole, size):
        a = max(a, values[r])
    return float(max(max(a, b), max(c, d)))
