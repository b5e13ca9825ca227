"""How often the review's probability comes true, on simulated streams whose truth is known."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from multiprocessing import Pool

import numpy as np

from edge_agent import Detector, Event, Floats, Wiring
from edge_agent.config.streams import resolve_stream
from edge_agent.recordings.options import Block
from edge_agent.registry import installed
from edge_agent.replay.player import Player

TRIALS = 4000
EDGES = (0.0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 1.0001)
#: Minutes before the named moment, and after it.
PASTS, AFTER = (200, 7 * 1440), 40
SMALLEST_STEP, LARGEST_STEP = 0.5, 8.0


class NamesTheMoment(Detector):
    name = "names-the-moment"
    moment = 0

    def update(self, times: Floats, values: Floats) -> Sequence[Event]:
        return (
            [Event(self.moment + 8, self.moment)]
            if times[0] <= 60 * (self.moment + 8) <= times[-1]
            else []
        )


def trial(seed: int) -> tuple[bool, float, bool]:
    """Whether the stream was young, the review's probability, and whether there was a step."""
    rng = np.random.default_rng(seed)
    past = int(rng.choice(PASTS) + rng.integers(60))
    rows, phi = np.arange(past + AFTER, dtype=np.float64), rng.choice([0.0, 0.5, 0.9])
    values = np.convolve(rng.normal(size=len(rows) + 99), phi ** np.arange(100), "valid")
    values *= math.sqrt(1 - phi**2)
    values += rng.choice([0, 3]) * np.sin(2 * np.pi * (rows / 1440 + rng.random()))
    has_step = bool(rng.integers(2))
    size = SMALLEST_STEP * (LARGEST_STEP / SMALLEST_STEP) ** rng.random()
    values[past:] += has_step * rng.choice([-1, 1]) * size

    NamesTheMoment.moment = past
    config = resolve_stream(
        {"name": "s", "detector": "nunc", "stuck": False}, installed(), live=False
    )
    choice = replace(config.detectors[0], plugin=NamesTheMoment, wiring=Wiring(input="raw"))
    block = Block("", ["value"], 60.0 * rows, values[:, None], dated=False)
    _, review = Player(replace(config, detectors=(choice,)), "a", "b").play([block])
    return past < max(PASTS), review["probability"], has_step


def main() -> None:
    with Pool() as pool:
        is_young, stated, truth = np.array(pool.map(trial, range(TRIALS), 20)).T
    for name, chosen in (("3 hours", is_young == 1), ("a week", is_young == 0)):
        print(f"with {name} of memory:")
        for low, high in pairwise(EDGES):
            came = truth[chosen & (stated >= low) & (stated < high)]
            print(f"  stated {low:.2f} to {high:.2f}: {came.mean():.0%} of {len(came)} had a step")


if __name__ == "__main__":
    main()
