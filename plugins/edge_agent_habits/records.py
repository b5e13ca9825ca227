"""What a channel usually does, kept apart from what it did while it was in trouble."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np

from edge_agent import Floats

from .days import DAYS_KEPT, Days, by_name, from_names, nothing
from .kernels import bars as kernel
from .kernels.measures import OUTLIERS, PEAK, SPELL, UP
from .state import Levels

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
        records, bars = kernel.bars(days.rows, precedents, margin, min_change)
        unusual = (records + bars) / 2
        unusual[:, OUTLIERS], levels = np.inf, days.usual_levels()
        if self.trouble and not levels.floor < self.trouble.level < levels.ceiling:
            # Its own level is no spike. Cut down to the old, it would seem new again once adopted.
            own_levels = self.trouble.usual_levels()
            levels = levels._replace(
                floor=min(levels.floor, own_levels.floor),
                ceiling=max(levels.ceiling, own_levels.ceiling),
            )
        if self.trouble is not None:
            # The fault has been told. Only what goes well beyond it is news.
            lately = self.trouble.peaks.max(axis=0, initial=-np.inf)
            widened = kernel.bars(days.rows, np.maximum(precedents, lately), margin, min_change)
            own = kernel.bars(self.trouble.rows, precedents, margin, min_change)
            widened[1][:, SPELL] = bars[:, SPELL]
            bars = np.minimum(widened[1], np.maximum(bars, own[1]))
        return levels, bars, unusual

    def peak(self, side: int) -> float | None:
        """The furthest reading of its usual days, once those hold a whole week."""
        days = self.days
        if len(days) < 7:
            return None
        known = [days.peaks, self.halves.peaks, self._precedents()[None]]
        return float(np.concatenate(known)[:, side, PEAK].max())

    def had_trouble_beyond(self, side: int, measure: int, value: float) -> bool:
        return any(
            self.past_troubles[one, side, measure] >= value for one in self._recent_troubles()
        )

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
        self.past_troubles = from_names(state["past_troubles"], -np.inf)

    def _recent_troubles(self) -> list[int]:
        ended = (self.past_ages - self.past_lengths).tolist()
        return [number for number, ago in enumerate(ended) if ago < 2 * DAYS_KEPT]

    def _precedents(self) -> Floats:
        """What two troubles of the last four weeks both reached. The third time is a habit.

        Long ones count only if they began on the same day of the week, as a weekend's rest does.
        """
        precedents = nothing()
        for pair in map(list, combinations(self._recent_troubles(), 2)):
            is_weekly = (np.ptp(self.past_ages[pair]) + 2) % WEEK <= 4
            if self.past_lengths[pair].max() <= BRIEF or is_weekly:
                precedents = np.maximum(precedents, self.past_troubles[pair].min(axis=0))
        return precedents
