"""Faults of the sensor itself, whatever it measures."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from edge_agent import Fault, Floats, Injury, Specimen

from .loads import is_running
from .shapes import added, amount, chance, round_size

#: One reading in so many is wild.
WILD_EVERY = 50


class Noise(Fault):
    """A sensor that turns noisy, or gives a wild reading now and then."""

    name = "noise"

    def injuries(self, channel: Specimen) -> Iterator[Injury]:
        if channel.kind != "level":
            return
        for factor in (2, 6):
            size = round_size(factor * max(channel.noise, channel.step / 2), channel)
            words = f"gains noise of {amount(size, channel)}"
            yield Injury(words, added(channel, partial(_noise, size)))
        size = round_size(3 * channel.span, channel)
        words = f"is {amount(size, channel)} too high in one reading of {WILD_EVERY}"
        yield Injury(words, added(channel, partial(_glitches, size)))


class Dropouts(Fault):
    """A sensor that freezes or gives no values, and a device that goes silent."""

    name = "dropouts"

    def injuries(self, channel: Specimen) -> Iterator[Injury]:
        if channel.kind in ("level", "load", "direction") and channel.span:
            yield Injury("freezes on one value", partial(_frozen, channel), is_gross=True)
        if channel.siblings:
            yield Injury("gives no more values", _missing, is_gross=True)
        if channel.is_timed:
            yield Injury("goes silent", _missing, is_gross=True, silences_device=True)


def _noise(size: float, since: Floats, values: Floats) -> Floats:
    return chance().normal(0, size, len(values))


def _glitches(size: float, since: Floats, values: Floats) -> Floats:
    return np.where(np.arange(len(values)) % WILD_EVERY, 0.0, size)


def _frozen(channel: Specimen, times: Floats, values: Floats) -> Floats:
    """A load that froze at rest would just have stopped."""
    if channel.kind != "load":
        return np.full(len(values), values[0])
    running = channel.values[is_running(channel, channel.values)]
    return np.full(len(values), np.quantile(running, 0.5, method="lower"))


def _missing(times: Floats, values: Floats) -> Floats:
    return np.full(len(values), np.nan)
