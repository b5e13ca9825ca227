"""log and exp with no calls and no branches, so that g++ vectorises the loops that use them.

Over a hundred runs, libm's and xsimd's take several times as long.
"""

LOG_2 = 0.6931471805599453


def divide_out(x: float, twos: float, exponent: float) -> tuple[float, float]:
    """Move a factor of 2**exponent from x to the count of twos, if x has one."""
    rest: float = x * (2.0**-exponent if x >= 2.0**exponent else 1.0)
    more: float = twos + (exponent if x >= 2.0**exponent else 0.0)
    return rest, more


def log_from_one(value: float) -> float:
    """log(value) for 1 <= value < 2**1024, to a few units in the last place."""
    x: float = value
    twos: float = 0.0
    x, twos = divide_out(x, twos, 512.0)
    x, twos = divide_out(x, twos, 256.0)
    x, twos = divide_out(x, twos, 128.0)
    x, twos = divide_out(x, twos, 64.0)
    x, twos = divide_out(x, twos, 32.0)
    x, twos = divide_out(x, twos, 16.0)
    x, twos = divide_out(x, twos, 8.0)
    x, twos = divide_out(x, twos, 4.0)
    x, twos = divide_out(x, twos, 2.0)
    x, twos = divide_out(x, twos, 1.0)
    x, twos = divide_out(x, twos, 0.5)
    # log x = 2 atanh(s), and s is now below 0.172.
    s: float = (x - 1.0) / (x + 1.0)
    t: float = s * s
    t2 = t * t
    low = (1.0 + t * (1 / 3)) + t2 * (1 / 5 + t * (1 / 7))
    high = (1 / 9 + t * (1 / 11)) + t2 * (1 / 13 + t * (1 / 15))
    return twos * LOG_2 + 2.0 * s * (low + t2 * t2 * (high + t2 * t2 * (1 / 17 + t * (1 / 19))))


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
