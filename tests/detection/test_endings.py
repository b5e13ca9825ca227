"""An incident ends when its channel does its usual things again, and not before."""

from itertools import islice

import numpy as np
import pytest

import firmware_sim
from support.house import (
    DAY,
    compressor,
    day_of,
    during,
    freezer,
    minutes,
    of_type,
    room,
    sun,
    told,
)
from support.signals import MIDNIGHT, noise

AT = minutes(18, 5)
RUNNING = np.round(room(AT) * 4)
THAW = 38 * (1 - np.exp(-np.maximum(AT - 10 * DAY, 0) / 300))
#: The healthy readings, and those from day 10 to day 13.
FAULTS = {
    "dead": (compressor(AT), 0 * AT),
    "dead but for standby": (compressor(AT) + room(AT) / 20, room(AT) / 20),
    "labours, then dies": (compressor(AT), RUNNING * during(AT, 10, 11)),
    "dies, then sticks on": (compressor(AT), RUNNING * during(AT, 11)),
    "thaws": (freezer(AT), freezer(AT) + THAW),
    "thaws, then the probe fails": (
        freezer(AT),
        np.where(AT < 11 * DAY, freezer(AT) + THAW, -9999),
    ),
    "freezes, then jumps": (room(AT), np.where(AT < 11 * DAY, 20.5, 21)),
    "passes through its band": (room(AT), room(AT) + np.interp(AT / DAY, [11, 12], [12, -12])),
    "dark": (sun(AT), 0 * AT),
    "reads five times too high": (sun(AT), 5 * sun(AT)),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_one_incident_that_its_repair_ends(name):
    healthy, faulty = FAULTS[name]
    found = told(AT, value=np.where(during(AT, 10, 13), faulty, healthy))
    first, *others = of_type(found, "change", "stuck", "stale", since=8)
    [ending] = of_type(found, "recovered", since=10)
    assert 10 < first["day"] < 11.6 and 13 <= ending["day"] < 14.5
    assert (ending["outcome"], ending["incident"], ending["notify"]) == (
        "back",
        first["incident"],
        True,
    )
    assert all(one["incident"] == first["incident"] and one["day"] < 13 for one in others)
    assert len(others) <= 2


@pytest.mark.parametrize("name", [name for name in FAULTS if ", then " in name])
def test_a_fault_that_turns_into_another_is_told_again(name):
    healthy, faulty = FAULTS[name]
    found = told(AT, value=np.where(during(AT, 10), faulty, healthy))
    assert any(one["notify"] for one in of_type(found, "change", "stuck", "stale", since=11))
    assert not of_type(found, "recovered", since=10)


LONG = minutes(48, 15)
SINCE = np.maximum(LONG / DAY - 10, 0)


@pytest.mark.parametrize(
    "values",
    [
        freezer(LONG) + 30 * (SINCE > 0),
        freezer(LONG) + 0.4 * SINCE,
        room(LONG) + 3 * (SINCE > 0) + 0.15 * SINCE,
        np.where(SINCE, 20.5, room(LONG)),
        np.where(SINCE, np.nan, room(LONG)),
        np.where(SINCE, 0, sun(LONG)),
        np.where(SINCE, 0, 50 * (compressor(LONG) > 0)) + room(LONG, 4) % 0.3,
    ],
    ids=[
        "critical",
        "growing",
        "creeping on",
        "frozen",
        "without values",
        "dead at 0",
        "dead at standby",
    ],
)
def test_what_is_never_accepted_unasked(values):
    found = told(LONG, value=values)
    assert of_type(found, "change", "stuck", "stale", since=10)
    assert not of_type(found, "recovered", since=10)


def test_the_time_for_which_it_was_frozen_does_not_make_a_change_the_new_normal():
    found = told(LONG, value=np.where(during(LONG, 10.25, 20.6), 19, room(LONG)))
    [ending] = of_type(found, "recovered")
    assert ending["outcome"] == "back" and 20.6 < ending["day"] < 22


def test_a_warning_that_stays_as_it_is_is_accepted_after_a_week():
    change, ending = told(LONG, value=room(LONG) + 3 * (SINCE > 0))
    assert (change["severity"], ending["outcome"]) == ("warning", "accepted")
    assert ending["day"] - change["day"] == pytest.approx(7, abs=0.1)


@pytest.mark.parametrize("sent", [-9999, 20.5, 60])
def test_a_repair_after_five_weeks_opens_nothing_though_the_season_has_moved_on(sent):
    found = told(LONG, value=np.where(during(LONG, 10, 45), sent, room(LONG) + 2 * (SINCE > 0)))
    assert [
        (a["event_type"], a["outcome"]) for a in found if a["day"] >= 45 and "outcome" in a
    ] == [("recovered", "back")]
    assert not of_type(found, "change", "stuck", "stale", since=45)


@pytest.mark.parametrize(("healthy", "faulty"), [(compressor, 0), (freezer, 15)])
@pytest.mark.parametrize(
    ("days", "count"),
    [((10, 14.3, 18.7, 23.2, 28.6), 5), ((10, 11.3, 12.5), 3), ((10, 17, 24), 2)],
    ids=["odd times", "soon again", "weekly"],
)
def test_a_critical_fault_becomes_a_habit_only_if_it_keeps_to_the_clock(
    healthy, faulty, days, count
):
    at = minutes(32, 5)
    is_out = np.any([during(at, day, day + 0.5) for day in days], axis=0)
    found = told(at, value=np.where(is_out, faulty and faulty + room(at, 5) / 20, healthy(at)))
    openings = [one["day"] for one in of_type(found, "change") if one["id"] == one["incident"]]
    assert openings == pytest.approx(days[:count], abs=0.3)


def test_channels_that_fail_together_are_one_incident_and_a_later_one_is_its_own():
    frozen, raised = np.where(during(AT, 10), 20.5, room(AT, 1)), room(AT, 2) + 25 * during(AT, 10)
    found = told(AT, a=frozen, b=raised, c=room(AT, 3) + 25 * during(AT, 13))
    notified = [one for one in of_type(found, "change", "stuck", "worsened") if one["notify"]]
    assert [one["channels"] for one in notified] == [["b"], ["c"]]
    [spread] = of_type(found, "worsened")
    assert spread["incident"] == notified[0]["id"] != notified[1]["incident"]
    assert set(spread["channels"]) == {"a", "b"} and "a has been stuck at 20.5" in spread["message"]


def test_a_freezer_that_is_just_under_its_limit_again_is_not_back():
    warmer = 30 * during(AT, 10, 11) + 4 * during(AT, 11, 13)
    found = told(AT, {"above": -12}, value=freezer(AT) + warmer)
    [ending] = of_type(found, "recovered")
    assert ending["day"] > 13
    assert not any("went above" in one["message"] for one in found if one["day"] > 11.1)


def test_a_critical_fault_that_only_paused_is_told_again_within_hours():
    warmer = np.interp(AT / DAY, [10, 10.05, 11.3, 11.35, 11.6, 11.7], [0, 4, 4, 0, 0, 4])
    found = told(AT, value=freezer(AT) + warmer + 0.7 * np.sin(AT / 500))
    assert [a["event_type"] for a in found if 11.3 < a["day"] < 12.2 and a["notify"]][
        -1
    ] != "recovered"


def test_a_channel_that_crept_along_with_a_fault_opens_nothing_at_its_repair():
    at = minutes(32, 15)
    wear = np.maximum(at / DAY - 12, 0) * during(at, 12, 28)
    found = told(at, shaking=room(at, 1) + 9 * (wear > 0), heat=3 * room(at, 2) + 0.7 * wear)
    assert of_type(found, "change", since=12) and not of_type(found, "change", since=27.9)


@pytest.mark.parametrize("seed", range(4))
def test_noise_that_has_been_told_is_not_told_again_as_steps(seed):
    at = minutes(24, 10)
    scatter = np.random.default_rng(seed).normal(0, 1.2, len(at)) * during(at, 14)
    found = of_type(told(at, value=np.round(room(at) + scatter, 2)), "change", since=14)
    assert found and not any(
        "jumped" in a["message"] or "dropped" in a["message"] for a in found[1:]
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_fault_that_comes_and_goes_at_random_is_not_over_in_a_pause(seed):
    at = minutes(19, 15)
    is_out = during(at, 10, 10.1) | (np.random.default_rng(seed).random(len(at)) < 0.12)
    is_out &= during(at, 10, 14)
    is_out[at.searchsorted(10.15 * DAY)] = is_out[at.searchsorted(10.2 * DAY)] = True
    found = told(at, value=np.where(is_out, 9, room(at)))
    [ending] = of_type(found, "recovered", since=10)
    last = at[is_out][-1] / DAY
    assert ending["outcome"] == "back" and last < ending["day"] < last + 2.2


def test_the_way_back_from_a_glitch_that_a_slow_sensor_held_is_no_step():
    at = minutes(14, 15)
    assert not of_type(told(at, value=np.where(at == 12 * DAY, 14, room(at))), "change")


def test_a_lasting_move_is_told_though_its_channel_has_been_told_as_noisy():
    at = minutes(26, 60)
    scatter = np.random.default_rng(3).normal(0, 1, len(at)) * np.where(during(at, 12), 1, 0.1)
    found = told(at, {"detector": ["nunc"]}, value=20 + scatter + 2.5 * during(at, 18))
    assert [a["kind"] for a in of_type(found, "change")] == ["spread", "level"]


def test_a_probe_that_keeps_dropping_out_ends_up_as_one_incident():
    is_out = during(AT, 10, 14) & (AT % 337 < 110)
    found = told(AT, probe=np.where(is_out, -127, room(AT)), other=room(AT, 1))
    assert len(of_type(found, "stale")) == 3
    *_, ending = of_type(found, "recovered")
    assert ending["outcome"] == "back" and 14.8 < ending["day"] < 15.5


def test_a_cold_boiler_is_not_back_for_being_as_cold_as_its_nights():
    at = minutes(22, 3)
    is_firing = (at % DAY > 360) & (at % DAY < 1320) & ~during(at, 14, 18)
    flow = np.where(is_firing, 55 + 8 * np.sin(at / 5), 18) + room(at) - room(at, 1)
    found = told(at, {"detector": ["profile"]}, flow=np.round(flow, 1))
    [ending] = of_type(found, "recovered")
    assert of_type(found, "change", since=14) and ending["day"] > 18


def test_the_days_of_a_freeze_are_not_told_afterwards_as_calm():
    at = minutes(24, 10)
    found = told(at, value=np.where(during(at, 16, 19.3), 20.5, 3 * room(at) - 40))
    assert of_type(found, "stuck") and not of_type(found, "change", since=19.3)


def test_a_wild_value_after_an_absence_began_when_it_came():
    at = minutes(20, 30)
    values = np.where(during(at, 14, 16), np.nan, np.where(during(at, 16), 100, room(at)))
    changes = of_type(told(at, probe=values, other=room(at, 1)), "change", since=16)
    assert day_of(changes[0], "change_time") == pytest.approx(16, abs=0.03)


@pytest.mark.parametrize("repair", [16.2, 16.6])
def test_what_has_just_been_repaired_is_not_accepted(repair):
    found = told(LONG, value=room(LONG) + 3 * during(LONG, 10, repair))
    assert [alert["outcome"] for alert in of_type(found, "recovered")] == ["back"]


@pytest.mark.long
@pytest.mark.parametrize("second", range(5, 3600, 120))
def test_a_repaired_fridge_is_back_within_hours_whenever_in_the_hour_it_died(second):
    fault = range(7 * DAY, 7 * DAY + 300)
    samples = list(islice(firmware_sim.fridge(MIDNIGHT + second, fault), fault.stop + 300))
    at = np.array([(sample.time - MIDNIGHT) / 60 for sample in samples])
    found = told(at, power=[sample.values["power"] for sample in samples])
    assert [alert["outcome"] for alert in of_type(found, "recovered", since=7)] == ["back"]


def test_a_step_that_overshoots_a_mild_incident_is_no_return():
    at = minutes(15, 2)
    found = told(at, value=room(at) - 1.2 * during(at, 12.1) + 2.4 * during(at, 12.21))
    first, second = of_type(found, "change", since=12)
    assert (first["severity"], second["severity"], second["notify"]) == ("info", "warning", True)
    assert second["day"] < 12.25


@pytest.mark.parametrize("phase", [27, 47])
def test_the_edges_of_a_dip_that_is_over_are_no_restlessness(phase):
    at = minutes(9, 1)
    dip = 0.8 * during(at, 8.375, 8.5417)
    found = told(at + phase, pressure=np.round(3.2 + 0.04 * noise(len(at)) - dip, 2))
    assert [one["event_type"] for one in found if one["day"] > 8] == ["change", "recovered"]
