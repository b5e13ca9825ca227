"""Builds the covariates that a config asks for: a constant, seasons, lags, channels, a trend."""

import numpy as np

from edge_agent import Floats, SettingError

from .options import DetectorOptions

#: The trend is per this many samples, which makes a slope of one sd in them an ordinary one.
TREND_SAMPLES = 100.0


class Design:
    def __init__(self, channels: int, options: DetectorOptions) -> None:
        for column in options.covariates:
            if not isinstance(column, int) or not 0 <= column < channels:
                reason = f"{column!r} is not a column number from 0 to {channels - 1}"
                raise SettingError("covariates", reason)
        self._explaining = sorted({int(column) for column in options.covariates})
        self.watched = [column for column in range(channels) if column not in self._explaining]
        if not self.watched:
            raise SettingError("covariates", "must leave at least one channel to watch")
        orders = np.arange(1, options.harmonics + 1)
        self._periods = np.outer(options.periods, 1 / orders).ravel()
        self.run_covariates = int(options.trend)
        self.covariates = (
            1
            + 2 * len(self._periods)
            + options.lags * len(self.watched)
            + len(self._explaining)
            + self.run_covariates
        )
        self.earlier = np.full((options.lags, len(self.watched)), np.nan)
        self.seen = 0

    def rows(self, times: Floats, values: Floats) -> Floats:
        """The next rows of (x, y)."""
        count = len(values)
        rows = np.empty((count, self.covariates + len(self.watched)))
        rows[:, 0] = 1.0
        if self.covariates == 1:
            rows[:, 1:] = values
            return rows
        y, lags = values[:, self.watched], len(self.earlier)
        angles = 2 * np.pi * (times[:, None] % self._periods / self._periods)
        past = np.vstack([self.earlier, y])
        lagged = [past[lags - lag : lags - lag + count] for lag in range(1, lags + 1)]
        trend = [(self.seen + np.arange(count))[:, None] / TREND_SAMPLES] * self.run_covariates
        seasons = [np.sin(angles), np.cos(angles)]
        rows[:, 1:] = np.hstack([*seasons, *lagged, values[:, self._explaining], *trend, y])
        self.earlier, self.seen = past[count:].copy(), self.seen + count
        return rows
