"""Weeks of a sensor being itself raise nothing, and each fault raises one alert."""

import re

import numpy as np
import pytest

from support.signals import DAY, MIDNIGHT, alerts_of, by_minute, cycling_load, daily_swing, noise

MINUTES = np.arange(14 * 1440)
DAYS = MINUTES / 1440
SINCE = np.maximum(DAYS - 10.25, 0)
ROOM, FRIDGE = daily_swing(14), cycling_load(14)
CLOUDS = np.repeat(np.random.default_rng(2).uniform(0.3, 1, 14), 1440)
SOLAR = np.round(np.maximum(-np.cos(2 * np.pi * DAYS), 0) * CLOUDS * (4000 + 50 * noise(len(DAYS))))
TAPS = np.repeat(np.random.default_rng(3).exponential(8, 4032).round() * (noise(4032) > 1.5), 5)
HEALTHY = {"room": ROOM, "fridge": FRIDGE, "solar": SOLAR, "taps": TAPS}
#: Each begins on day 10.25: the values, the hours allowed, and how its message starts.
FAULTS = {
    "dead compressor": (FRIDGE * (SINCE == 0), 3, "s has been off for "),
    "runs for ever": (
        np.where(SINCE, 80 + np.round(noise(len(DAYS))), FRIDGE),
        3,
        "s has been run",
    ),
    "labours": (cycling_load(14, runs_from=10.25), 24, "s is unusually high"),
    "dead array": (SOLAR * (SINCE == 0), 30, "s has been off for "),
    "leak": (TAPS + (SINCE > 0) * (4 + 0.2 * noise(len(DAYS))).round(1), 12, "s has not gone down"),
    "slowly warming": (np.round(ROOM + 2 * SINCE, 1), 60, "s is unusually high"),
    "slipped probe": (ROOM + 1.5 * (SINCE > 0), 1, "s jumped from "),
}


def later(alerts):
    """The edges of a load's first cycles are steps like any other."""
    return [alert for alert in alerts if alert["day"] > 3]


@pytest.mark.parametrize("name", HEALTHY)
def test_cycles_and_swings_need_no_setting(name):
    assert by_minute(HEALTHY[name], detector=["habits"]) == []
    assert later(by_minute(HEALTHY[name])) == []


@pytest.mark.parametrize("name", FAULTS)
def test_one_fault_is_one_alert(name):
    values, hours, words = FAULTS[name]
    [alone] = by_minute(values, detector=["habits"])
    assert 10.25 < alone["day"] < 10.25 + hours / 24
    assert alone["detector"] == "habits" and re.match(words, alone["message"])
    [together] = later(by_minute(values))
    assert 10.25 < together["day"] <= alone["day"]


def test_a_coarse_meter_shows_a_load_that_draws_twice_as_much():
    watts = cycling_load(23) * (1 + (np.arange(23 * 1440) >= 20 * 1440))
    [alert] = later(by_minute(np.round(1000 + np.cumsum(watts) / 60_000, 3)))
    assert 20 < alert["day"] < 21 and "is unusually high on average; " in alert["message"]


@pytest.mark.parametrize("seed", range(3))
def test_the_rounding_of_a_steady_meter_is_no_change(seed):
    watts = 300 + 20 * noise(4 * 8640, seed=seed)
    times = MIDNIGHT + 10.0 * np.arange(len(watts))
    assert by_minute(np.round(1000 + np.cumsum(watts) / 360_000, 2), times=times) == []


def test_the_message_says_what_is_new_and_since_when():
    watts = 80.0 * (MINUTES % 70 < 20) * (MINUTES < 14_350 + 20)
    [alert] = later(by_minute(watts))
    assert alert["message"] == (
        "s has been off for 84 min; its longest rest in 10 days was 50 min (since 14 Jan 23:30)"
    )
    assert (alert["change_sample"], alert["kind"]) == (14_370, "other")


@pytest.mark.parametrize("name", ["leak", "slowly warming", "slipped probe"])
@pytest.mark.parametrize("settings", [{}, {"detector": ["habits"]}, {"period": "1d"}])
def test_a_message_holds_only_values_that_the_sensor_gave(name, settings):
    values = FAULTS[name][0]
    [alert] = later(by_minute(values, **settings))
    words = re.sub(r"since .*|[\d.]+ (min|h|days|weeks)\b", "", alert["message"])
    numbers = [float(number) for number in re.findall(r"-?\d+\.?\d*", words)]
    assert numbers and all(np.isclose(values[: alert["sample"] + 1], n).any() for n in numbers)


