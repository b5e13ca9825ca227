"""A channel that gives no values is told by name, unless that keeps to the clock."""

import numpy as np
import pytest

from support.house import DAY, HOUR, during, freezer, minutes, of_type, room, sun, told

AT = minutes(10)


@pytest.mark.parametrize(
    "sent", [np.nan, np.inf, -127, -9999, -999.9, 65535, -3276.8, -2147483648, 85, -500]
)
def test_a_probe_with_no_reading_is_told_by_name_and_passes_no_limit(sent):
    values = np.where(during(AT, 7, 9), sent, freezer(AT))
    limits = {"above": {"temperature": -12}, "below": {"temperature": -30}}
    stale, back = told(AT, limits, temperature=values, light=room(AT))
    assert (stale["event_type"], stale["channels"], stale["notify"]) == (
        "stale",
        ["temperature"],
        True,
    )
    assert 7 < stale["day"] < 7.1 and f"its last was {values[7 * 144 - 1]:g}" in stale["message"]
    assert (f"such as {sent:.10g}" in stale["message"]) == np.isfinite(sent)
    assert (back["day"], back["outcome"], back["incident"]) == (9, "back", stale["id"])


@pytest.mark.parametrize(
    ("name", "usual", "sent"), [("humidity", 50, 255), ("ph", 7, 99), ("co2", 600, 0)]
)
def test_what_no_such_sensor_gives_is_no_reading(name, usual, sent):
    at = minutes(12)
    values = np.where(during(at, 10), sent, usual * room(at) / 20)
    [stale] = told(at, **{name: values})
    [change] = of_type(told(at, other=values), "change")
    assert stale["event_type"] == "stale" and change["severity"] == "critical"


@pytest.mark.parametrize(
    "channel",
    [
        {"total": np.minimum(9500 + AT // 10, 9999)},
        {"power": 85.0 * (AT % 400 < 200)},
        {"temperature": np.where(AT % 400 < 200, 70, 85.0)},
        {"humidity": 10 * room(AT)},
    ],
    ids=["counts up to it", "is no temperature", "gets that hot", "is in tenths"],
)
def test_a_true_reading_that_looks_like_a_code_is_kept(channel):
    assert of_type(told(AT, **channel), "stale", since=0) == []


def test_a_probe_that_is_broken_from_the_start_is_told_and_an_empty_column_is_not():
    late = np.where(during(AT, 5), room(AT), np.nan)
    [stale] = told(AT, probe=np.full(len(AT), -127.0), late=late, other=room(AT, 1))
    assert stale["channels"] == ["probe"] and stale["day"] < 0.1


def test_a_few_failed_readings_and_a_field_that_seldom_comes_are_no_absence():
    rows, chance = np.arange(len(AT)), np.random.default_rng(0).random(len(AT))
    gaps = {"flaky": rows % 100 > 93, "daily": rows % 144 > 0, "random": chance > 0.2}
    channels = {name: np.where(gap, np.nan, room(AT)) for name, gap in gaps.items()}
    assert of_type(told(AT, **channels), "stale", since=0) == []


def test_a_field_that_seldom_comes_is_missed_by_its_own_pace():
    hourly = np.where((AT % HOUR > 0) | during(AT, 7), np.nan, room(AT, 1))
    [stale] = told(AT, room=room(AT), battery=hourly)
    assert stale["channels"] == ["battery"] and 7.15 < stale["day"] < 7.4


def test_channels_that_stop_together_are_one_alert_and_one_end():
    channels = {n: np.where(during(AT, 6, 7), np.nan, room(AT, i)) for i, n in enumerate("abcd")}
    stale, back = told(AT, **channels, e=room(AT, 9))
    assert stale["channels"] == back["channels"] == list("abcd")


def test_a_silence_of_the_device_is_not_also_told_of_each_channel():
    heard = AT[~during(AT, 6, 7)]
    found = told(heard, a=np.where(during(heard, 7, 7.02), np.nan, room(heard)), b=room(heard, 1))
    assert [alert["message"].split(" for ")[0] for alert in of_type(found, "stale")] == [
        "s has sent nothing"
    ]


@pytest.mark.parametrize(("fails", "within"), [(15.5, 0.1), (15.9, 0.6)], ids=["noon", "night"])
def test_an_absence_that_comes_every_night_is_a_habit_and_hides_no_failure(fails, within):
    at = minutes(18)
    power = np.where((sun(at) == 0) | during(at, fails), np.nan, sun(at))
    *nights, failure = of_type(told(at, power=power, grid=room(at)), "stale", since=0)
    assert [int(alert["day"]) for alert in nights] == [0, 1]
    assert fails < failure["day"] < fails + within


@pytest.mark.parametrize("is_whole", [True, False], ids=["device", "channel"])
@pytest.mark.parametrize(
    ("days", "count"),
    [((5, 9.3, 12, 20.6, 24.1, 26), 6), ((4, 10, 16, 22), 4), ((4, 11, 18, 25), 2)],
    ids=["odd times", "every six days", "weekly"],
)
def test_an_outage_becomes_a_habit_only_if_it_keeps_to_the_clock(is_whole, days, count):
    at = minutes(28)
    is_out = np.any([during(at, day, day + 0.4) for day in days], axis=0)
    heard, values = (
        (at[~is_out], room(at)[~is_out]) if is_whole else (at, np.where(is_out, np.nan, room(at)))
    )
    found = of_type(told(heard, a=values, b=room(heard, 1)), "stale")
    assert [alert["day"] for alert in found] == pytest.approx(days[:count], abs=0.1)


def test_a_device_that_slows_down_for_good_is_soon_left_in_peace():
    at = np.append(minutes(5, 1), 5 * DAY + minutes(10, HOUR))
    assert 1 <= len(of_type(told(at, value=room(at)), "stale")) <= 4


def test_a_probe_that_comes_back_wild_is_not_back():
    values = np.where(during(AT, 7, 8), np.nan, room(AT) + 30 * during(AT, 8))
    found = told(AT, value=values)
    assert [alert["event_type"] for alert in found[:2]] == ["stale", "change"]
    assert len({alert["incident"] for alert in found}) == 1 and not of_type(found, "recovered")
