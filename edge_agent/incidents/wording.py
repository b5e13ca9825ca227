"""Says what changed, in words that read well on a phone."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ..api.arrays import Floats
from ..common.dates import DAY, HOUR, MINUTE, WEEK, local
from ..conditioning.compass import as_read
from ..detection.findings import LEVEL, RELATION, SHAPE, SPREAD
from .moves import TREND, Move

MOST_NAMED, MOST_LISTED = 3, 8
#: A number that is no duration.
_READING = re.compile(r"\d[\d.,]*+(?! (s|min|h|days|weeks|samples)\b)")


def _nearest(given: Floats, value: float) -> float:
    return float(given[np.abs(given - value).argmin()])


def in_unit(number: str, unit: str) -> str:
    return f"{number}{unit}" if unit in ("", "°", "%") else f"{number} {unit}"


def reading(value: float, unit: str) -> str:
    return in_unit(f"{value + 0.0:.10g}", unit)


def number(value: float) -> str:
    """With the digits of a reading, and without those of floating point or of a division."""
    exact = f"{value + 0.0:.10g}"
    return exact if len(exact) <= 9 else f"{value:.{max(4, len(f'{abs(value):.0f}'))}g}"


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_LISTED} more" * (len(names) > MOST_LISTED)
    return ", ".join(names[:MOST_LISTED]) + more


def _span(move: Move, first: float, second: float) -> str:
    shown = pair(as_read(first, move.compass_zero), as_read(second, move.compass_zero))
    return in_unit(" to ".join(shown), move.unit)


def _ranges(move: Move) -> str:
    old, new = (
        _span(move, float(side.min()), float(side.max()))
        if np.ptp(side)
        else in_unit(f"{as_read(side[0], move.compass_zero):.10g}", move.unit)
        for side in (move.given_before, move.given_after)
    )
    return f"its readings were {old}, and are now {new}"


def phrase(move: Move) -> str:
    """Every number in it is one that the sensor gave."""
    if move.aspect == RELATION:
        return f"no longer follows {move.leader} as it did"
    if move.is_swing:
        word = "more" if move.after.std() > move.before.std() else "less"
        return f"swings {word} widely: {_ranges(move)}"
    if move.aspect == SPREAD:
        word = "noisier" if move.after.std() > move.before.std() else "steadier"
        return f"became {word}: {_ranges(move)}"
    if move.aspect == SHAPE:
        return f"scatters in a new way: {_ranges(move)}"
    before, after = move.before, move.after
    if move.aspect == TREND:
        before, after = before[: 1 + len(before) // 2], after[len(after) * 3 // 4 :]
    old = _nearest(move.given_before, float(before.mean()))
    new = _nearest(move.given_after, float(after.mean()))
    verb = "rose" if move.direction > 0 else "fell"
    if move.aspect not in (LEVEL, TREND):
        return f"changed its behaviour: {_ranges(move)}"
    if (new - old) * move.direction <= 0:
        return f"{verb} a little: {_ranges(move)}"
    numbers = f"from {_span(move, old, new)}" + (move.rate_per and f" a {move.rate_per}")
    if not math.isnan(move.compass_zero):
        return f"turned {numbers}"
    if move.aspect == TREND:
        return f"is trending {'up' if new > old else 'down'}: {numbers} so far"
    return f"{verb} {numbers}"


def summary(values: Floats, compass_zero: float = math.nan) -> dict[str, float]:
    """The mean and sd, to the digits that the noise supports."""
    mean, sd = as_read(float(values.mean()), compass_zero), float(values.std())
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
    then = local(time)
    same_day = then.date() == local(now).date()
    return f"{then:%H:%M:%S}" if same_day else f"{then.day} {then:%b %H:%M}"


def subject(stream: str, channel: str) -> str:
    return stream if channel == "value" else f"{stream} {channel.removesuffix('.value')}"


def change_message(
    stream: str, names: Sequence[str], moves: Sequence[Move], words: str, since: str
) -> str:
    """`words` are the detector's own for the first channel, if it has any."""
    if not moves:
        return f"{subject(stream, ', '.join(names))} {words or 'changed'}, since {since}"
    first, *others = moves
    rates = ["rate " * bool(move.rate_per) for move in moves]
    # A detector would quote a direction with its whole turns added.
    if words and math.isnan(first.compass_zero):
        scale = " ".join(
            filter(None, [first.unit and f"in {first.unit}", first.rate_per and "per minute"])
        )
        unit = f"{scale}, " if scale and _READING.search(words) else ""
        return f"{subject(stream, first.channel)} {rates[0]}{words} ({unit}since {since})"
    parts = [f"{subject(stream, first.channel)} {rates[0]}{phrase(first)}"]
    parts += [
        f"{move.channel.removesuffix('.value')} {rate}{phrase(move)}"
        for move, rate in zip(others[: MOST_NAMED - 1], rates[1:], strict=False)
    ]
    if len(moves) > MOST_NAMED:
        parts.append(f"{len(moves) - MOST_NAMED} more moved")
    return f"{'; '.join(parts)}, since {since}"


def condition_message(who: str, words: str, unit: str, since: str) -> str:
    return f"{who} {words or 'changed'} ({f'in {unit}, ' * bool(unit)}since {since})"


def stuck_or_outlier_message(
    who: str, event_type: str, value: float, unit: str, words: str, when: str
) -> str:
    shown = "" if math.isnan(value) else reading(value, unit)
    if event_type == "outlier":
        return f"{who} {words or 'had one stray reading' + (shown and f' of {shown}')} at {when}"
    stuck = f"{who} has been stuck{shown and f' at {shown}'} since {when}"
    return f"{stuck}; {words}" if words else stuck


def duration(seconds: float) -> str:
    """To within a sixth."""
    for size, unit, many, near in ((WEEK, "weeks", 8, 0.2), (DAY, "days", 3, 0.1)):
        count = seconds / size
        if count >= many or (count >= 1.9 and abs(count - round(count)) < near):
            return f"{count:.0f} {unit}"
    if seconds >= 1.5 * HOUR:
        return f"{round(seconds / HOUR, 1 if seconds < 10 * HOUR else 0):g} h"
    if seconds >= 2 * MINUTE:
        return f"{seconds / MINUTE:.0f} min"
    return f"{seconds:.0f} s" if seconds >= 2 else f"{seconds:.1f} s"