def reported_on_change(times, values, moves):
    kept = [0]
    for i, value in enumerate(values.tolist()):
        if abs(value - values[kept[-1]]) >= moves or times[i] - times[kept[-1]] >= 3300:
            kept.append(i)
    return times[kept], values[kept]


@pytest.mark.parametrize(("name", "moves"), [("dead compressor", 5), ("slowly warming", 0.25)])
def test_the_pace_of_the_readings_hardly_matters(name, moves):
    values, times = FAULTS[name][0], MIDNIGHT + 60.0 * MINUTES
    paces = [
        (MIDNIGHT + 10.0 * np.arange(6 * len(values)), np.repeat(values, 6)),
        (times[::5], values[::5]),
        reported_on_change(times, values, moves),
    ]
    [expected] = later(by_minute(values))
    for clock, readings in paces:
        [alert] = later(by_minute(readings, times=clock))
        assert alert["day"] == pytest.approx(
            expected["day"], abs=0.05 + 0.2 * (expected["day"] - 10.25)
        )


def test_a_gap_is_not_a_reading():
    stops = 10 * 1440 + int(np.argmax(FRIDGE[10 * 1440 :] == 0))
    heard = (stops >= MINUTES) | (stops + 600 < MINUTES)
    found = later(by_minute(FRIDGE[heard], times=MIDNIGHT + 60.0 * MINUTES[heard]))
    assert [alert["event_type"] for alert in found] == ["stale", "recovered"]


def test_a_fault_does_not_become_normal_while_it_lasts():
    days = np.arange(36 * 1440) / 1440
    is_dead = ((days > 10) & (days < 26)) | (days > 31)
    found = by_minute(cycling_load(36) * ~is_dead, detector=["habits"])
    assert [alert["day"] for alert in found] == pytest.approx([10, 31], abs=0.1)


def test_the_third_time_is_a_habit():
    days = np.arange(35 * 1440) / 1440
    found = by_minute(cycling_load(35) * (days % 7 < 6.5), detector=["habits"])
    assert [round(alert["day"], 1) for alert in found] == [6.6, 13.6]


def test_it_remembers_four_weeks_and_then_forgets():
    def alerts(again):
        days = np.arange((again + 1) * 1440) / 1440
        warmth = sum(np.maximum(1 - np.abs(days - at - 0.3) / 0.2, 0) for at in (1, again))
        values = 20 + 0.1 * noise(len(days)) + 5 * warmth
        return [round(alert["day"]) for alert in by_minute(values, detector=["habits"])]

    assert (alerts(28), alerts(32)) == ([], [32])


def test_it_is_careful_while_its_memory_is_young():
    def is_found(day):
        values = noise((day + 1) * 1440) + 0.65 * (np.arange((day + 1) * 1440) >= day * 1440)
        return bool(by_minute(values, detector=["habits"]))

    assert (is_found(1), is_found(3), is_found(20)) == (False, False, True)


def test_the_streams_settings_reach_it():
    values = FAULTS["slipped probe"][0]
    assert by_minute(values, detector=["habits"], min_change={"value": 8}) == []
    normal, high = (
        by_minute(FAULTS["slowly warming"][0], detector=["habits"], sensitivity=level)[0]["day"]
        for level in ("normal", "high")
    )
    assert high < normal


def test_a_counter_that_stops_is_found_by_its_rate():
    [alert] = later(by_minute(np.cumsum(FAULTS["dead compressor"][0]), stuck=False))
    assert alert["message"].startswith("s rate has been off for")


def test_input_with_no_times_counts_rows():
    [alert] = alerts_of(FAULTS["dead compressor"][0], detector=["habits"])
    assert re.search(
        r"off for \d+ samples; its longest rest in [\d,]+ samples was 50", alert["message"]
    )


def test_a_stray_reading_or_a_slight_record_is_an_outlier_on_request():
    stray, slight = ROOM + 15.0 * (MINUTES == 15_000), ROOM.copy()
    slight[15_000:15_003] = ROOM.max() + np.array([0.8, 1.0, 0.9])
    for values in (stray, slight):
        assert later(by_minute(values)) == []
        alert = by_minute(values, detector=["habits"], outliers=True)[-1]
        assert alert["event_type"] == "outlier" and abs(alert["day"] * DAY - 15_000 * 60) < 300


