"""The hours whose movement shows a fault. It is not over while more of them are to be expected.

Levels are left to the gauge, which allows for the seasons.
"""

import math
from typing import NamedTuple

import numpy as np

from ..api.arrays import Floats
from ..memory.baseline import BEYOND, FEWEST_HOURS
from ..memory.channel import Channel
from ..memory.kernels import fields
from ..memory.usual import RowSpans, without
from .gauge import HOUR, Gauge

#: An hour is unlike the healthy ones if it exceeds them by their own excess, and by this share.
LEAST_SHARE = 0.1
#: The share of an hour's minutes that one glitch makes wild.
LONE_GLITCH = 1.5 / 60
#: A figure shows the fault if this share of its first hours do, and more than its two edges.
SHOWN, FIRST_HOURS, EDGES = 0.1, 24, 2
#: The calm must outlast the fault's mean pause by this many of their sds. Of pauses that come at
#: random, one in a thousand does.
PAUSE_SDS = 6.0
SHORTEST_CALM, CALM_AFTER_PAUSES, LONGEST_CALM = 2, 12, 48


class Traces(NamedTuple):
    #: The whole hours since the last that showed the fault, and those that it takes to be sure.
    calm: float = math.inf
    needed: float = 0.0

    @classmethod
    def of(cls, gauge: Gauge, channel: Channel, unwell: RowSpans, row: int) -> "Traces":
        figures = _figures(channel, row)
        _, _, steps, *healthy = without(unwell, figures, row)
        steps = steps[np.isfinite(steps)]
        if len(steps) < FEWEST_HOURS:
            return cls()
        reach = math.ceil(gauge.minutes / HOUR) + FIRST_HOURS * gauge.is_relapse
        since = figures[-len(healthy) :, -reach:]
        first = max(since.shape[1] - int(gauge.age / HOUR), 0) + FIRST_HOURS
        shows = np.zeros(since.shape[1], bool)
        step = float(np.sort(steps)[len(steps) // 10])
        roundings = step, step, step / 4, step / 4, LONE_GLITCH
        for before, own, rounding in zip(healthy, since, roundings, strict=True):
            shows |= own > _bar(before, own[:first], rounding)
        if not len(hours := np.flatnonzero(shows)):
            return cls()
        pauses = np.diff(hours) - 1.0
        pauses = pauses[pauses > 0]
        if gauge.was_steady and not gauge.is_relapse:
            # The longest is then just the fault itself, between its edges.
            pauses = np.sort(pauses)[:-1]
        return cls(float(len(shows) - 1 - hours[-1]), _calm_needed(pauses))


def _figures(channel: Channel, row: int) -> Floats:
    """By hour: its start, first row and finest step; two ranges, two bends and its wild share."""
    profiles = channel.long.profiles.as_of(row)
    hours = channel.long.series["1h"].as_of(row)
    hours = hours[:, hours.shape[1] - profiles.shape[1] :]
    known = profiles[[fields.START, fields.FIRST_ROW, fields.FINEST_STEP]]
    moves = profiles[[fields.HOUR_RANGE, fields.BENDS, fields.BENDS + 1, fields.WILD]]
    return np.vstack([known, hours[fields.HIGH] - hours[fields.LOW], moves])


def _bar(healthy: Floats, faulty: Floats, rounding: float) -> float:
    """Halfway from the healthy hours to the fault's, or infinity if those are alike."""
    healthy = np.sort(healthy[np.isfinite(healthy)])
    if len(healthy) < FEWEST_HOURS:
        return math.inf
    usual, most = healthy[len(healthy) // 2], healthy[-1 - int(BEYOND * len(healthy))]
    edge = most + max(most - usual, LEAST_SHARE * most) + rounding
    beyond = np.sort(faulty[faulty > edge])
    if len(beyond) <= max(EDGES, SHOWN * len(faulty)):
        return math.inf
    return float(max(edge, (most + beyond[len(beyond) // 2]) / 2))


def _calm_needed(pauses: Floats) -> float:
    if not len(pauses):
        return SHORTEST_CALM
    # One or two pauses say little of how they vary.
    spread = max(pauses.std(), pauses.mean() / len(pauses) ** 2)
    return float(np.clip(pauses.mean() + PAUSE_SDS * spread, CALM_AFTER_PAUSES, LONGEST_CALM))
