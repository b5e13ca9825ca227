"""Tells whether a field says whose each value is, from the values themselves."""

from collections.abc import Sequence
from itertools import pairwise


def takes_turns(labels: Sequence[object], values: Sequence[float]) -> bool:
    """Whether the values move far less from one of a label to its next than from row to row."""
    last: dict[object, float] = {}
    own = []
    for label, value in zip(labels, values, strict=True):
        own += [abs(value - last[label])] if label in last else []
        last[label] = value
    between = [abs(b - a) for a, b in pairwise(values)]
    return bool(2 * len(own) >= len(values) > 2 and 3 * _middle(own) < _middle(between))


def _middle(numbers: list[float]) -> float:
    return sorted(numbers)[(len(numbers) - 1) // 2]
