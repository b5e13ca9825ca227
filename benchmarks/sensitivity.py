"""False alerts and delays at each sensitivity, on seeded signals with known changes."""

import math
from statistics import median

import numpy as np

from edge_agent import Floats
from edge_agent.config.streams import resolve_stream
from edge_agent.recordings.options import Block
from edge_agent.registry import installed
from edge_agent.replay.player import Player

QUIET_SAMPLES, QUIET_SEEDS = 250_000, 4
CHANGE_AT, AFTER, TRIALS = 1000, 300, 100


def alert_samples(values: Floats, sensitivity: str) -> list[int]:
    given = {"name": "s", "sensitivity": sensitivity, "review": False}
    player = Player(resolve_stream(given, installed(), live=False), "a", "")
    block = Block(
        "", ["value"], np.arange(float(len(values))), values[:, None], dated=False, timed=False
    )
    return [alert["sample"] for alert in player.play([block])]


def quiet_signals(seed: int) -> dict[str, Floats]:
    rng = np.random.default_rng(seed)
    white = rng.normal(size=QUIET_SAMPLES)
    return {
        "normal": white,
        "heavy-tailed": rng.standard_t(3, QUIET_SAMPLES),
        "correlated": np.convolve(white, 0.9 ** np.arange(200), mode="valid"),
        "coarse": np.round(0.5 + 0.3 * white),
    }


def changed(kind: str, size: float, seed: int) -> Floats:
    values = np.random.default_rng(seed).normal(size=CHANGE_AT + AFTER)
    after = values[CHANGE_AT:]
    drift = size * np.arange(AFTER) / 100
    values[CHANGE_AT:] = {"step": after + size, "spread": after * size, "drift": after + drift}[
        kind
    ]
    return values


def main() -> None:
    changes = [("step", 1), ("step", 2), ("step", 4), ("spread", 2), ("spread", 4), ("drift", 3)]
    for sensitivity in ("low", "normal", "high"):
        false: dict[str, int] = {}
        for seed in range(QUIET_SEEDS):
            for name, signal in quiet_signals(seed).items():
                false[name] = false.get(name, 0) + len(alert_samples(signal, sensitivity))
        print(f"{sensitivity}: false alerts in a million samples of each: {false}")
        for kind, size in changes:
            runs = (alert_samples(changed(kind, size, seed), sensitivity) for seed in range(TRIALS))
            delays = [next((s - CHANGE_AT for s in run if s >= CHANGE_AT), None) for run in runs]
            found = [delay for delay in delays if delay is not None]
            typical = median(found) if found else math.nan
            print(f"  {kind} {size}: {len(found)} of {TRIALS} found, median delay {typical:.0f}")


if __name__ == "__main__":
    main()
