"""NUNC as a stream's detector."""

from collections.abc import Mapping, Sequence
from typing import Any

from edge_agent import Detector, Event, Floats, Wiring, as_block

from .kernels import nunc
from .model import Nunc
from .options import NuncOptions

STATE_ARRAYS = ("state", "window", "probes")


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
        return {key: [getattr(model, key) for model in self.models] for key in STATE_ARRAYS}

    def set_state(self, state: Mapping[str, Any]) -> None:
        for key in STATE_ARRAYS:
            for model, saved in zip(self.models, state[key], strict=True):
                if saved.shape != getattr(model, key).shape:
                    raise ValueError("the state was saved under other options")
                getattr(model, key)[:] = saved

    @classmethod
    def wiring(cls, given: Mapping[str, Any]) -> Wiring:
        if "probes" in given:
            return Wiring(input="raw", gate=True)
        # It only has to wake the gate, so it can be eager, and need not try every split.
        eager: dict[str, Any] = {"quantiles": 8}
        if given.get("method", "local") == "local":
            eager["max_checks"] = 12
        if not {"false_alarm", "horizon"} & given.keys():
            eager["beta"] = 5.0
        return Wiring(gate=True, defaults=eager)
