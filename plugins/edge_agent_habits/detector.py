"""Sets each minute of a channel against its own last four weeks."""

import math
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import asdict
from typing import Any, Literal

import numpy as np

import edge_agent
from edge_agent import (
    Bar,
    Detector,
    Event,
    Floats,
    UserError,
    Wiring,
    as_block,
    as_columns,
    median,
    option,
)

from .days import DAYS_KEPT, EMPTY, Days, by_name, from_names, nothing
from .excursion import Excursion, may_be_far
from .kernels import bars, measures, watch
from .kernels.measures import AVERAGE, MEASURES, OUTLIERS, PEAK, SPELL, STEP, TIME, UP, YOUNG_DAYS
from .nearness import WORTH_NOTING, described, near_miss
from .records import Records
from .splices import Splices, long_gaps
from .state import Levels, Present, Totals
from .telling import Scene, is_load, tell
from .told import Told

MARGINS = {"low": 2.0, "normal": 1.1, "high": 0.6}
HALF_DAY = 720
#: A trouble is over when nothing has been unusual for this many minutes.
BACK = 360
MINUTE_COLUMNS = ("mean", "low", "high", "readings", "time")
HOUR_COLUMNS = ("mean", "low", "high")


class HabitsOptions(edge_agent.Options):
    sensitivity: Literal["low", "normal", "high"] = option(
        "normal", "how far a record must be beaten; in a stream, unset is the stream's"
    )
    min_change: float = option(
        0.0, "smallest move that matters; in a stream, unset is the stream's", at_least=0
    )


