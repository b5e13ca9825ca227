"""The review is a second opinion: a cycle is no news, and a slow fault shows."""

import numpy as np
import pytest

from edge_agent.registry import installed
from support.signals import (
    DAY,
    MIDNIGHT,
    alerts_of,
    by_minute,
    cycling_load,
    daily_swing,
    noise,
    step,
)

DAYS = np.arange(14 * 1440) / 1440
SINCE = np.maximum(DAYS - 10.25, 0)
TAPS = np.repeat(np.random.default_rng(3).exponential(8, 4032).round() * (noise(4032) > 1.5), 5)
HEALTHY = {
    "fridge": cycling_load(14),
    "meter": np.round(np.cumsum(cycling_load(14)) / 6000, 3),
    "room": daily_swing(14),
    "boiler": 40 + 25.0 * (np.abs(DAYS % 1 - 0.3) < 0.1) + noise(len(DAYS)),
    "taps": TAPS,
}
FAULTS = {
    "dead compressor": HEALTHY["fridge"] * (SINCE == 0),
    "labours": cycling_load(14, runs_from=10.25),
    "slowly warming": np.round(HEALTHY["room"] + 2 * SINCE, 1),
    "boiler stays cold": np.where(SINCE, 40 + noise(len(DAYS)), HEALTHY["boiler"]),
    "leak": TAPS + (SINCE > 0) * (4 + 0.2 * noise(len(DAYS))).round(1),
}
TIMER = """
from edge_agent import *

class Timer(Detector):
    name, seen = "timer", 0

    def update(self, times, values):
        samples, self.seen = range(self.seen, self.seen + len(times)), self.seen + len(times)
        return [Event(n, n - 3) for n in samples if n > 10_000 and n % 247 == 0]

@hookimpl
def edge_agent_detectors():
    return [Timer]
"""


@pytest.fixture
def timer(tmp_path):
    (tmp_path / "timer.py").write_text(TIMER)
    installed().use_files([tmp_path / "timer.py"])
    yield {"use": "timer", "input": "raw"}
    installed().use_files([])


def reviews(alerts):
    return [alert for alert in alerts if alert["event_type"] == "review"]


@pytest.mark.long
@pytest.mark.parametrize("name", HEALTHY)
def test_arbitrary_moments_of_a_healthy_sensor_are_rejected(timer, name):
    found = reviews(by_minute(HEALTHY[name], detector=[timer], review=True))
    assert len(found) > 35
    assert sum(review["verdict"] == "confirmed" for review in found) <= 0.05 * len(found)


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_confirmed_however_slow(name):
    [review] = reviews(by_minute(FAULTS[name], detector=["habits"], review=True))
    assert review["day"] > 10.25 and review["verdict"] == "confirmed"


@pytest.mark.parametrize(("seconds", "samples"), [(1, 20_000), (60, 9000), (3600, 900)])
def test_a_plain_step_is_confirmed_at_any_pace(seconds, samples):
    values = noise(samples) + step(samples, samples - 100, 4)
    times = MIDNIGHT + seconds * np.arange(samples)
    [review] = reviews(alerts_of(values, times=times, review=True))
    assert (review["verdict"], review["change_sample"]) == ("confirmed", samples - 100)


def test_a_change_in_how_channels_go_together_is_confirmed():
    speed = noise(3500)
    follower = np.where(np.arange(3500) < 3000, speed, noise(3500, seed=1))
    values = np.column_stack([speed, 0.95 * follower + 0.3 * noise(3500, seed=2)])
    assert [review["verdict"] for review in reviews(alerts_of(values, review=True))] == [
        "confirmed"
    ]


@pytest.mark.parametrize("cuts", [(), range(300, 320)])
@pytest.mark.parametrize(("settings", "more"), [({}, 2), ({"review_within": "10m"}, 0)])
def test_a_sleepy_sensor_gets_its_verdict_in_time(settings, more, cuts):
    values, times = noise(400) + step(400, 300, 8), MIDNIGHT + DAY / 50 * np.arange(400)
    change, review = alerts_of(values, times=times, cuts=cuts, review=True, **settings)
    assert (review["sample"], review["verdict"]) == (change["sample"] + more, "confirmed")
