"""The difference of two log-gammas, which is all that the prior needs, for less than either."""

import math

#: From here on, both series are good to 1e-10.
LARGE = 10.0


def stirling_rest(x: float) -> float:
    inverse: float = 1.0 / x
    square: float = inverse * inverse
    return inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680))))


def from_the_middle(m: float, t: float) -> float:
    """For a, b = m + 1/2 ± t, with one logarithm. The terms are odd Bernoulli polynomials."""
    s, square = t * t, 1.0 / (m * m)
    third: float = (s - 1 / 4) * (1 / 3)
    fifth: float = (s * (s - 5 / 6) + 7 / 48) * (1 / 10)
    seventh: float = (s * (s * (s - 7 / 4) + 49 / 48) - 31 / 192) * (1 / 21)
    return t * (2.0 * math.log(m) - square * (third + square * (fifth + square * seventh)))


def log_gamma_ratio(a: float, b: float) -> float:
    if a < LARGE or b < LARGE:
        return math.lgamma(a) - math.lgamma(b)
    if abs(a - b) <= 2.0:
        return from_the_middle((a + b - 1.0) / 2, (a - b) / 2)
    # In this form nothing large cancels when a is close to b.
    main: float = (a - 0.5) * math.log(a / b) + (a - b) * (math.log(b) - 1.0)
    return main + stirling_rest(a) - stirling_rest(b)
