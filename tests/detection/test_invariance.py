"""The alerts depend on the samples alone: not on blocks, on restarts, or on what comes later."""

import numpy as np
import pytest

from edge_agent import codec
from edge_agent.incidents.review import ReviewJob
from edge_agent.incidents.writer import AlertWriter
from edge_agent.stream import Stream
from support.signals import alerts_of, correlated, noise, stream_config
from support.trials import seeds

ROWS = 2500
SETTINGS = [
    {"outliers": True, "sensitivity": "high", "review": {"iterations": 500}},
    {"period": 170, "max_alerts_per_hour": 4},
    {
        "detector": [
            {"use": "robobayes", "joint": True},
            {"use": "nunc", "gate": False, "input": "raw"},
        ]
    },
]


def eventful(seed):
    rng = np.random.default_rng(seed)
    values = np.column_stack(
        [noise(ROWS, seed=seed), correlated(ROWS, 0.95, seed), np.round(noise(ROWS, seed=seed + 1))]
    )
    for at in rng.integers(100, ROWS, 14):
        values[at:, rng.random(3) < 0.5] += rng.normal() * 6
    values[rng.random(values.shape) < 0.003] = 90
    values[rng.random(values.shape) < [0.02, 0.02, 0.4]] = np.nan
    values[900:1000, 0], values[:700, 2] = values[899, 0], np.nan
    return values


@pytest.mark.parametrize("settings", SETTINGS)
@pytest.mark.parametrize("seed", seeds(3, quick=1))
def test_blocks_do_not_matter(settings, seed):
    values = eventful(seed)
    whole = alerts_of(values, **settings)
    assert len(whole) >= 4
    assert alerts_of(values, cuts=np.arange(ROWS), **settings) == whole
    cuts = np.sort(np.random.default_rng(seed).integers(0, ROWS, 60))
    assert alerts_of(values, cuts=cuts, **settings) == whole


def test_an_alert_uses_nothing_after_its_sample():
    values = eventful(5)
    for alert in alerts_of(values):
        assert alert in alerts_of(values[: alert["sample"] + 1])


@pytest.mark.parametrize("settings", SETTINGS)
def test_a_restored_stream_goes_on_identically(settings):
    values, config = eventful(7), stream_config(**settings)

    def run(restarts):
        writer, output = AlertWriter("a", "s", "o", config.table.max_alerts_per_hour, False), []
        stream = Stream(config, writer, own_times=True)
        for name in "abc":
            stream.add_channel(name)
        for rows in np.split(np.arange(ROWS), np.arange(7, ROWS, 37)):
            output += stream.feed(rows.astype(float), values[rows])
            if restarts:
                saved, stream = (
                    codec.encode(stream.get_state()),
                    Stream(config, writer, own_times=True),
                )
                stream.set_state(codec.decode(saved))
        return [item.window.tolist() if isinstance(item, ReviewJob) else item for item in output]

    assert run(restarts=True) == run(restarts=False) != []


@pytest.mark.parametrize("seed", range(5))
def test_extreme_values_break_nothing(seed, caplog):
    rng = np.random.default_rng(seed)
    extremes = [0.0, 1e-300, 5e-324, 1e99, -1e99, 1e308, np.inf, np.nan, 1.0]
    values = np.repeat(rng.choice(extremes, 60), rng.integers(1, 90, 60))
    values = np.append(values, noise(3000) + np.repeat([0, 8], [2500, 500]))
    found = alerts_of(values, review=True, outliers=True)
    assert found[-2]["change_sample"] == len(values) - 500
    assert not caplog.records
