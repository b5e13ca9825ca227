"""Says what is new and when it began, with no number but the sensor's own readings and times."""

import math
from typing import Literal, NamedTuple

import numpy as np

from edge_agent import Floats

from .days import Days
from .kernels import measures
from .kernels.measures import HIGH, LOW, MEAN, PEAK, SPELL, TIME, UP

#: The minutes of each measure's window, up to the step's.
WINDOWS = (
    1,
    *measures.HELD_MINUTES,
    *(60 * h for h in measures.HELD_HOURS + measures.AVERAGE_HOURS),
)
DAY = 86_400.0
#: An excursion is traced back no further than this many seconds.
LONGEST_ONSET = 7 * DAY


class Account(NamedTuple):
    kind: Literal["level", "trend", "other"]
    message: str
    durations: tuple[float, ...]
    began: float


class Scene(NamedTuple):
    """What is known when a bar is passed."""

    #: Up to the present one.
    minutes: Floats
    hours: Floats
    #: The usual days, and the half days since.
    days: Days
    lately: Floats
    #: The seconds that they reach back, and whether they leave out a fault.
    reach: float
    omits_faults: bool
    middle: float
    #: When an hour's mean was last on the other side of the middle.
    last_across: float
    #: The minutes of the run or rest on this side, if it is a load that switches, or else 0.
    spell: float


def number(value: float, beside: float = 0.0) -> str:
    """With enough digits to tell it from another."""
    gap = abs(value - beside) or abs(value) or 1.0
    digits = 4 + max(0, math.floor(math.log10((abs(value) or gap) / gap)))
    return f"{value + 0.0:.{min(max(digits, len(f'{abs(value):.0f}')), 15)}g}"


def tell(side: int, measure: int, value: float, scene: Scene) -> Account:
    now = float(scene.minutes[-1, TIME])
    if measure == PEAK:
        reading = number(value if side == UP else -value, scene.middle)
        word = "high" if side == UP else "low"
        return Account("other", f"reached {reading}, a new {word} for {{}},", (scene.reach,), now)
    if measure == measures.STEP:
        return _step(side, scene)
    if measure == SPELL or scene.spell > 1.2 * _longest_spell(side, scene):
        return _spell(side, value if measure == SPELL else scene.spell, scene)
    if measure == measures.DUTY:
        extreme = abs(scene.days.peaks[:, side, measure].max())
        words = "ran for {} of the last {}; on its usual days in {} it ran for at "
        words += "most {}" if side == UP else "least {}"
        durations = (DAY * abs(value), DAY, scene.reach, DAY * float(extreme))
        return Account("other", words, durations, now - DAY + 60)
    return _level(side, measure, scene)


def _usual_day(days: Days) -> tuple[float, float]:
    """The middle one of the days' lowest readings, and of their highest."""
    high, low = np.sort(days.peaks[..., PEAK], axis=0)[(len(days) - 1) // 2]
    return float(-low), float(high)


def _step(side: int, scene: Scene) -> Account:
    minutes, sign = scene.minutes, 1 if side == UP else -1
    level = sign * minutes[:, MEAN]
    held = np.minimum.accumulate(level[::-1])[::-1]
    cut = 3 + int(np.argmax(held[3:] - level[:-3]))
    cut = max(range(cut - 2, cut + 1), key=lambda at: level[at] - level[at - 1])
    old, new = float(minutes[max(cut - 3, 0), LOW]), float(minutes[-1, LOW if side == UP else HIGH])
    words = f"{'jumped' if side == UP else 'dropped'} from {number(old, new)} to {number(new, old)}"
    words += " at once, a far larger step than its usual ones in {}"
    return Account("level", words, (scene.reach,), float(minutes[cut, TIME]))


def _longest_spell(side: int, scene: Scene) -> float:
    return float(max(scene.days.peaks[:, side, SPELL].max(), scene.lately[side, SPELL], 0.0))


def _spell(side: int, length: float, scene: Scene) -> Account:
    low, high = _usual_day(scene.days)
    state, spell = ("running", "run") if side == UP else ("off", "rest")
    stirred = scene.hours[len(scene.hours) - min(int(length) // 60 - 1, 24) :, HIGH].max(
        initial=low
    )
    if not -0.05 * high <= low <= 0.1 * high or (side != UP and stirred > low + 0.05 * high):
        state, spell = ("high", "spell there") if side == UP else ("low", "spell there")
    aside = ", faults aside," if scene.omits_faults else ""
    words = f"has been {state} for {{}}; its longest {spell} in {{}}{aside} was {{}}"
    began = float(scene.minutes[-1, TIME]) - 60 * (length - 1)
    return Account(
        "other", words, (60 * length, scene.reach, 60 * _longest_spell(side, scene)), began
    )


def _level(side: int, measure: int, scene: Scene) -> Account:
    minutes, sign, window = scene.minutes, 1 if side == UP else -1, WINDOWS[measure]
    now, (low, high) = float(minutes[-1, TIME]), _usual_day(scene.days)
    reading = float(minutes[-1, LOW if side == UP else HIGH])
    began, kind = now - 60.0 * (window - 1), "level"
    excess = sign * (minutes[:, MEAN] - scene.middle)
    nearer = np.flatnonzero(excess[:-1] < 0.3 * excess[-window:].min())
    if window <= len(minutes) and len(nearer):
        began = min(began, float(minutes[nearer[-1] + 1, TIME]))
    elif not scene.last_across >= began:
        began = float(np.fmax(scene.last_across, now - min(scene.reach, LONGEST_ONSET)))
        kind = "trend"
    way = "high" if side == UP else "low"
    if measure >= measures.AVERAGE:
        words = f"has been unusually {way} on average for {{}}"
    elif low <= reading <= high:
        words = f"has not {'fallen back' if side == UP else 'risen'} for {{}}"
    else:
        words = f"has stayed unusually {way} for {{}}"
    if measure < measures.AVERAGE or sign * (reading - scene.middle) > 0:
        words += f", and is at {number(reading, scene.middle)}"
    words += f"; in the last {{}} a usual day spanned {number(low, high)} to {number(high, low)}"
    return Account(
        "trend" if kind == "trend" else "level", words, (60.0 * window, scene.reach), began
    )
