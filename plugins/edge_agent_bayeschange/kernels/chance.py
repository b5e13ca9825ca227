"""Random numbers from a generator that the caller owns, so that threads and seeds stay apart."""

import math

import numpy as np


def uniform(rng: np.ndarray) -> float:
    """A draw from (0, 1), by SplitMix64. `rng` is its state and then its three constants."""
    rng[0] += rng[1]
    bits = rng[0]
    bits = (bits ^ (bits >> np.uint64(30))) * rng[2]
    bits = (bits ^ (bits >> np.uint64(27))) * rng[3]
    bits = bits ^ (bits >> np.uint64(31))
    return (float(np.int64(bits >> np.uint64(12))) + 0.5) * 2.0**-52


def pick(rng: np.ndarray, count: int) -> int:
    return min(int(uniform(rng) * count), count - 1)


def normal(rng: np.ndarray) -> float:
    radius = math.sqrt(-2.0 * math.log(uniform(rng)))
    return radius * math.cos(2.0 * math.pi * uniform(rng))


def accept(rng: np.ndarray, log_ratio: float) -> bool:
    return log_ratio >= 0.0 or math.log(uniform(rng)) < log_ratio


def logit_step(rng: np.ndarray, value: float, size: float) -> tuple[float, float]:
    """A random walk on the logit scale: the proposal, and the log of its Jacobian ratio."""
    odds = value / (1.0 - value) * math.exp(size * normal(rng))
    proposal = odds / (1.0 + odds)
    return proposal, math.log(proposal * (1.0 - proposal) / (value * (1.0 - value)))
