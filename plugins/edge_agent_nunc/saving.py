"""A model's state under names, which do not depend on how the kernel lays it out."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .kernels import layout
from .model import Nunc

WINDOW_ROWS = {"values": layout.VALUE, "samples": layout.ROW}
PROBE_ROWS = {
    "probes": layout.PROBE,
    "below_in_window": layout.WINDOW_BELOW,
    "below_in_all": layout.ALL_BELOW,
}


def saved(model: Nunc) -> dict[str, Any]:
    """The window's samples come oldest first."""
    size, held = model.options.window, int(model.state[layout.HELD])
    order = (model.state[layout.OLDEST] + np.arange(min(held, size))) % size
    return {
        "window": size,
        "seen": int(model.state[layout.SEEN]),
        "held": held,
        **{name: model.window[row, order] for name, row in WINDOW_ROWS.items()},
        **{name: model.probes[row] for name, row in PROBE_ROWS.items()},
    }


def restore(model: Nunc, state: Mapping[str, Any]) -> None:
    if (state["window"], len(state["probes"])) != (model.options.window, model.options.probe_count):
        raise ValueError("the state was saved under other options")
    model.state[[layout.HELD, layout.OLDEST, layout.SEEN]] = state["held"], 0, state["seen"]
    filled = len(state["values"])
    for name, row in WINDOW_ROWS.items():
        model.window[row, :filled] = state[name]
    model.window[layout.SORTED, :filled] = np.sort(state["values"])
    for name, row in PROBE_ROWS.items():
        model.probes[row] = state[name]


def from_format_1(state: Mapping[str, Any]) -> list[dict[str, Any]]:
    """It held the kernel's arrays, in the order that is spelled out here."""
    channels = []
    for counters, window, probes in zip(
        state["state"], state["window"], state["probes"], strict=True
    ):
        (held, oldest, seen), size = counters.tolist(), window.shape[1]
        values, samples = window[:2, (oldest + np.arange(min(held, size))) % size]
        channels.append(
            {"window": size, "seen": seen, "held": held}
            | {"values": values, "samples": samples}
            | dict(zip(PROBE_ROWS, probes[1:4], strict=True))
        )
    return channels
