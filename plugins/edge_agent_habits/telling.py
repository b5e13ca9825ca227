"""Says what is new and when it began, with no number but the sensor's own readings and times."""

import math
import re
from typing import Literal, NamedTuple

import numpy as np

from edge_agent import ChannelInfo, Floats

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
#: It began where it last had less than this share of its distance from the middle.
FOOT = 0.3
#: A step that has gone on by this share of itself has not "stayed".
GOES_ON = 0.5
#: In "UNIT NAME": what a machine draws or moves. Nothing else is "running" or "off".
_LOAD = re.compile(
    r"^([km]?(W|Wh|A|VA)|rpm|l/min|m³/h) |power|watt|current|amp|energy|flow|rpm", re.I
)
_NO_LOAD = re.compile(
    r"temp|humid|moist|pm_?\d|co2|voc|level|press|irrad|lux|light|rain|wind|volt", re.I
)


class Account(NamedTuple):
    kind: Literal["level", "trend", "other"]
    message: str
    durations: tuple[float, ...]
    began: float
    #: Whether what a usual day spans helps to understand it.
    compare: bool = False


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
    #: Whether its name or unit says that it is something that runs, or that it is not.
    is_load: bool | None


def is_load(info: ChannelInfo) -> bool | None:
    """None if its name and unit do not say."""
    if _LOAD.search(f"{info.unit} {info.name}"):
        return True
    return False if info.unit or _NO_LOAD.search(info.name) else None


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
    if measure == measures.SWELL:
        words = f"had its {'highest' if side == UP else 'lowest'} two hours in {{}}, ending"
        return Account("other", words, (scene.reach,), now)
    if measure == measures.STEP:
        return _step(side, scene)
    if measure == SPELL or scene.spell > 1.2 * _longest_spell(side, scene):
        return _spell(side, value if measure == SPELL else scene.spell, scene)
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
    old, landing = float(minutes[max(cut - 3, 0), LOW]), min(cut + 2, len(level) - 1)
    goes_on = level[-1] - level[landing] > GOES_ON * (level[landing] - sign * old)
    new = float(minutes[-1 if goes_on else landing, LOW if side == UP else HIGH])
    words = f"{'jumped' if side == UP else 'dropped'} from {number(old, new)} to {number(new, old)}"
    began = float(minutes[cut, TIME])
    if goes_on:
        words += " in {}, and began far more suddenly than its usual lasting steps in {}"
        lasted = float(minutes[-1, TIME]) - began + 60
        return Account("level", words, (lasted, scene.reach), began)
    words += " at once and stayed, far more than its usual lasting steps in {}"
    return Account("level", words, (scene.reach,), began)


def _longest_spell(side: int, scene: Scene) -> float:
    return float(max(scene.days.peaks[:, side, SPELL].max(), scene.lately[side, SPELL], 0.0))


def _runs(scene: Scene) -> bool:
    """Whether it is a load that rests at nothing."""
    return scene.is_load is not False and not _usual_day(scene.days)[0]


def _spell(side: int, length: float, scene: Scene) -> Account:
    minutes, hours = scene.minutes[-max(int(length) - 1, 1) :], scene.hours
    hours = hours[len(hours) - min(max(int(length) // 60 - 1, 0), len(hours)) :]
    lowest = min(minutes[:, LOW].min(), hours[:, LOW].min(initial=np.inf))
    highest = max(minutes[:, HIGH].max(), hours[:, HIGH].max(initial=-np.inf))
    reading = number(float(minutes[-1, LOW if side == UP else HIGH]))
    if side != UP and _runs(scene) and lowest == highest == 0:
        words, spell = "has been off for {}", "rest"
    elif side == UP and _runs(scene) and (scene.is_load or lowest > highest / 2):
        words, spell = "has been running for {}", "run"
    else:
        way = "high" if side == UP else "low"
        words, spell = f"has stayed {way} for {{}}, lately at {reading}", "such spell"
    aside = ", faults aside," if scene.omits_faults else ""
    words += f"; its longest {spell} in {{}}{aside} was {{}}"
    began = float(scene.minutes[-1, TIME]) - 60 * (length - 1)
    return Account(
        "other", words, (60 * length, scene.reach, 60 * _longest_spell(side, scene)), began
    )


def _level(side: int, measure: int, scene: Scene) -> Account:
    """A duration is told only where it is the time since the onset."""
    minutes, sign, window = scene.minutes, 1 if side == UP else -1, WINDOWS[measure]
    now, (low, high) = float(minutes[-1, TIME]), _usual_day(scene.days)
    reading = float(minutes[-1, LOW if side == UP else HIGH])
    began, way = now - 60.0 * (window - 1), "high" if side == UP else "low"
    # The reading that ended this minute may be newer, so it is not said to be the present one.
    at = f"lately at {number(reading, scene.middle)}"
    if measure < measures.AVERAGE and low <= reading <= high:
        verb = "gone down" if side == UP else "risen"
        words = f"has not {verb} as it usually does for {{}}, {at}"
        return Account("level", words, (60.0 * window,), began, compare=True)
    kind: Literal["level", "trend"] = "level"
    excess = sign * (minutes[:, MEAN] - scene.middle)
    nearer = np.flatnonzero(excess[:-1] < FOOT * excess[-window:].min())
    if window <= len(minutes) and len(nearer):
        began = min(began, float(minutes[nearer[-1] + 1, TIME]))
    elif steep := _hours_of_steep_move(sign, scene):
        began, kind = now - 3600.0 * steep, "trend"
    elif not scene.last_across >= began:
        began = float(np.fmax(scene.last_across, now - min(scene.reach, LONGEST_ONSET)))
        kind = "trend"
    words = f"is unusually {way}, {at}"
    if measure >= measures.AVERAGE:
        words = f"is unusually {way} on average"
        words += f", {at}" * (reading > high if side == UP else reading < low)
    return Account(kind, words, (), began, compare=True)


def _hours_of_steep_move(sign: int, scene: Scene) -> int:
    """If most of the way was made within the last day, after however long a creep; or else 0."""
    excess, present = sign * (scene.hours[:, MEAN] - scene.middle), scene.minutes[-60:, MEAN].mean()
    foot = FOOT * sign * (present - scene.middle)
    has_crept = foot > 0 and np.abs(excess[: len(excess) // 2]).max() < foot
    return len(excess) - 1 - int(np.flatnonzero(excess < foot)[-1]) if has_crept else 0
