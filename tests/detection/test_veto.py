"""The core finds nothing: it only vetoes, at the named point, for size or for precedent."""

from pathlib import Path

import numpy as np
import pytest

from edge_agent import Detector
from edge_agent.registry import installed
from support.signals import alerts_of, noise, step

PLUGIN = '''
import edge_agent
from edge_agent import Detector, Event, Wiring, hookimpl, option

class Points(Detector):
    """Reads no value, and names the samples that it is told to."""

    name = "points"

    class Options(edge_agent.Options):
        at: list[int] = option((), "samples")

    seen = 0

    def update(self, times, values):
        first, self.seen = self.seen, self.seen + len(times)
        return [Event(at, at) for at in self.options.at if first <= at < self.seen]

    @classmethod
    def wiring(cls, given):
        return Wiring(gate=True)

@hookimpl
def edge_agent_detectors():
    return [Points]
'''
STEP = noise(1500) + step(1500, 1000, 6)


@pytest.fixture
def points(tmp_path):
    Path(tmp_path, "points.py").write_text(PLUGIN)
    installed().use_files([tmp_path / "points.py"])
    yield lambda *at, **wiring: {"use": "points", "at": list(at), **wiring}
    installed().use_files([])


@pytest.mark.parametrize(
    "wiring", [{}, {"input": "raw"}, {"input": "tracked"}, {"joint": True, "input": "raw"}]
)
def test_a_gated_plugin_alerts_where_it_names_a_change_and_nowhere_else(points, wiring):
    [alert] = alerts_of(STEP, detector=[points(500, 1002, **wiring)])
    assert (alert["detector"], alert["change_sample"]) == ("points", 1000)
    assert alerts_of(STEP, detector=[points(500, 960, 1040, 1100, **wiring)]) == []


def test_the_alert_names_the_detector_that_found_it(points):
    [alert] = alerts_of(STEP, detector=[points(950), "nunc"])
    assert alert["detector"] == "nunc"


def test_the_third_time_is_a_habit_and_a_larger_step_is_not():
    values = noise(12_000) + 6 * (np.arange(12_000) // 1200 % 2) + step(12_000, 11_500, 40)
    assert [a["change_sample"] for a in alerts_of(values)] == [1200, 2400, 3600, 4800, 11_500]


def test_switching_to_and_fro_is_told_once_each_way():
    values = noise(6000) + 6 * (np.arange(6000) // 300 % 2)
    assert [alert["change_sample"] for alert in alerts_of(values)] == [300, 600]


def test_a_precedent_lapses_after_four_weeks():
    values = noise(4000) + 6 * (np.arange(4000) // 500 % 2)
    times = 1.7e9 + np.arange(4000) + step(4000, 3250, 29 * 86_400)
    found = alerts_of(values, times=times, stale=False)
    assert [a["change_sample"] for a in found] == [500, 1000, 3500]


def changed(before, after):
    return np.concatenate([before[:3000], after[:500]])


RNG = np.random.default_rng(4)
SPEED, AMPS = noise(3000, seed=1), RNG.uniform(2, 10, 3000)
SUBTLE = {
    "two levels": (
        changed(noise(3000), RNG.choice([-0.95, 0.95], 500) + 0.3 * SPEED[:500]),
        "nunc",
    ),
    "skewed": (changed(noise(3000), RNG.exponential(size=500) - 1), "nunc"),
    "spread doubled": (changed(noise(3000), 2 * SPEED), None),
    "one sd": (changed(noise(3000), 1 + SPEED), None),
    "uncoupled": (
        changed(np.column_stack([SPEED, SPEED + 0.3 * noise(3000)]), noise(500, 2, seed=2)),
        "robobayes",
    ),
    "less efficient": (
        changed(
            np.column_stack([AMPS, 3 * AMPS + 0.5 * SPEED]),
            np.column_stack([AMPS, 2.7 * AMPS + 0.5 * noise(3000)]),
        ),
        "robobayes",
    ),
}


@pytest.mark.parametrize("name", SUBTLE)
def test_the_methods_find_shape_spread_and_relation_by_default(name):
    values, detector = SUBTLE[name]
    [alert] = alerts_of(values)
    assert alert["sample"] >= 3000 and detector in (None, alert["detector"])


@pytest.mark.parametrize("samples", [20, 100, 400, 1500])
@pytest.mark.parametrize("shape", [lambda x: np.minimum(x, 1), lambda x: 1 - np.exp(-x)])
def test_a_step_is_one_alert_however_slowly_it_arrives(shape, samples):
    values = noise(9000) + 20 * shape(np.maximum(np.arange(9000) - 3000, 0) / samples)
    assert len(alerts_of(values)) == 1


@pytest.mark.parametrize(("samples", "seed"), [(20, 0), (20, 1), (200, 4), (200, 6), (200, 7)])
def test_an_alert_at_the_foot_of_a_slow_step_covers_the_rest_of_it(samples, seed):
    values = noise(6000, seed=seed) + 10 * np.clip((np.arange(6000) - 2000) / samples, 0, 1)
    assert len(alerts_of(values)) == 1


@pytest.mark.parametrize("at", [200, 700, 1300])
def test_a_step_in_the_first_cycles_of_a_period_is_found_once_and_leaves_no_echo(at):
    rows = np.arange(5000)
    values = 3 * np.sin(rows * 2 * np.pi / 500) + 0.3 * noise(5000) + step(5000, at, 6)
    for settings in ({}, {"period": 500}):
        assert [alert["change_sample"] for alert in alerts_of(values, **settings)] == [at]


@pytest.mark.parametrize("period", [0.5, 37, 10**9])
def test_a_wrong_period_does_no_harm(period):
    assert alerts_of(STEP, period=period) == alerts_of(STEP) != []


@pytest.mark.parametrize("name", ["habits", "stuck"])
def test_a_plugin_keeps_a_name_that_a_built_in_one_has_since_taken(points, tmp_path, name):
    (tmp_path / "points.py").write_text(PLUGIN.replace('"points"', f'"{name}"'))
    installed().use_files([tmp_path / "points.py"])
    values = np.append(STEP, np.full(200, STEP[-1]))
    change, stuck = alerts_of(values, detector=[points(1002) | {"use": name}])
    assert (change["detector"], stuck["event_type"]) == (name, "stuck")
    installed().use_files([])
    assert installed().get(Detector, name).__module__.startswith("edge_agent_habits")
