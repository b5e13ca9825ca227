"""Calm is no fault, and a freeze is one in any unit."""

import numpy as np
import pytest

from support.house import DAY, compressor, during, minutes, of_type, room, told
from support.signals import correlated

AT = minutes(22, 5)


def test_a_dry_spell_is_no_freeze():
    rains = np.any([during(AT, day, day + 0.15) for day in (0.4, 1.3, 2.2, 6.5, 18)], axis=0)
    tips = np.random.default_rng(0).integers(0, 3, len(AT)) * rains
    assert not of_type(told(AT, rain=100 + np.cumsum(tips)), "stuck")


def test_whole_percent_may_hold_through_a_calm_day_but_not_for_good():
    swing = np.where(during(AT, 12, 12.7), 0.2, 1.2) * (room(AT) - 20)
    humidity = np.where(during(AT, 17), 48, np.round(47 + swing))
    [stuck] = of_type(told(AT, humidity=humidity), "stuck")
    assert 17 < stuck["day"] < 21.1


def test_a_freeze_at_zero_is_judged_alike_in_both_scales():
    celsius = np.where(during(AT, 12), 0, room(AT) - 20)
    [in_c], [in_f] = (
        of_type(told(AT, temperature=values), "stuck") for values in (celsius, 1.8 * celsius + 32)
    )
    assert 12 < in_c["day"] == in_f["day"] < 12.5


@pytest.mark.parametrize("offset", [0, 32])
def test_a_sensor_that_reads_no_lower_is_stuck_there_only_once(offset):
    frost = sum(day / 3 * np.exp(-((AT / DAY - day - 0.75) ** 2) * 2) for day in (8, 12, 16, 19))
    values = np.maximum(room(AT) - 18 - frost, 0) + offset
    assert len(of_type(told(AT, temperature=values), "stuck")) == 1


def test_an_empty_home_wakes_nobody_and_a_fridge_that_stops_does():
    home_at = np.random.default_rng(2).uniform(0.4, 0.95, 22)[(AT // DAY).astype(int)]
    fridge, is_evening = compressor(AT) + 20, home_at * DAY < AT % DAY
    cooking = np.random.default_rng(1).uniform(800, 2000, len(AT)) * is_evening
    [away] = of_type(told(AT, power=fridge + cooking * ~during(AT, 15, 19)), "change", since=15)
    assert (away["severity"], away["notify"]) == ("info", False)
    for stops_at in np.linspace(15, 15.06, 4):
        values = compressor(AT) * ~during(AT, stops_at)
        assert of_type(told(AT, power=values), "change", since=15)[0]["notify"]


def test_a_shower_after_a_drought_is_not_critical():
    at = minutes(46, 15)
    rains = np.any([during(at, day, day + 0.2) for day in (0.7, 2.2, 5.1, 9.4, 17, 19, 44)], axis=0)
    found = told(at, rain=np.round(0.2 * np.random.default_rng(1).poisson(2, len(at)) * rains, 1))
    assert "critical" not in {alert["severity"] for alert in found}


@pytest.mark.parametrize("seed", range(4))
def test_whole_percent_that_wanders_between_a_few_steps_is_no_load(seed):
    at = minutes(40, 10)
    weather = 1.5 * correlated(len(at), 0.9977, seed) + 0.25 * (room(at) - 20)
    found = told(at, humidity=np.round(62 + weather))
    assert not any("has stayed" in alert["message"] for alert in found)


def test_a_day_that_spans_a_step_or_two_is_calm_and_not_dull():
    at = minutes(24, 60)
    swing = np.where(during(at, 17), 0.4, 4) * (room(at) - 20)
    weather = 3 * np.sin(at / 1300) * ~during(at, 17)
    assert told(at, {"detector": ["profile"]}, humidity=np.round(50 + swing + weather)) == []


def test_a_meter_that_all_but_stands_still_is_not_critical():
    at = minutes(20, 5)
    use = (1 + compressor(at) / 10) * ~during(at, 14) + 0.002 * room(at)
    found = of_type(told(at, energy=1000 + np.cumsum(use)), "change", "stuck", "worsened")
    assert found and "critical" not in {alert["severity"] for alert in found}


def washer(at, seed):
    """About every other day, for an hour and a half."""
    rng = np.random.default_rng(seed)
    starts = [day + rng.uniform(0.3, 0.8) for day in range(40) if rng.random() < 0.5 or day < 3]
    is_on = np.any([during(at, start, start + 0.06) for start in starts], axis=0)
    return np.round(is_on * rng.normal(900, 30, len(at)))


@pytest.mark.parametrize("seed", range(3))
def test_a_load_that_is_used_now_and_then_is_quiet_until_it_stays_on(seed):
    at = minutes(32, 5)
    found = told(at, power=np.where(during(at, 30), 900 + room(at), washer(at, seed)))
    first, *_ = [one for one in of_type(found, "change", "worsened", since=8) if one["notify"]]
    assert 30 < first["day"] < 30.3


@pytest.mark.parametrize("start", [10, 10.5])
def test_half_a_day_that_is_missing_does_not_leave_the_rest_low_or_high(start):
    at = minutes(13, 20)
    at = at[~during(at, start, start + 0.5)]
    assert of_type(told(at, value=room(at)), "change") == []
