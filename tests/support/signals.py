"""Seeded signals, and ways to put them through a stream."""

import math
from datetime import datetime

import numpy as np

import firmware_sim
from edge_agent.config.streams import resolve_stream
from edge_agent.recordings.options import Block
from edge_agent.registry import installed
from edge_agent.replay.player import Player
from support.schemas import check_alert

DAY = 86_400
MIDNIGHT = datetime(2026, 1, 5).timestamp()


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def step(samples, at, size=1.0):
    return size * (np.arange(samples) >= at)


def correlated(samples, phi, seed=0):
    """AR(1) with a marginal sd of 1."""
    x = noise(samples, seed=seed) * math.sqrt(1 - phi**2)
    for i in range(1, samples):
        x[i] += phi * x[i - 1]
    return x


def cycling_load(days, *, dies_at=math.inf, runs_from=math.inf, seed=0):
    """A fridge's watts by the minute: runs of about 20 minutes and rests of about 40.

    From the day `runs_from` on, its runs are twice as long and its rests half.
    """
    rng, watts = np.random.default_rng(seed), []
    while len(watts) < days * 1440:
        strain = 2 if len(watts) >= runs_from * 1440 else 1
        run, rest = strain * rng.integers(16, 25), rng.integers(32, 51) // strain
        watts += [
            *np.round(80 + 15 * np.exp(-np.arange(run) / 3) + rng.normal(size=run)),
            *[0] * rest,
        ]
    watts = np.array(watts[: round(days * 1440)], dtype=float)
    return watts * (np.arange(len(watts)) < dies_at * 1440)


def daily_swing(days, *, seed=0):
    """A room's temperature by the minute, to a tenth of a degree, with weather."""
    minutes = np.arange(round(days * 1440))
    weather = 0.5 * correlated(len(minutes), 0.9995, seed)
    return np.round(20 + 2 * np.sin(minutes * 2 * np.pi / 1440) + weather, 1)


def by_minute(values, **settings):
    """The alerts of a reading a minute, from a midnight on, each with its `day`."""
    times = settings.pop("times", None)
    times = MIDNIGHT + 60.0 * np.arange(len(values)) if times is None else times
    found = alerts_of(values, times=times, names=["value"], **settings)
    return [a | {"day": (times[min(a["sample"], len(times) - 1)] - MIDNIGHT) / DAY} for a in found]


def stream_config(**settings):
    return resolve_stream({"name": "s", **settings}, installed(), live=False)


def alerts_of(values, *, cuts=(), times=None, names=None, lives=False, **settings):
    """The alerts of one stream; reviews, and how incidents go on and end, only if asked for."""
    values = np.ascontiguousarray(np.reshape(values, (len(values), -1)), dtype=float)
    names = names or [f"c{i}" for i in range(values.shape[1])]
    clock = np.arange(float(len(values))) if times is None else np.array(times, dtype=float)
    pieces = zip(np.split(clock, cuts), np.split(values, cuts), strict=True)
    blocks = [Block("", names, t, v, times is not None, times is not None) for t, v in pieces]
    player = Player(stream_config(**{"review": False, **settings}), "a", "origin")
    found = [check_alert(alert) for alert in player.play(blocks)]
    return found if lives else [alert for alert in found if not is_sequel(alert)]


def is_sequel(alert):
    return alert["event_type"] in ("worsened", "reminder") or alert.get("recovers") == "change"


def send(device, values, format="number", **keywords):
    samples = (firmware_sim.Sample({"value": round(float(value), 4)}) for value in values)
    firmware_sim.play(device, samples, format, speed=math.inf, **keywords)


def write_csv(path, **columns):
    rows = zip(*columns.values(), strict=True)
    path.write_text(",".join(columns) + "\n" + "".join(",".join(map(str, r)) + "\n" for r in rows))
    return path


def without_clock(alerts):
    """What `run` and `replay` must agree on: all but ids, names and times of arrival."""
    apart = {"id", "reviews", "incident", "agent", "stream", "time", "change_time", "message"}
    kept = [{key: value for key, value in alert.items() if key not in apart} for alert in alerts]
    return sorted(kept, key=lambda alert: (alert["sample"], alert["event_type"]))
