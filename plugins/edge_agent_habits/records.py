"""What a channel usually does, kept apart from what it did while it was in trouble."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from edge_agent import Floats

from .bars import records_and_bars, usual_levels
from .days import DAYS_KEPT, Days, by_name, from_names, nothing
from .kernels.measures import PEAK, SPELL, STEP, UP
from .state import Levels

#: A slow drift drags the records along, so it is also set against all but the latest days, with a
#: wider margin.
LATEST_DAYS, FEWEST_OLDER_DAYS, OLDER_MARGIN = 4, 3, 2.0
TROUBLES_KEPT = 3
#: In half days. A trouble lasts at least until the windows of 24 hours are clear of it.
BRIEF, WEEK = 4, 14


class Records:
    def __init__(self) -> None:
        self._days: Days | bytes = Days()
        #: The half days that are not yet part of a day. The newest waits until it is clear that no
        #: fault began in it.
        self.halves = Days()
        #: The days of the trouble at hand, if any, the side on which it began, and its half days.
        self.trouble: Days | None = None
        self.trouble_side, self.trouble_age = UP, 0
        #: The extremes of the last few troubles, the half days since each began, and those it took.
        self.past_troubles, self.past_ages, self.past_lengths = nothing(0), np.empty(0), np.empty(0)

    @property
    def days(self) -> Days:
        """The usual days."""
        return Days.unpacked(self._days) if isinstance(self._days, bytes) else self._days

    def pack(self) -> None:
        """Worth it where they will not be needed for hours."""
        if isinstance(self._days, Days) and len(self._days):
            self._days = self._days.packed()

    def begin_trouble(self, side: int) -> None:
        if self.trouble is None:
            self.trouble, self.trouble_side, self.trouble_age = Days(), side, 0

    def add(self, half: Days, *, is_unusual: bool) -> None:
        """`is_unusual` is whether the channel was still beyond its habits towards the end."""
        self.halves += half
        self.past_ages, self.trouble_age = self.past_ages + 1, self.trouble_age + 1
        if len(self.halves) > 2:
            day, self.halves = self.halves[:2].merged(), self.halves[2:]
            if self.trouble is None:
                self._days = self.days + day
            else:
                self.trouble += day
        if self.trouble is None:
            return
        if not is_unusual:
            extremes = np.concatenate([self.trouble.peaks, self.halves.peaks]).max(axis=0)
            self.past_troubles = np.concatenate([self.past_troubles, [extremes]])[-TROUBLES_KEPT:]
            self.past_ages = np.append(self.past_ages, self.trouble_age)[-TROUBLES_KEPT:]
            self.past_lengths = np.append(self.past_lengths, self.trouble_age)[-TROUBLES_KEPT:]
            self.trouble, self.halves = None, Days()
        elif len(self.trouble) >= DAYS_KEPT:
            # Nothing is left of the four weeks that it differed from.
            self._days, self.trouble = self.trouble, None

    def bars(self, margin: float, min_change: float) -> tuple[Levels, Floats, Floats]:
        """The usual levels; the bars for an alert; and those above which a trouble goes on."""
        days, precedents = self.days, self._precedents()
        records, bars = records_and_bars(days, precedents, margin, min_change)
        unusual = (records + bars) / 2
        unusual[:, PEAK], levels = np.inf, usual_levels(days)
        if self.trouble and not levels.floor < self.trouble.level < levels.ceiling:
            # Its own level is no spike. Cut down to the old, it would seem new again once adopted.
            own_levels = usual_levels(self.trouble)
            levels = levels._replace(
                floor=min(levels.floor, own_levels.floor),
                ceiling=max(levels.ceiling, own_levels.ceiling),
            )
        if self.trouble is not None:
            # The fault has been told. Only what goes well beyond it is news.
            lately = self.trouble.peaks.max(axis=0, initial=-np.inf)
            widened = records_and_bars(days, np.maximum(precedents, lately), margin, min_change)
            own = records_and_bars(self.trouble, precedents, margin, min_change)
            widened[1][:, SPELL] = bars[:, SPELL]
            bars = np.minimum(widened[1], np.maximum(bars, own[1]))
        elif len(days) >= LATEST_DAYS + FEWEST_OLDER_DAYS:
            older = days[:-LATEST_DAYS]
            drift = records_and_bars(older, precedents, OLDER_MARGIN * margin, min_change)[1]
            drift[:, [PEAK, STEP, SPELL]] = np.inf
            bars = np.minimum(bars, drift)
        return levels, bars, unusual

    def peak(self, side: int) -> float | None:
        """The furthest reading of its usual days, once those hold a whole week."""
        days = self.days
        if len(days) < 7:
            return None
        known = [days.peaks, self.halves.peaks, [self._precedents(once_is_enough=False)]]
        return float(np.concatenate(known)[:, side, PEAK].max())

    def get_state(self) -> dict[str, Any]:
        return {
            "days": self.days.get_state(),
            "halves": self.halves.get_state(),
            "trouble": None if self.trouble is None else self.trouble.get_state(),
            "trouble_side": self.trouble_side,
            "past_troubles": by_name(self.past_troubles),
            "trouble_age": self.trouble_age,
            "past_ages": self.past_ages,
            "past_lengths": self.past_lengths,
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._days = Days.from_state(state["days"])
        self.halves = Days.from_state(state["halves"])
        self.trouble = state["trouble"] and Days.from_state(state["trouble"])
        self.trouble_side, self.past_ages = state["trouble_side"], state["past_ages"]
        self.trouble_age, self.past_lengths = state["trouble_age"], state["past_lengths"]
        self.past_troubles = from_names(state["past_troubles"])

    def _precedents(self, *, once_is_enough: bool = True) -> Floats:
        """What two troubles of the last four weeks both reached. The third time is a habit.

        Long ones count only if they began on the same day of the week, as a weekend's rest does.
        """
        recent = np.flatnonzero(self.past_ages - self.past_lengths < 2 * DAYS_KEPT)
        precedents = nothing()
        for pair in map(list, combinations(recent, 2)):
            is_weekly = (np.ptp(self.past_ages[pair]) + 2) % WEEK <= 4
            if self.past_lengths[pair].max() <= BRIEF or is_weekly:
                precedents = np.maximum(precedents, self.past_troubles[pair].min(axis=0))
        if once_is_enough:  # For an outlier.
            precedents[:, PEAK] = self.past_troubles[recent, :, PEAK].max(axis=0, initial=-np.inf)
        return precedents
