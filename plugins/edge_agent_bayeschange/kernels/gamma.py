"""The difference of two log-gammas, which is all that the prior needs, for less than either."""

import math

#: From here on, four terms of Stirling's series are good to 1e-12.
LARGE = 10.0


def stirling_rest(x: float) -> float:
    inverse: float = 1.0 / x
    square: float = inverse * inverse
    return inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680))))


def log_gamma_ratio(a: float, b: float) -> float:
    if a < LARGE or b < LARGE:
        return math.lgamma(a) - math.lgamma(b)
    # In this form nothing large cancels when a is close to b.
    main: float = (a - 0.5) * math.log(a / b) + (a - b) * (math.log(b) - 1.0)
    return main + stirling_rest(a) - stirling_rest(b)
