"""`stale` and `stuck` on regular, coarse, sleepy and event-driven sensors."""

import numpy as np
import pytest

from edge_agent.memory.pace import Pace
from support.signals import DAY, MIDNIGHT, by_minute, daily_swing, noise

RNG = np.random.default_rng(0)
_EVENTS = np.sort(RNG.uniform(7, 22, (20, 12)) * 3600 + DAY * np.arange(20)[:, None], axis=None)
TIMES = {
    "each second": np.arange(20_000.0),
    "lossy": 60.0 * np.flatnonzero(RNG.random(20_000) < 0.9),
    "sleepy": np.cumsum(RNG.uniform(3000, 3600, 500)),
    "monthly": 31.0 * DAY * np.arange(24),
    "at random": np.cumsum(RNG.exponential(60, 20_000)),
    "bursts by day": np.sort((_EVENTS[:, None] + 0.3 * np.arange(12)).ravel()),
}


@pytest.mark.parametrize("name", TIMES)
def test_a_sensor_at_its_own_pace_is_not_stale_until_it_stops(name):
    times = MIDNIGHT + TIMES[name]
    times = np.append(times, times[-1] + 15 * np.diff(times).max())
    stale, recovered = by_minute(np.zeros(len(times)), times=times)
    assert (stale["event_type"], stale["sample"]) == ("stale", len(times) - 1)
    assert (recovered["recovers"], recovered["sample"]) == ("stale", len(times) - 1)
    assert stale["time"] < recovered["time"]


def test_a_burst_of_messages_says_nothing_of_the_pace():
    pace = Pace()
    pace.hear(0.1 * np.arange(20))
    assert pace.limit(talks_soon=False) >= 3600 and pace.limit(talks_soon=True) == 5


def test_the_limit_follows_the_pace_and_survives_an_outage():
    pace, now = Pace(), 0.0
    for gap in np.random.default_rng(0).exponential(60, 2000):
        assert gap < pace.limit(talks_soon=False)
        pace.hear(np.array([now := now + gap]))
    pace.hear(now + 1e6 + 60 * np.arange(1500))
    assert pace.limit(talks_soon=False) < 3600


def test_a_nightly_silence_becomes_a_habit():
    times = np.arange(0, 10 * DAY, 60.0)
    times = MIDNIGHT + times[times % DAY < 16 * 3600]
    found = by_minute(np.zeros(len(times)), times=times)
    assert [round(a["day"]) for a in found if a["event_type"] == "stale"] == [1, 2]


def test_replay_keeps_to_the_stale_settings():
    times = MIDNIGHT + np.append(np.arange(100.0), 130)
    assert by_minute(np.zeros(101), times=times, stale=False) == []
    assert by_minute(np.zeros(101), times=times, stale_after=60) == []
    assert by_minute(np.zeros(101), times=times, stale_after=20)[0]["silent_seconds"] == 20


@pytest.mark.parametrize("every", [1, 30])
@pytest.mark.parametrize("grain", [0.1, 0.5])
def test_a_coarse_or_sleepy_sensor_is_stuck_only_when_it_freezes(grain, every):
    values = np.round(daily_swing(14) / grain) * grain
    values[10 * 1440 :] = values[10 * 1440]
    times = MIDNIGHT + 60.0 * np.arange(len(values))
    [alert] = by_minute(values[::every], times=times[::every], detector=["nunc"])
    assert (alert["event_type"], alert["detector"]) == ("stuck", "stuck")
    # With a few steps to its day, it could be a calm spell for longer.
    assert 10 < alert["day"] < (11.2 if grain == 0.1 else 12.5)


def test_an_outage_is_no_freeze():
    times = MIDNIGHT + 60.0 * np.arange(8000) + 2 * DAY * (np.arange(8000) > 5000)
    values = np.round(20 + noise(8000), 1)
    values[4998:5004] = values[4998]
    assert by_minute(values, times=times, stale=False) == []