class HabitsDetector(Detector):
    """What a channel has not done before: a level, a step, a run or a rest.

    It takes a row for each minute: one value, or the mean, low, high and number of readings.
    """

    name = "habits"
    Options = HabitsOptions
    kernels = (bars, watch)
    state_version = 2
    learns_for_seconds = 2.5 * 86_400
    options: HabitsOptions
    _past_in_hour = math.nan

    def __init__(self, channels: int = 1, options: HabitsOptions | None = None) -> None:
        super().__init__(channels, options)
        if channels != 1:
            raise UserError("habits watches one channel at a time, so it cannot be joint")
        #: The rows that it was given, and the minutes among them that had a value.
        self.seen = self.heard = 0
        self.minutes: Floats = np.empty((0, len(MINUTE_COLUMNS)))
        self.hours: Floats = np.zeros((measures.HOURS_KEPT, len(HOUR_COLUMNS)))
        self.records = Records()
        self.present: Any = Present()
        self.totals: Any
        self.told, self.splices = Told(), Splices()
        self._levels, self._bars, self._unusual = Levels(), -nothing(), -nothing()
        self._begin_half_day()

    def update(self, times: Floats, values: Floats) -> Sequence[Event]:
        rows = _as_minutes(times, values)
        first, samples = len(self.minutes), _usable(rows)
        minutes = np.concatenate(
            [self.minutes, rows if len(samples) == len(rows) else rows[samples]]
        )
        events, now = [], first
        gaps = long_gaps(minutes[max(first - 1, 0) :, TIME], self.heard + len(samples))
        while now < len(minutes):
            stop = now + HALF_DAY - self.heard % HALF_DAY
            beyond, near, after, self.totals, self.present = watch.watch(
                minutes[:stop],
                now,
                float(self.heard),
                self.hours,
                self._levels,
                self._bars,
                self._unusual,
                self.peaks,
                self.sums,
                self.counts,
                self.totals,
                self.present,
            )
            self.heard += after - now
            while gaps and gaps[0][0] < self.heard:
                self.splices.note(*gaps.pop(0))
            now = after
            for at, side, measure, value, nearness in near:
                if nearness >= WORTH_NOTING:
                    self._note_near(minutes.item(at, TIME), side, measure, value, nearness)
            # A spell or a step says more than the level that comes with it.
            for _, side, measure, value in sorted(beyond, key=lambda one: one[2] < STEP):
                sample = self.seen + int(samples[now - 1 - first])
                if measure == PEAK and (far := self._excursion(sample, side, minutes[:now])):
                    events.append(far)
                elif self._is_news(side, measure, value, minutes[:now]):
                    events.append(self._event(sample, side, measure, value, minutes[:now]))
            if not self.heard % HALF_DAY:
                self._end_half_day()
        self.minutes, self.seen = minutes[-measures.MINUTES_KEPT :].copy(), self.seen + len(rows)
        if len(rows) < HALF_DAY:
            self.records.pack()
        return events

    def describe_bars(self) -> Sequence[Bar]:
        # Nothing that runs goes below zero, whatever its bars would allow.
        is_above_zero = self._levels.rest >= 0 and is_load(self.channel_info[0]) is not False
        bars = list(described(self._bars, self._is_judged, 0.0 if is_above_zero else -math.inf))
        if bars and self.records.trouble is not None:
            bars.insert(0, Bar("in the present trouble, only what goes well beyond it"))
        return bars + [
            Bar("such extremes over other lengths of time, or a brief peak far beyond them")
        ] * bool(bars)

    def get_state(self) -> dict[str, Any]:
        return {
            "seen": self.seen,
            "heard": self.heard,
            "minutes": dict(zip(MINUTE_COLUMNS, self.minutes.T, strict=True)),
            "hours": dict(zip(HOUR_COLUMNS, self.hours.T, strict=True)),
            "half_day": {
                name: by_name(getattr(self, name)) for name in ("peaks", "sums", "counts")
            },
            "totals": Totals(*self.totals)._asdict(),
            "present": Present(*self.present)._asdict(),
            "told": asdict(self.told),
            "splices": asdict(self.splices),
            "levels": self._levels._asdict(),
            "bars": by_name(self._bars),
            "unusual": by_name(self._unusual),
            "records": self.records.get_state(),
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        self.seen, self.heard = state["seen"], state["heard"]
        self.minutes = np.column_stack([state["minutes"][name] for name in MINUTE_COLUMNS])
        self.hours = np.column_stack([state["hours"][name] for name in HOUR_COLUMNS])
        for name, named in state["half_day"].items():
            setattr(self, name, from_names(named, EMPTY[name]))
        self.totals, self.present = Totals(**state["totals"]), Present(**state["present"])
        self.told = Told(**deepcopy(state["told"]))
        self.splices = Splices(**state.get("splices", {}))
        self._levels = Levels(**state["levels"])
        self._bars, self._unusual = (from_names(state[k], np.inf) for k in ("bars", "unusual"))
        self.records.set_state(state["records"])
        self.records.pack()

    @classmethod
    def upgrade_state(cls, state: Mapping[str, Any], version: int) -> Mapping[str, Any]:
        """Version 1 also counted the minutes of running."""
        return {**state, "totals": {name: state["totals"][name] for name in Totals._fields}}

    @classmethod
    def wiring(cls, given: Mapping[str, Any]) -> Wiring:
        inherits = "sensitivity", "min_change"
        return Wiring(input="summary", time_scale="1m", inherits=inherits, merges=True)

    @property
    def _reach(self) -> float:
        """The seconds that its records go back."""
        return 60.0 * min(self.heard, DAYS_KEPT * 1440)

    def _begin_half_day(self) -> None:
        self.peaks, self.sums, self.counts = nothing(), *np.zeros((2, 2, MEASURES))
        self.totals = Totals()

    def _end_half_day(self) -> None:
        half = Days.of_one(self.peaks, self.sums, self.counts, self.totals)
        records = self.records
        had_trouble = records.trouble is not None
        records.add(half, is_unusual=self.heard - Present(*self.present).last_unusual < BACK)
        if had_trouble or (len(records.halves) == 1 and len(records.days)):
            margin = MARGINS[self.options.sensitivity]
            self._levels, self._bars, self._unusual = records.bars(margin, self.options.min_change)
        self._begin_half_day()

    def _excursion(self, sample: int, side: int, minutes: Floats) -> Event | None:
        if self.records.trouble is not None or not may_be_far(
            minutes, side, self._bars, self._levels
        ):
            return None
        if (record := self.records.peak(side)) is None:
            return None
        caution = MARGINS[self.options.sensitivity] * (1 + YOUNG_DAYS / len(self.records.days))
        found = Excursion.of(minutes, side, record, self._levels)
        miss = found and found.near_miss(float(minutes[-1, TIME]), caution, self.options.min_change)
        if not (found and found.is_far(caution, self.options.min_change)):
            if miss:
                self.note_near_miss(miss)
            return None
        if not self.told.is_new(self.heard, side):
            return None
        self.records.begin_trouble(side)
        return Event(
            sample,
            max(0, sample - round((minutes[-1, TIME] - found.began) / 60)),
            message=found.words,
            durations=(self._reach,),
            kind="level",
            change_time=found.began,
            evidence=miss,
        )

    def _note_near(self, time: float, side: int, measure: int, value: float, near: float) -> None:
        # A trouble is past its bars every minute, and once an hour says as much.
        is_noted = near >= 1 and time // 3600 == self._past_in_hour
        if not is_noted and self._is_judged(side, measure):
            self._past_in_hour = time // 3600 if near >= 1 else self._past_in_hour
            bar = float(self._bars[side, measure])
            self.note_near_miss(near_miss(time, near, side, measure, value, bar))

    def _is_judged(self, side: int, measure: int) -> bool:
        if self.splices.spoil(measure, self.heard):
            return False
        if measure == SPELL:
            return self._switches()
        if measure == STEP:  # Use comes in steps.
            return not self.channel_info[0].is_counter
        # Spikes are cut down, so a bar beyond the cut would be passed however far it went.
        cut = self._levels.floor if side == UP else -self._levels.ceiling
        return not (PEAK < measure < AVERAGE and self._bars[side, measure] <= cut)

    def _is_news(self, side: int, measure: int, value: float, minutes: Floats) -> bool:
        if not self._is_judged(side, measure):
            return False
        if measure in OUTLIERS:
            distance = abs(value - self._levels.middle * (1 if side == UP else -1))
            is_record = not self.records.had_trouble_beyond(side, measure, value)
            return is_record and self.told.is_new_peak(self.heard, side, distance)
        if measure == SPELL:
            return self.told.is_new_spell(self.heard, side, value)
        is_new = self.told.is_new(self.heard, side, is_step=measure == STEP)
        return is_new and not (measure == STEP and self._is_return(side, value, minutes))

    def _switches(self) -> bool:
        """A coarse sensor of something that is no load may seem to, between two of its steps."""
        days, levels = self.records.days, self._levels
        is_coarse = levels.on_above - levels.off_below < days.quantum
        return days.switches and not (is_coarse and is_load(self.channel_info[0]) is False)

    def _is_return(self, side: int, step: float, minutes: Floats) -> bool:
        """From a trouble, or from a glitch that a slow sensor has held."""
        levels, records = minutes[-measures.MINUTES_KEPT :, measures.MEAN], self.records
        is_reversed = records.trouble is not None and side != records.trouble_side
        is_back = is_reversed and self._levels.floor <= levels[-1] <= self._levels.ceiling
        return bool(is_back or abs(levels[-1] - median(levels)) < step / 4)

    def _event(self, sample: int, side: int, measure: int, value: float, minutes: Floats) -> Event:
        present, records = Present(*self.present), self.records
        lately = np.concatenate([records.halves.peaks, [self.peaks]]).max(axis=0)
        scene = Scene(
            minutes[-measures.MINUTES_KEPT :],
            self.hours,
            records.days,
            lately if records.trouble is None else nothing(),
            self._reach,
            bool(len(records.past_ages)) or records.trouble is not None,
            self._levels.middle,
            present.last_below if side == UP else present.last_above,
            present.spell if self._switches() and present.is_on == (side == UP) else 0.0,
            is_load(self.channel_info[0]),
        )
        account = tell(side, measure, value, scene)
        if measure not in OUTLIERS:
            records.begin_trouble(side)
        bar, halfway = self._bars[side, measure], self._unusual[side, measure]
        reach = 2 * (bar - halfway)
        return Event(
            sample,
            max(0, sample - max(0, round((minutes[-1, TIME] - account.began) / 60))),
            float(1 + (value - bar) / reach) if 1e-100 < reach < math.inf else 1.0,
            event_type="outlier" if measure in OUTLIERS else "change",
            message=account.message,
            durations=account.durations,
            kind=account.kind,
            change_time=account.began,
            compare=account.compare,
            onset_is_rough=not account.durations,
            evidence=None
            if measure in OUTLIERS
            else near_miss(float(minutes[-1, TIME]), 1.0, side, measure, value, float(bar)),
        )


def _usable(rows: Floats) -> Sequence[int]:
    if rows.max(initial=0) < 1e100 and rows.min(initial=0) > -1e100:
        return range(len(rows))
    return list(np.flatnonzero(np.abs(rows).max(axis=1) < 1e100))


def _as_minutes(times: Floats, values: Floats) -> Floats:
    width = as_columns(values).shape[1]
    times, values = as_block(times, values, 4 if width == 4 else 1)
    rows = np.empty((len(times), len(MINUTE_COLUMNS)))
    rows[:, :TIME], rows[:, TIME] = values, times
    if width != 4:
        rows[:, measures.READINGS] = 1.0
    return rows
