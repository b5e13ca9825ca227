"""Each hour's profile, and the faults that only it shows."""

import re

import numpy as np
import pytest

import firmware_sim
from edge_agent import Profile, UserError
from edge_agent.memory.long_memory import LongMemory
from edge_agent.registry import installed
from support.house import (
    DAY,
    House,
    compressor,
    day_of,
    during,
    freezer,
    minutes,
    of_type,
    room,
    told,
)
from support.signals import MIDNIGHT, alerts_of, noise, stream_config


def profiles_of(values, *cuts):
    memory, rows = LongMemory(), np.arange(float(len(values)))
    for part in np.split(np.arange(len(values)), cuts):
        memory.take(MIDNIGHT + 60 * rows[part], rows[part], values[part], rows[part], is_rate=False)
        memory.settle()
    return Profile(*memory.profiles.latest[2:])


def bends(values, width):
    means = np.convolve(values, np.ones(width) / width)[: len(values)]
    return np.abs(means - 2 * np.roll(means, width) + np.roll(means, 2 * width)) / 2


def test_the_figures_of_an_hour():
    values = np.round(noise(80 * 60 + 1), 2)
    values[[-30, -20]] = 40
    profile, last = profiles_of(values), values[-61:-1]
    hourly = values[:-1].reshape(-1, 60).mean(axis=1)
    expected = {
        "middle": np.median(last),
        "low": np.sort(last)[6],
        "high": np.sort(last)[-7],
        "wild": 2 / 60,
        "finest_step": min(move for move in np.abs(np.diff(values[-62:-1])) if move > 1e-9),
        "movement_within_1m": 0,
        "movement_1m": bends(values, 1)[-61:-1].mean(),
        "movement_4m": bends(values, 4)[-2:-62:-2].mean(),
        "movement_15m": bends(values, 15)[-2:-62:-4].mean(),
        "movement_1h": bends(hourly, 1)[-1],
        "movement_4h": bends(hourly, 4)[-1],
        "movement_1d": np.sort(hourly[-24:])[-2] - np.sort(hourly[-24:])[1],
        "movement_within_1h": np.sort(last)[-7] - np.sort(last)[6],
    }
    assert {name: hours[-1] for name, hours in profile._asdict().items()} == pytest.approx(
        expected, rel=2**-8
    )
    assert np.isnan(profile.movement_1d[:23]).all()


def test_a_glitch_in_each_of_a_few_hours_is_no_restlessness():
    values = noise(14 * DAY)
    values[13 * DAY + 57 : 13 * DAY + 500 : 61] = 600
    assert told(minutes(14, 1), {"detector": ["profile"]}, value=values) == []


def test_a_steady_rise_has_no_bends():
    assert np.nanmax(profiles_of(np.arange(6000.0))[5:-2]) == 0


@pytest.mark.parametrize("seed", range(3))
def test_profiles_do_not_depend_on_the_blocks(seed):
    values, cuts = noise(5000, seed=seed), np.random.default_rng(seed).integers(1, 5000, 300)
    np.testing.assert_array_equal(profiles_of(values, *np.unique(cuts)), profiles_of(values))


def swing(at):
    return 20 + 1.5 * np.sin(2 * np.pi * at / DAY)


#: The healthy readings, the faulty ones, the hours allowed, and the words.
FAULTS = {
    "short cycles": (compressor, lambda at: compressor(5 * at), 12, "restless"),
    "draws more": (compressor, lambda at: 1.3 * compressor(at), 24, "higher hourly highs"),
    "hunts": (room, lambda at: room(at) + 0.4 * np.sin(at / 9), 12, "restless"),
    "goes dull": (room, lambda at: swing(at) + (room(at) - swing(at)) / 8, 24, "dull"),
}


def faulty(name, every, last_day=16):
    at, (well, ill) = minutes(21, every), FAULTS[name][:2]
    return at, np.where(during(at, 13, last_day), ill(at), well(at))


def bright_days(at):
    return np.round(
        3000 * np.maximum(np.sin(2 * np.pi * at / DAY), 0) * (room(at, 7) - swing(at) + 1)
    )


