"""What a channel did at a change: its readings on either side, and the kind of move."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..api.arrays import Floats
from ..conditioning.kernels.fields import RAW, ROW
from ..detection.findings import LEVEL, RELATION, SHAPE, SPREAD
from ..memory.channel import Channel
from ..memory.kernels.fields import HIGH, LOW

TREND = "trend"
KINDS = {LEVEL: "level", SPREAD: "spread", TREND: "trend"}
FEWEST_BEFORE, BEFORE_SAMPLES = 16, 64
#: A period's swing soon hides a step in the readings, so only this many on each side show it.
AMID_SWING = 6
#: With fewer samples after it, a step is taken for a step unless a bend fits clearly better.
TOO_SOON_TO_TELL = 12
#: The log likelihood by which a bend or a step clearly beats the other.
CLEARLY = 3.0
#: A move was under way if the two halves of what came before differ by this share of it.
UNDER_WAY = 0.35


@dataclass(frozen=True)
class Move:
    channel: str
    #: One of the veto's aspects, TREND, or empty if nothing plain happened.
    aspect: str
    #: Whether a step fits clearly better than any drift.
    is_abrupt: bool
    #: For a counter, the stretch that its increases are for: "sample" or "minute". Else empty.
    rate_per: str
    #: In the sensor's units: readings or, for a change that lies far back, their means.
    before: Floats
    after: Floats
    #: Readings that the sensor gave on either side, which messages choose from.
    given_before: Floats
    given_after: Floats
    #: For a RELATION, the channel that it followed.
    leader: str = ""
    unit: str = ""
    #: Of a direction, whose values here are unwound; else NaN.
    compass_zero: float = math.nan

    @classmethod
    def of(
        cls, channel: Channel, aspect: str, row: int, change_row: int, cuts: list[int], leader: str
    ) -> "Move | None":
        """`cuts` are earlier changes among the recent samples. None with nothing on one side."""
        scale, record = channel.reaching(change_row, row, FEWEST_BEFORE)
        cut = min(int(record[ROW].searchsorted(change_row)), record.shape[1] - 1)
        if cut < 1:
            return None
        start = max([0, cut - BEFORE_SAMPLES, *(c for c in cuts if c < cut - 4 and not scale)])
        before, after = record[RAW, start:cut], record[RAW, cut:]
        if aspect == LEVEL and not scale and channel.season and channel.season.swing is not None:
            before, after = before[-AMID_SWING:], after[:AMID_SWING]
        given = before, after
        if scale:
            extremes = channel.long.series[scale].as_of(row)[[LOW, HIGH]]
            given = extremes[:, start:cut].T.ravel(), extremes[:, cut:].T.ravel()
        if not aspect or (aspect == SHAPE and _evident_aspect(before, after) == SPREAD):
            aspect = _evident_aspect(before, after)
        rate_per = ("minute" if scale else "sample") if channel.is_rate else ""
        gain = _bend_over_step(before, after) if aspect == LEVEL else 0.0
        if gain > (CLEARLY if len(after) < TOO_SOON_TO_TELL else 0.0):
            aspect = TREND
        sides = before, after, given[0], given[1]
        facts = leader, channel.unit, channel.compass_zero
        return cls(channel.name, aspect, gain < -CLEARLY, rate_per, *sides, *facts)

    @property
    def kind(self) -> str:
        return KINDS.get(self.aspect, "other")

    @cached_property
    def shift(self) -> float:
        return float(self.after.mean() - self.before.mean())

    @property
    def size(self) -> float:
        return abs(self.shift)

    @property
    def was_under_way(self) -> bool:
        """Whether the channel was already going the same way before it."""
        half = (len(self.before) + 1) // 2
        early, late = self.before[:half], self.before[half:]
        rise = float(late.mean() - early.mean()) if len(late) else 0.0
        return rise * self.direction > UNDER_WAY * self.size

    @property
    def direction(self) -> int:
        if self.aspect in (SPREAD, SHAPE, RELATION):
            return 0
        return (self.shift > 0) - (self.shift < 0)


def _evident_aspect(before: Floats, after: Floats) -> str:
    """For a change that bypassed the veto: what the two sides make plain."""
    low, high = sorted([before.std(), after.std()])
    if abs(after.mean() - before.mean()) > max(before.std(), 4 * high / math.sqrt(len(after))):
        return LEVEL
    return SPREAD if high > 2 * low and len(after) >= 8 else ""


def _bend_over_step(before: Floats, after: Floats) -> float:
    """The log likelihood by which a level line that bends somewhere beats the step."""
    x = np.concatenate([before, after])
    x -= x.mean()
    x /= np.abs(x).max() or 1.0
    step = x[: len(before)].var() * len(before) + x[len(before) :].var() * len(after)
    knots = np.arange(0, len(x) - 1, 1 + len(x) // 32)
    bends = np.maximum(np.arange(len(x)) - knots[:, None], 0.0)
    bends -= bends.mean(axis=1, keepdims=True)
    bend = x @ x - ((bends @ x) ** 2 / (bends * bends).sum(axis=1)).max()
    return len(x) / 2 * math.log((step + 1e-12) / (max(bend, 0.0) + 1e-12))
