"""The settings of NUNC."""

import math
from collections.abc import Sequence
from typing import Literal

from edge_agent import Options, SettingError, option

STREAM_HORIZON = 1_000_000


class NuncOptions(Options):
    method: Literal["local", "global", "semiparametric"] = option(
        "local", "local splits the window; the others set it against all that came before"
    )
    window: int = option(100, "samples in the window", at_least=2, at_most=100_000)
    quantiles: int | None = option(
        None, "number of probes; unset: 4 log(window), rounded up", at_least=1, at_most=1000
    )
    probes: Sequence[float] = option((), "the probe values of the semiparametric method")
    max_checks: int | None = option(
        None, "local: try only this many evenly spaced splits", at_least=1
    )
    false_alarm: float = option(
        0.01, "chance of any false alarm in `horizon` independent samples", above=0, below=1
    )
    horizon: int | None = option(
        None, "unset: the length of a whole array, or a million in a stream", at_least=2
    )
    beta: float | None = option(None, "threshold per probe, in place of false_alarm", above=0)
    calibrate: bool = option(
        False, "meet false_alarm by simulation, in place of a bound that is far on the safe side"
    )
    restart: bool = option(True, "start afresh from each change; else alarm at every high score")

    def check(self) -> None:
        if (self.method == "semiparametric") != bool(self.probes):
            raise SettingError("probes", 'go with method = "semiparametric", which needs them')
        if self.probes and self.quantiles not in (None, len(self.probes)):
            raise SettingError("quantiles", "must be left out when probes are given")
        if self.max_checks and self.method != "local":
            raise SettingError("max_checks", 'goes with method = "local" only')
        if self.calibrate and (self.beta or self.probes):
            raise SettingError("calibrate", "goes with neither beta nor probes")
        if self.horizon is not None and self.horizon < self.window:
            raise SettingError("horizon", f"must be at least the window, {self.window}")

    @property
    def probe_count(self) -> int:
        return len(self.probes) or self.quantiles or math.ceil(4 * math.log(self.window))

    @property
    def threshold(self) -> float:
        """The number of probes times beta, or its bound. `calibrate` replaces it."""
        samples, probes = self.horizon or STREAM_HORIZON, self.probe_count
        tests = (samples - self.window + 1) * (samples if self.method == "local" else 1)
        log_ratio = math.log(tests / self.false_alarm)
        bound = max(1 + 8 / probes * log_ratio, 1 + 2 * math.sqrt(2 * log_ratio))
        return probes * (self.beta or bound)