#: Those that show only over days: the healthy readings, the faulty ones, and the words.
SLOW_FAULTS = {
    "yield halves": (bright_days, lambda at: bright_days(at) / 2, r"over a day, it spans 5\d% as"),
    "stops cycling": (freezer, lambda at: room(at) - swing(at) - 18, "swings less widely|dull"),
}


@pytest.mark.parametrize("name", SLOW_FAULTS)
def test_a_swing_that_is_lost_is_told_confirmed_and_followed(name):
    at, (well, ill, words) = minutes(27, 5), SLOW_FAULTS[name]
    values = np.where(during(at, 16, 22), ill(at), well(at))
    change, review, ending = told(at, {"detector": ["profile"], "review": True}, value=values)
    assert 16 < change["day"] < 20.5 and re.search(words, change["message"])
    assert day_of(change, "change_time") == pytest.approx(16, abs=0.7)
    assert (review["verdict"], ending["outcome"]) == ("confirmed", "back")
    assert 22 < ending["day"] < 24.5


@pytest.mark.parametrize("name", FAULTS)
def test_the_review_sees_what_only_a_figure_shows(name):
    at, values = faulty(name, 5)
    _, review, _ = told(at, {"detector": ["profile"], "review": True}, value=values)
    assert review["verdict"] == "confirmed"
    assert day_of(review, "change_time") == pytest.approx(13, abs=0.25)


@pytest.mark.parametrize("every", [1, 5])
@pytest.mark.parametrize("name", FAULTS)
def test_it_is_told_in_its_own_words_and_ends_with_its_repair(name, every):
    at, values = faulty(name, every)
    hours, words = FAULTS[name][2:]
    found = told(at, {"detector": ["profile"]}, value=values)
    change, ending = found
    assert 13 < change["day"] < 13 + hours / 24 and words in change["message"]
    assert (change["severity"], change["notify"]) == ("warning", True)
    assert (ending["outcome"], ending["incident"]) == ("back", change["id"])
    assert 16 < ending["day"] < 17.2


@pytest.mark.parametrize("name", FAULTS)
def test_with_all_detectors_it_is_one_incident_that_lasts_as_long(name):
    at, values = faulty(name, 1)
    found = told(at, value=values)
    assert len({one["incident"] for one in of_type(found, "change", since=13)}) == 1
    [ending] = of_type(found, "recovered", since=13)
    assert ending["day"] > 16


def test_the_numbers_in_its_messages():
    at, scatter = minutes(15, 1), noise(15 * DAY)
    settings = {"detector": ["profile"]}
    for factor, pattern in [(5, r"([\d.]+) times as much"), (0.1, r"(\d+)% as much")]:
        [alert] = told(
            at, settings, value=swing(at) + scatter / 20 * np.where(during(at, 13), factor, 1)
        )
        said = float(re.search(pattern, alert["message"])[1]) / (100 if factor < 1 else 1)
        assert said == pytest.approx(factor, rel=0.2)
        assert alert["change_sample"] == pytest.approx(13 * DAY, abs=60)


def test_blocks_and_units_do_not_matter():
    at, values = faulty("hunts", 5)
    cuts = np.unique(np.random.default_rng(0).integers(1, len(at), 400))
    stories = [
        [(a["event_type"], a["sample"]) for a in alerts_of(v, times=60 * at, cuts=c, lives=True)]
        for v, c in [(values, ()), (values, cuts), (1.8 * values + 32, ())]
    ]
    assert stories[0] == stories[1] == stories[2] != []


def test_the_second_time_is_told_too_and_one_that_stays_is_accepted():
    at = minutes(40, 5)
    is_ill = during(at, 13, 14) | during(at, 20)
    values = np.where(is_ill, FAULTS["hunts"][1](at), room(at))
    found = told(at, {"detector": ["profile"]}, value=values)
    assert [(a.get("outcome"), int(a["day"])) for a in found] == [
        (None, 13),
        ("back", 14),
        (None, 20),
        ("accepted", 27),
    ]


