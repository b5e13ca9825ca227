"""river's ADWIN as a detector. Try it: edge-agent replay FILE --plugin adwin.py --detector adwin"""

import math

from river.drift import ADWIN

import edge_agent
from edge_agent import Event, Floats


class Adwin(edge_agent.Detector):
    """Adaptive windowing, from river."""

    name = "adwin"

    class Options(edge_agent.Options):
        delta: float = edge_agent.option(0.002, "smaller is more cautious", above=0, below=1)

    def __init__(self, channels: int, options: Options) -> None:
        super().__init__(channels, options)
        self.adwin, self.seen = ADWIN(delta=options.delta, clock=8), 0

    def update(self, times: Floats, values: Floats) -> list[Event]:
        events = []
        for sample, value in enumerate(values[:, 0], start=self.seen):
            if not math.isnan(value):
                self.adwin.update(value)
                if self.adwin.drift_detected:
                    events.append(Event(sample, sample + 1 - int(self.adwin.width)))
        self.seen += len(values)
        return events


@edge_agent.hookimpl
def edge_agent_detectors() -> list[type[edge_agent.Detector]]:
    return [Adwin]
