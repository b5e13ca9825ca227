"""A channel that is worked out from others, such as flow less return."""

import json
import math
import threading
import time

import numpy as np

from ..api.arrays import Floats
from ..api.errors import SettingError, UserError
from ..api.options import REQUIRED, Options, option
from ..api.source import Source
from ..common.dates import DAY, MINUTE
from .expression import Expression

#: A reading holds for this many times its channel's longest gap, within a minute and a day.
HELD_GAPS = 3
#: Seconds for which the readings of one channel wait for those of the others.
WAIT = 2.0
MOST_WAITING = 100_000


class FormulaOptions(Options):
    formula: str = option(REQUIRED, 'arithmetic on channels, such as "boiler.flow - boiler.return"')

    def check(self) -> None:
        try:
            Expression(self.formula)
        except UserError as error:
            raise SettingError("formula", str(error)) from None


class Formula:
    """It has a value for each second in which one of its channels has one."""

    def __init__(self, text: str) -> None:
        self._expression = Expression(text)
        self.keys = self._expression.keys
        #: By key: the times and values that wait, after the last that has been used.
        self._waiting = {key: np.empty((2, 0)) for key in self.keys}
        self._longest_gaps = dict.fromkeys(self.keys, 0.0)
        self._done = -math.inf

    @property
    def complete_until(self) -> float:
        return min(float(one[0, -1]) if one.size else -math.inf for one in self._waiting.values())

    def add(self, key: str, times: Floats, values: Floats) -> None:
        fresh = np.array([np.floor(times), values])[:, np.isfinite(values)]
        both = np.hstack([self._waiting[key], fresh])[:, -MOST_WAITING:]
        gaps = np.diff(both[0])
        if (gaps < 0).any():  # Its clock has gone back.
            both, self._done = both[:, np.flatnonzero(gaps < 0)[-1] + 1 :], -math.inf
        self._waiting[key] = both
        self._longest_gaps[key] = float(gaps.max(initial=self._longest_gaps[key]))

    def take(self, until: float) -> tuple[Floats, Floats]:
        times = np.unique(np.concatenate([one[0] for one in self._waiting.values()]))
        times, held = times[(times > self._done) & (times <= until)], {}
        for key, (when, values) in self._waiting.items():
            latest = when.searchsorted(times, side="right")
            age = times - np.append(-math.inf, when)[latest]
            holds = min(max(HELD_GAPS * self._longest_gaps[key], MINUTE), DAY)
            held[key] = np.where(age <= holds, np.append(np.nan, values)[latest], np.nan)
            self._waiting[key] = self._waiting[key][:, max(latest.max(initial=0) - 1, 0) :]
        self._done = float(times.max(initial=self._done))
        results = self._expression.of(held)
        return times[np.isfinite(results)], results[np.isfinite(results)]


class FormulaSource(Source):
    """A channel that is worked out from others of the site."""

    name = "formula"
    Options = FormulaOptions
    options: FormulaOptions
    has_own_times = True

    @classmethod
    def made_from(cls, options: FormulaOptions) -> list[str]:
        return Expression(options.formula).keys

    def start(self) -> None:
        self._formula, self._lock = Formula(self.options.formula), threading.Lock()
        self.feed.tap(self._formula.keys, self._add)
        super().start()

    def run(self) -> None:
        self.feed.opened()
        complete, complete_at = -math.inf, time.monotonic()
        while not self.stopping.wait(WAIT / 4):
            with self._lock:
                if self._formula.complete_until != complete:
                    complete, complete_at = self._formula.complete_until, time.monotonic()
                is_late = time.monotonic() - complete_at >= WAIT
                rows = self._formula.take(math.inf if is_late else complete)
            for when, value in np.array(rows).T.tolist():
                self.feed.message(json.dumps({"time": when, "value": value}).encode())

    def _add(self, key: str, times: Floats, values: Floats) -> None:
        with self._lock:
            self._formula.add(key, times, values)
