"""On generated weeks of generated sensors, the alerts follow the signal and nothing else."""

import numpy as np
import pytest

from edge_agent import codec
from edge_agent.incidents.review import ReviewJob
from edge_agent.incidents.writer import AlertWriter
from edge_agent.stream import Stream
from support.signals import MIDNIGHT, correlated, stream_config
from support.trials import seeds

ROWS, DAY = 9000, 1440
SEEDS = seeds(12, quick=3)


def sensor(rng):
    """A level, a swing, a cycle or a counter, with faults that come and go, and perhaps rounded."""
    minutes, kind = np.arange(ROWS), rng.choice(["level", "swing", "cycle", "counter"])
    values = 50 + correlated(ROWS, rng.choice([0.0, 0.7]), rng.integers(1000))
    values += (kind == "swing") * 6 * np.sin(2 * np.pi * minutes / DAY)
    values += (kind == "cycle") * 30 * (minutes % rng.integers(40, 90) < 20)
    for start in rng.integers(200, ROWS, 3):
        during = slice(start, start + rng.integers(60, 900))
        values[during] += rng.choice([-1, 1]) * rng.uniform(8, 40)
    values = np.cumsum(np.abs(values)) if kind == "counter" else values
    values = np.round(values * 2) / 2 if rng.random() < 0.5 else values
    return np.where(rng.random(ROWS) < 0.01, np.nan, values)


def generated(seed):
    rng = np.random.default_rng(seed)
    gaps = np.where(rng.random(ROWS) < 3e-4, 7200.0, rng.uniform(55, 65, ROWS))
    values = np.column_stack([sensor(rng) for _ in range(rng.integers(1, 3))])
    return rng, MIDNIGHT + np.cumsum(gaps), values, {"above": 95.0} if seed % 3 == 0 else {}


def output_of(times, values, settings, cuts=(), *, restores=False):
    config, writer = stream_config(**settings), AlertWriter("a", "s", "o", None, True)
    stream, output = Stream(config, writer, own_times=True), []
    stream.follow("ab"[: values.shape[1]], [])
    for rows in filter(len, np.split(np.arange(ROWS), cuts)):
        output += stream.feed(times[rows], values[rows])
        if restores:
            saved = codec.encode(stream.get_state())
            stream = Stream(config, writer, own_times=True)
            stream.set_state(codec.decode(saved))
    return [one.window.tobytes() if isinstance(one, ReviewJob) else one for one in output]


@pytest.mark.parametrize("seed", SEEDS)
def test_any_cuts_and_a_restore_at_each_give_the_same_alerts(seed):
    rng, times, values, settings = generated(seed)
    settings |= {"review": True}
    whole = output_of(times, values, settings)
    rows = [one["sample"] for one in whole if isinstance(one, dict)]
    near = rng.choice(rows, 20) + rng.integers(-12, 3, 20)
    cuts = np.sort([*near, *rng.integers(0, ROWS, 20), *rng.integers(0, 70, 2)]).clip(0)
    assert output_of(times, values, settings, cuts) == whole
    assert output_of(times, values, settings, cuts, restores=True) == whole


@pytest.mark.parametrize(("scale", "offset"), [(1000, 0), (1e-3, 0), (1.8, 32), (1, 273.15)])
@pytest.mark.parametrize("seed", SEEDS)
def test_other_units_give_the_same_alerts_in_those_units(seed, scale, offset):
    _, times, values, settings = generated(seed)
    # How far within a limit counts as back is a share of the limit, which an offset changes.
    settings = {} if offset else settings
    converted = {key: limit * scale for key, limit in settings.items()}
    ours = output_of(times, values, settings | {"review": False})
    theirs = output_of(times, values * scale + offset, converted | {"review": False})
    same = ("event_type", "sample", "change_sample", "channels", "severity", "kind", "outcome")
    assert [[*map(a.get, same)] for a in theirs] == [[*map(a.get, same)] for a in ours] != []
    for one, other in zip(ours, theirs, strict=True):
        for name, after in one.get("after", {}).items():
            is_rate = np.nanmax(values[:, "ab".index(name)]) > 1000
            expected = after["mean"] * scale + offset * (not is_rate)
            assert other["after"][name]["mean"] == pytest.approx(expected, rel=1e-3)
