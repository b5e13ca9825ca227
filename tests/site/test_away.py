"""An empty house is expected, and what goes wrong in it is still told."""

import numpy as np
import pytest

from support.house import DAY, House, compressor, during, freezer, minutes, of_type, room, told
from support.signals import MIDNIGHT
from support.site import on_the_phone

AT = minutes(25, 10)
IS_AWAY, GOES_WRONG = during(AT, 14, 20), during(AT, 17, 20)
IS_UP = (AT % DAY > 420) & ~IS_AWAY
CHANCE = np.random.default_rng(7).random(len(AT))
EMPTY = {
    "temperature": room(AT) - np.interp(AT / DAY, [14, 15, 20, 20.3], [0, 6, 6, 0]),
    "power": 40 + compressor(AT) + np.round(900 * CHANCE**3) * IS_UP,
    "flow": np.round(30 * CHANCE) * (CHANCE > 0.5) * IS_UP,
    "co2": np.round(400 + 10 * room(AT) * IS_UP * 3 + 20 * CHANCE),
}
FAULTS = {
    "a leak": ("flow", EMPTY["flow"] + (6 + CHANCE).round(1) * GOES_WRONG),
    "a frost": ("temperature", EMPTY["temperature"] - 12 * GOES_WRONG),
    "a power cut": ("power", EMPTY["power"] * ~GOES_WRONG),
    "a dead compressor": ("power", compressor(AT) * ~GOES_WRONG),
    "a thaw": ("temperature", freezer(AT) + 15 * GOES_WRONG),
    "a silence": ("co2", np.where(GOES_WRONG, np.nan, EMPTY["co2"])),
}


def holiday(folder, name, values, **settings):
    at_home = AT < 14 * DAY
    with House(folder, **settings) as house:
        house.send(AT[at_home], **{name: values[at_home]})
        assert "away until" in house.command("away", "_agent", **{"for": "6d"})["message"]
        house.restart()
        assert house.status["shed.a"]["away_until"]
        return on_the_phone(house.send(AT[~at_home], **{name: values[~at_home]}))


@pytest.mark.long
@pytest.mark.parametrize("name", EMPTY)
def test_an_empty_house_and_its_owners_return_are_quiet(tmp_path, name):
    assert of_type(told(AT, **{name: EMPTY[name]}), "change", "stuck", since=14)
    assert holiday(tmp_path, name, EMPTY[name]) == []


@pytest.mark.long
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_still_told(tmp_path, fault):
    first = holiday(tmp_path, *FAULTS[fault])[0]
    day = (np.datetime64(first["time"][:-1]).astype(float) / 1000 - MIDNIGHT) / 86_400
    assert 17 <= day < 17.3


def test_a_limit_still_holds(tmp_path):
    assert (
        holiday(tmp_path, "temperature", EMPTY["temperature"], below=15)[0]["condition"] == "below"
    )


def test_a_room_that_stays_cold_after_the_return_is_told(tmp_path):
    values = room(AT) - np.interp(AT / DAY, [14, 15], [0, 6])
    assert "not back to normal" in holiday(tmp_path, "temperature", values)[0]["message"]


@pytest.mark.parametrize(
    "fields", [{}, {"until": "soon"}, {"until": "2001-01-01"}, {"for": "9999d"}, {"until": 5}]
)
def test_a_bad_end_is_refused(tmp_path, fields):
    with House(tmp_path) as house:
        house.send(AT[:5], t=room(AT)[:5])
        reply = house.command("away", **fields)
        assert not reply["ok"] and ("until" in reply["message"] or "for" in reply["message"])
