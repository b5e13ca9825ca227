"""From a channel's days to the bars that a measure must pass to be new.

A bar is the record, plus a margin times the record's own distance from the usual value. So a
channel whose days differ widely gets wide bars, with no model of why they differ.
"""

import numpy as np

from edge_agent import Floats

from .days import Days
from .kernels.measures import AVERAGE, DOWN, DUTY, HELD, MEASURES, PEAK, SPELL, STEP, UP
from .state import Levels

FEWEST_DAYS = 2
#: With this many days known, the margin is twice its settled size.
YOUNG_DAYS = 4.0
#: With readings over three hours apart, a day tells only this share of what it otherwise would.
SLOW_DAY = 0.15
#: Each measure's share of the margin. A peak is only an outlier, and steps come in all sizes.
WEIGHTS = np.ones(MEASURES)
WEIGHTS[[PEAK, STEP]] = 0.05, 1.5
#: The least distance: of the mean deviation for a level, in minutes and of the record for a spell,
#: and as a share of the day for a duty.
LEAST_DEVIATIONS, LEAST_MINUTES, LEAST_SPELL, LEAST_DUTY = 0.3, 10.0, 0.2, 0.05
#: A spike is this many mean deviations out, and well beyond any level that was held.
SPIKE_DEVIATIONS = 5.0
#: From this many days on, one day's step is no habit.
DAYS_FOR_SECOND_STEP = 5
#: A load switches if it rests for this share of the day, and has started this often.
RESTING_SHARE, FEWEST_STARTS, STARTS_A_DAY = 0.25, 5, 0.4
#: Of the way from its resting level to its usual top.
OFF_SHARE, ON_SHARE = 0.15, 0.3
#: Such a load is always far from its usual value while it runs, so only this share counts.
RUNNING_SHARE = 0.4
#: A level must be held for twice as long as ever, so it is set against the next shorter window.
COMPARED_WITH = np.arange(MEASURES)
COMPARED_WITH[HELD + 1 : AVERAGE] -= 1
QUARTER_HOUR = HELD + 1


def usual_levels(days: Days) -> Levels:
    if not len(days):
        return Levels()
    # Where readings are hours apart, no window of minutes has enough of them.
    held = QUARTER_HOUR if np.isfinite(days.peaks[..., QUARTER_HOUR]).all() else PEAK
    tops, bottoms = np.sort(days.peaks[:, UP, held]), np.sort(-days.peaks[:, DOWN, held])
    top, bottom = float(tops[len(tops) // 2]), float(bottoms[len(tops) // 2])
    middle = float(days.sums[:, UP, AVERAGE].sum() / days.counts[:, UP, AVERAGE].sum())
    room = 0.5 * max(tops[-1] - bottoms[0], 0.0)
    noise = SPIKE_DEVIATIONS * np.sort(days.deviation)[(len(days) - 1) // 2] / 1440
    limits = (
        float(min(bottoms[0] - room, middle - noise)),
        float(max(tops[-1] + room, middle + noise)),
    )
    # A channel that has never moved gives no scale for a spike, and a slow one has none.
    if not room + noise or days.is_slow:
        limits = -np.inf, np.inf
    swing = top - bottom if top > bottom else np.nan
    return Levels(
        middle,
        *limits,
        rest=bottom,
        off_below=bottom + OFF_SHARE * swing,
        on_above=bottom + ON_SHARE * swing,
        spacing=float(np.sort(days.spacing)[len(days) // 2]),
    )


def switches(days: Days) -> bool:
    """Whether it is a load that goes on and off."""
    measured = days.resting[np.isfinite(days.resting)]
    has_started = days.starts.sum() >= max(FEWEST_STARTS, STARTS_A_DAY * len(measured))
    return bool(has_started and len(measured) and measured.mean() > RESTING_SHARE * 1440)


def records_and_bars(
    days: Days, precedents: Floats, margin: float, min_change: float
) -> tuple[Floats, Floats]:
    """By side and measure. `precedents` count as records too. An infinite bar is not in force."""
    # The first day ends before a long window has had much of a say.
    known = (days.counts > 0.25 * days.counts.max(axis=0, initial=0)).sum(axis=0)
    records = days.peaks.max(axis=0, initial=-np.inf)
    if len(days) >= DAYS_FOR_SECOND_STEP:
        records[:, STEP] = np.sort(days.peaks[..., STEP], axis=0)[-2]
    records = np.maximum(records, precedents)
    usual = days.sums.sum(axis=0) / np.maximum(days.counts.sum(axis=0), 1)
    # On a slow sensor, a window of hours can hold fewer readings than the one of minutes before it.
    own = np.where(days.counts.any(axis=0), usual, -np.inf)
    records = np.maximum(records, records.take(COMPARED_WITH, axis=1))
    usual, known = (
        np.maximum(own, usual.take(COMPARED_WITH, axis=1)),
        known.take(COMPARED_WITH, axis=1),
    )
    if days.is_slow:
        known = known * SLOW_DAY
    in_force = known >= FEWEST_DAYS
    in_force[:, PEAK], in_force[:, HELD] = known[:, PEAK] > 0, False
    is_load = switches(days)
    in_force[:, SPELL:] &= is_load
    records = np.where(in_force, records, 0.0)

    deviation = days.deviation.sum() / 1440 / max(len(days), 1)
    quantum = days.quantum.min(initial=np.inf)
    least = np.full(records.shape, LEAST_DEVIATIONS * deviation)
    if quantum < np.inf:
        # Between off and on, rounding averages out, even on a counter that ticks once a minute.
        goes_off = is_load and not records[DOWN, PEAK]
        least[:, :AVERAGE] += quantum
        least[:, STEP if goes_off else AVERAGE :] += quantum
    elif not min_change:
        # It has never moved, so its first step may be just one of its converter.
        least += np.abs(usual[UP, PEAK]) * 0.01
    least[:, SPELL], least[:, DUTY] = LEAST_MINUTES + LEAST_SPELL * records[:, SPELL], LEAST_DUTY
    caution = margin * WEIGHTS * (1 + YOUNG_DAYS / np.maximum(known, 1))
    distance = np.maximum(records - usual, 0)
    distance[UP, HELD:AVERAGE] *= RUNNING_SHARE if is_load else 1.0
    bars = records + caution * (distance + least)
    bars[:, :SPELL] = np.maximum(bars[:, :SPELL], usual[:, :SPELL] + min_change)
    bars += 1e-12 * np.abs(bars)
    return records, np.where(in_force, bars, np.inf)
