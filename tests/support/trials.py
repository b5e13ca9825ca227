"""Seeds for a trial that is repeated."""

import pytest


def seeds(count, quick):
    """`make test` runs the first `quick` of them, and `make test-long` the rest."""
    return [pytest.param(seed, marks=[pytest.mark.long] * (seed >= quick)) for seed in range(count)]