def test_it_goes_on_across_a_restart_and_can_be_called_normal(tmp_path):
    at = minutes(22, 5)
    values = np.where(during(at, 13, 15) | during(at, 18, 19), FAULTS["hunts"][1](at), room(at))
    with House(tmp_path, detector=["profile"]) as house:
        for first, last in [(0, 13.1), (13.1, 14), (14, 17)]:
            house.send(at[during(at, first, last)], value=values[during(at, first, last)])
            house.restart()
        change, ending = house.alerts
        assert (ending["outcome"], ending["incident"]) == ("back", change["id"])
        assert house.command("normal")["ok"]
        assert house.send(at[during(at, 17)], value=values[during(at, 17)]) == []


def told_of_a_drifting_freezer(a_day):
    at = minutes(60)
    values = freezer(at) + 0.4 * np.sin(at / 700) + a_day * np.maximum(at / DAY - 12, 0)
    return told(at, {"detector": ["profile"]}, value=values)


@pytest.mark.parametrize("a_day", [0.25, -0.25])
def test_a_freezer_that_drifts_is_told_within_a_week_and_never_accepted(a_day):
    found = told_of_a_drifting_freezer(a_day)
    [change] = of_type(found, "change")
    assert 12 < change["day"] < 19 and ("higher" if a_day > 0 else "lower") in change["message"]
    assert not of_type(found, "recovered")


@pytest.mark.parametrize("a_day", [0.12, -0.1])
def test_a_freezer_that_creeps_is_told_and_never_accepted(a_day):
    found = told_of_a_drifting_freezer(a_day)
    [change] = of_type(found, "change")
    old, new = map(float, re.search(r"about (\S+) to (\S+) ", change["message"]).groups())
    assert f"crept steadily {'up' if a_day > 0 else 'down'}" in change["message"]
    assert old == pytest.approx(-18, abs=1) and abs(new - old) < 5
    assert new == pytest.approx(-18 + a_day * (change["day"] - 12), abs=0.6)
    assert not of_type(found, "recovered")


def test_the_seasons_are_no_fault():
    at = minutes(60)
    spring = 0.2 * np.maximum(at / DAY - 12, 0)
    assert told(at, {"detector": ["profile"]}, value=room(at) + spring) == []


def test_a_plugin_sees_the_profile_and_names_the_figure_that_must_come_back(tmp_path):
    (tmp_path / "spiky.py").write_text(
        """
from edge_agent import *

class Spiky(Detector):
    name, seen, was = "spiky", 0, False

    def update(self, times, values):
        events = []
        for is_wild in Profile(*values.T).wild > 0.04:
            if is_wild and not self.was:
                events.append(Event(self.seen, self.seen, message="spikes", figure="wild"))
            self.seen, self.was = self.seen + 1, is_wild
        return events

    @classmethod
    def wiring(cls, given):
        return Wiring(input="profile", time_scale="1h")

@hookimpl
def edge_agent_detectors():
    return [Spiky]
"""
    )
    installed().use_files([tmp_path / "spiky.py"])
    try:
        at = minutes(14, 1)
        values = room(at) + 9 * (during(at, 9, 11) & (at % 20 == 7))
        change, ending = told(at, {"detector": ["spiky"]}, value=values)
    finally:
        installed().use_files([])
    assert 9 < change["day"] < 9.1 and 11 < ending["day"] < 12


def test_a_profile_comes_only_by_the_hour():
    with pytest.raises(UserError, match='only with the time_scale "1h"'):
        stream_config(detector=[{"use": "profile", "time_scale": "10m"}])


@pytest.mark.long
@pytest.mark.parametrize("day", [21.3, 21.51])
def test_hours_that_an_outage_has_cut_short_are_not_lower(day):
    house = firmware_sim.House(3, gateway_dead=(day, day + 0.15))
    rows = [(at, one) for at, topic, one in house.messages(0, 22) if topic.endswith("fridge_plug")]
    at, power = np.array([(at / 60, one["power"]) for at, one in rows]).T
    assert of_type(told(at, power=power), "change", since=21) == []