@pytest.mark.parametrize("every", [1, 10, 60])
@pytest.mark.parametrize("size", [15, -15])
def test_a_brief_peak_far_beyond_four_weeks_is_told_until_it_is_a_habit(every, size):
    values, at = daily_swing(26)[::every], np.array([10.4, 14.7, 19.2, 23.6])
    for row in (at * 1440 / every).astype(int):
        values[row : row + 1 + (every < 60)] += size * np.array([1, 0.7])[: 1 + (every < 60)]
    found = later(
        by_minute(values, times=MIDNIGHT + 60.0 * every * np.arange(len(values)), lives=True)
    )
    changes = [alert for alert in found if alert["event_type"] == "change"]
    assert [alert["day"] for alert in changes] == pytest.approx(at[:2], abs=0.1)
    peak = values[int(at[0] * 1440 / every)]
    assert changes[0]["notify"] and changes[0]["message"].startswith(f"s reached {peak:g}, far ")
    assert [alert["outcome"] for alert in found if "outcome" in alert] == ["back", "back"]


@pytest.mark.parametrize("hours", [2, 24])
def test_a_sensor_that_is_read_only_every_few_hours(hours, caplog):
    values = 20 + noise(400) + 30 * (np.arange(400) >= 350)
    times = MIDNIGHT + 3600.0 * hours * np.arange(400)
    found = by_minute(values, times=times, detector=["habits"], outliers=True)
    assert any(350 <= a["sample"] < 356 and a["event_type"] == "change" for a in found)
    assert not caplog.records


def test_a_weekday_load_is_learned_and_its_death_is_found():
    days = np.arange(46 * 1440) / 1440
    at_work = (days % 7 < 5) & (np.abs(days % 1 - 0.55) < 0.2) & (days < 37)
    found = by_minute(np.round(100 + 400 * at_work + 3 * noise(len(days))), detector=["habits"])
    assert [round(alert["day"]) for alert in found] == [6, 13, 42]


@pytest.mark.parametrize("spells", [[(10, 13), (20, 23), (32, 36)], [(10, 24), (24.8, 36)]])
def test_a_long_failure_is_news_each_time(spells):
    days = np.arange(36 * 1440) / 1440
    is_dead = np.any([(days > start) & (days < stop) for start, stop in spells], axis=0)
    found = by_minute(cycling_load(36) * ~is_dead, detector=["habits"])
    assert [a["day"] for a in found] == pytest.approx([start for start, _ in spells], abs=0.2)


@pytest.mark.parametrize("factor", [2, 3])
def test_a_load_that_draws_more_while_it_runs(factor):
    [alert] = later(by_minute(FRIDGE * np.where(SINCE, factor, 1)))
    assert 10.25 < alert["day"] < 10.35


def test_what_drifted_during_an_outage_is_no_step():
    for start in range(8 * 1440, 9 * 1440, 180):
        heard = (start > MINUTES) | (start + 180 <= MINUTES)
        times = MIDNIGHT + 60.0 * MINUTES[heard]
        assert later(by_minute(ROOM[heard], times=times, stale=False)) == []


def test_a_period_adds_no_alert_to_a_load_that_keeps_it_only_roughly():
    at_work = (DAYS % 7 < 5) & (np.abs(DAYS % 1 - 0.55) < 0.2)
    office = np.round(100 + 400 * at_work + 3 * noise(len(DAYS)))
    for values, period in ((office, "1d"), (FRIDGE, "1h")):
        assert by_minute(values, period=period) == by_minute(values)


@pytest.mark.parametrize("seed", range(3))
def test_noise_with_glitches_stays_quiet_after_its_first_days_are_forgotten(seed):
    glitches = np.random.default_rng(seed).random(50_000) < 0.001 * seed
    values = np.where(glitches, 85.0, 20 + 0.1 * noise(50_000, seed=seed))
    assert by_minute(values, detector=["habits"]) == []


@pytest.mark.parametrize(("hours", "seed"), [(1, 0), (2, 0), (3, 1), (6, 10), (12, 5), (24, 6)])
@pytest.mark.parametrize("size", [4, 8])
def test_a_slow_sensor_raises_its_step_once_and_nothing_when_that_becomes_normal(hours, seed, size):
    rows = np.arange(1500 // min(hours, 2))
    values = noise(len(rows), seed=seed) + size * (rows >= 300)
    [alert] = by_minute(values, times=MIDNIGHT + 3600.0 * hours * rows)
    assert 300 <= alert["sample"] < 330
