"""NUNC as a stream's detector."""

from collections.abc import Mapping, Sequence
from typing import Any

from edge_agent import Detector, Event, Floats, Wiring, as_block

from .kernels import nunc
from .model import Nunc
from .options import NuncOptions
from .saving import from_format_1, restore, saved


class NuncDetector(Detector):
    """Non-parametric online detection of any change in a channel's distribution."""

    name = "nunc"
    Options = NuncOptions
    kernels = (nunc,)
    options: NuncOptions

    def __init__(self, channels: int = 1, options: NuncOptions | None = None) -> None:
        super().__init__(channels, options)
        self.models = [Nunc(self.options) for _ in range(channels)]

    def update(self, times: Floats, values: Floats) -> Sequence[Event]:
        _, block = as_block(times, values, self.channels)
        events = []
        for column, model in enumerate(self.models):
            events += model.update_column(block, column)
        return sorted(events, key=lambda event: event.sample) if events else events

    def get_state(self) -> dict[str, Any]:
        return {"channels": [saved(model) for model in self.models]}

    def set_state(self, state: Mapping[str, Any]) -> None:
        channels = state["channels"] if "channels" in state else from_format_1(state)
        for model, one in zip(self.models, channels, strict=True):
            restore(model, one)

    @classmethod
    def wiring(cls, given: Mapping[str, Any]) -> Wiring:
        if "probes" in given:
            return Wiring(input="raw", gate=True)
        # The veto weighs what it names, so it can be eager, and need not try every split.
        eager: dict[str, Any] = {"quantiles": 8}
        if given.get("method", "local") == "local":
            eager["max_checks"] = 12
        if not {"false_alarm", "horizon", "calibrate"} & given.keys():
            eager["beta"] = 5.0
        if not given:
            # After an alarm it is blind until its window has filled again.
            eager |= {"window": 60, "beta": 4.0}
        return Wiring(gate=True, defaults=eager)

    @classmethod
    def further_wirings(cls, given: Mapping[str, Any]) -> Mapping[str, Wiring]:
        """A long window against all the past finds what is too faint for a short one."""
        patient = {"method": "global", "window": 300, "quantiles": 15, "beta": 9.0}
        return {} if given else {"global": Wiring(gate=True, defaults=patient)}
