"""Says what changed, in words that read well on a phone."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from ..api.arrays import Floats
from .channel import Window
from .kernels import layout
from .shapes import regime_start

KIND_NAMES = {
    layout.LEVEL_CHANGE: "level",
    layout.SPREAD_CHANGE: "spread",
    layout.TREND_CHANGE: "trend",
    layout.NOTHING: "other",
}
BEFORE_SAMPLES = 64
MOST_NAMED = 3
DAY = 86_400


@dataclass(frozen=True)
class Move:
    """What one channel did. `before` and `after` are in its own units."""

    channel: str
    kind: int
    is_rate: bool
    before: Floats
    after: Floats

    @classmethod
    def of(cls, channel: str, kind: int, history: Window, change_row: int) -> "Move | None":
        """None if the channel has no samples on one side."""
        cut = min(history.position(change_row), len(history) - 1)
        if cut < 1:
            return None
        start = max(regime_start(history, max(0, cut - 8)), cut - BEFORE_SAMPLES)
        raw, value = history.columns[[layout.RAW, layout.VALUE]]
        # With a learned period, both sides are told as they would read at this time of the cycle.
        values = value + (raw[-1] - value[-1])
        return cls(channel, kind, history.is_rate, values[start:cut], values[cut:])

    def with_evident_kind(self) -> "Move":
        """For a change that bypassed the gate: the kind that the two sides make plain."""
        low, high = sorted([self.before.std(), self.after.std()])
        shift = abs(self.after.mean() - self.before.mean())
        if shift > max(self.before.std(), 4 * high / math.sqrt(len(self.after))):
            kind = layout.LEVEL_CHANGE
        else:
            is_spread = high > 2 * low and len(self.after) >= 8
            kind = layout.SPREAD_CHANGE if is_spread else layout.NOTHING
        return Move(self.channel, kind, self.is_rate, self.before, self.after)

    def phrase(self) -> str:
        before, after = float(self.before.mean()), float(self.after.mean())
        if self.kind == layout.SPREAD_CHANGE:
            old, new = pair(float(self.before.std()), float(self.after.std()))
            word = "noisier" if self.after.std() > self.before.std() else "steadier"
            return f"became {word}: spread went from ±{old} to ±{new}"
        if self.kind == layout.TREND_CHANGE:
            return self._trend_phrase()
        old, new = pair(before, after)
        if self.kind == layout.NOTHING:
            return f"changed its behaviour (mean {old} before, {new} after)"
        verb = "rose" if after > before else "fell"
        if self.is_rate:
            return f"rate {verb} from {old} to {new} a sample"
        return f"{verb} from {old} to {new}"

    def _trend_phrase(self) -> str:
        (_, start, old_slope), (_, end, slope) = _line(self.before), _line(self.after)
        old, new = pair(start, end)
        if abs(slope) < 0.4 * abs(old_slope):
            return f"stopped {'rising' if old_slope > 0 else 'falling'}: trend levelled at {new}"
        return f"is trending {'up' if slope > 0 else 'down'}: from {old} to {new} so far"


def _line(values: Floats) -> tuple[float, float, float]:
    """The fitted line's first value, last value and slope."""
    time = np.arange(len(values)) - (len(values) - 1) / 2
    slope = float((time * (values - values[0])).sum() / max((time * time).sum(), 1e-9))
    return float(values.mean() + slope * time[0]), float(values.mean() + slope * time[-1]), slope


def summary(values: Floats) -> dict[str, float]:
    """The mean and sd, to the digits that the noise supports."""
    mean, sd = float(values.mean()), float(values.std())
    digits = 3 - math.floor(math.log10(sd)) if sd > 1e-12 * abs(mean) else None
    if digits is None:
        return {"mean": float(f"{mean:.13g}"), "sd": 0.0}
    return {"mean": round(mean, digits), "sd": round(sd, digits)}


def pair(old: float, new: float) -> tuple[str, str]:
    """Two numbers with just enough digits to show their difference."""
    largest = max(abs(old), abs(new))
    gap = max(abs(new - old), 1e-13 * largest) or 1.0
    decimals = max(0, 1 - math.floor(math.log10(gap)), 2 - math.floor(math.log10(largest or 1)))
    if 0 < largest < 1e-4 or largest >= 1e15:
        digits = 2 + math.floor(math.log10(largest / gap))
        return f"{old:.{digits}g}", f"{new:.{digits}g}"
    return (
        f"{round(old, decimals) + 0.0:.{decimals}f}",
        f"{round(new, decimals) + 0.0:.{decimals}f}",
    )


def moment(time: float | None, now: float | None, row: int) -> str:
    """A local time of day, with the date if it is not today's; or a sample with no clock."""
    if time is None or now is None:
        return f"sample {row}"
    then = datetime.fromtimestamp(time)
    same_day = then.date() == datetime.fromtimestamp(now).date()
    return f"{then:%H:%M:%S}" if same_day else f"{then.day} {then:%b %H:%M}"


def subject(stream: str, channel: str) -> str:
    return stream if channel == "value" else f"{stream} {channel}"


def change_message(stream: str, moves: list[Move], since: str) -> str:
    first, *others = moves
    parts = [f"{subject(stream, first.channel)} {first.phrase()}"]
    parts += [f"{move.channel} {move.phrase()}" for move in others[: MOST_NAMED - 1]]
    if len(moves) > MOST_NAMED:
        parts.append(f"{len(moves) - MOST_NAMED} more moved")
    return f"{'; '.join(parts)}, since {since}"


def duration(seconds: float) -> str:
    for size, unit in ((DAY, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} seconds" if seconds >= 2 else f"{seconds:.1f} seconds"
