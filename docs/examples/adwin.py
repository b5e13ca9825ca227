"""river's ADWIN as a detector.

After `pip install river`: edge-agent replay FILE --plugin adwin.py --detector adwin
"""

import math
from collections import deque

import numpy as np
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
        self.latest: deque[tuple[int, float]] = deque(maxlen=200)

    def update(self, times: Floats, values: Floats) -> list[Event]:
        events = []
        for sample, value in enumerate(values[:, 0], start=self.seen):
            if not math.isnan(value):
                self.adwin.update(value)
                self.latest.append((sample, value))
                if self.adwin.drift_detected:
                    events.append(Event(sample, self._change_sample()))
        self.seen += len(values)
        return events

    def _change_sample(self) -> int:
        """ADWIN says only that there was a change. This is the split whose means differ most."""
        samples, values = np.array(self.latest).T
        before = np.arange(1, len(values))
        gaps = np.cumsum(values - values.mean())[:-1] ** 2 / (before * before[::-1])
        return int(samples[gaps.argmax() + 1])


@edge_agent.hookimpl
def edge_agent_detectors() -> list[type[edge_agent.Detector]]:
    return [Adwin]
