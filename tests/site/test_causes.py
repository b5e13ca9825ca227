"""Incidents with one cause are one message, and one at the end."""

import numpy as np
import pytest

from support.house import House, during, freezer, minutes, of_type, room
from support.site import on_the_phone, replay_site

AT = minutes(14, 20)
ROOMS = [f"zigbee__room{number}" for number in range(5)]


@pytest.fixture
def site(cli, tmp_path):
    def play(change, extra="", **others):
        config = tmp_path / "agent.toml"
        config.write_text(f'[[stream]]\nname = "zigbee"\ntopic = "zigbee2mqtt/+"\n{extra}')
        rooms = {name: {"temperature": change(n, room(AT, n))} for n, name in enumerate(ROOMS)}
        return replay_site(cli, tmp_path, AT, "--config", config, **rooms, **others)

    return play


def silent(values, first, last):
    return np.where(during(AT, first, last), np.nan, values)


def test_a_dead_gateway_is_named_and_its_members_carry_its_id(site):
    found = site(lambda n, values: silent(values, 10, 10.5))
    loss, back = on_the_phone(found)
    assert (loss["stream"], loss["kind"], len(loss["members"])) == ("_agent", "gateway", 5)
    assert "zigbee2mqtt" in loss["message"] and loss["day"] < 10.15
    assert (back["incident"], back["outcome"]) == (loss["id"], "back") and back["day"] >= 10.5
    own = [one for one in found if one["stream"] != "_agent"]
    assert len(own) == 10 and {one["cause"] for one in own} == {loss["id"]}


def test_a_device_that_does_not_return_with_its_gateway_is_told_by_itself(site):
    found = site(lambda n, values: silent(values, 10, 10.5 if n else 12))
    _, _, left, end = on_the_phone(found)
    assert (left["stream"], left["event_type"]) == ("zigbee.room0", "reminder")
    assert 10.5 < left["day"] < 10.7 and "has sent nothing for 1" in left["message"]
    assert (end["event_type"], end["incident"]) == ("recovered", left["incident"])


def test_one_dead_device_is_no_dead_gateway(site):
    loss, _ = on_the_phone(site(lambda n, values: values if n else silent(values, 10, 11)))
    assert (loss["stream"], loss["event_type"]) == ("zigbee.room0", "stale") and "cause" not in loss


def test_rooms_that_fall_together_are_one_message_with_one_set_of_reminders(site):
    phone = on_the_phone(site(lambda n, values: values - 12 * during(AT, 10, 12)))
    assert {one["stream"] for one in phone} == {"_agent"}
    assert (phone[0]["kind"], len(phone[-1]["members"])) == ("together", 5)
    assert [one["event_type"] for one in phone].count("reminder") in (2, 3)
    assert len(phone) <= 6 and phone[-1]["outcome"] == "back"


def test_faults_that_are_days_apart_have_no_cause(site):
    found = site(lambda n, values: values - 12 * during(AT, 10 + 2 * n, 10.5 + 2 * n))
    assert len(of_type(found, "change")) == 2 and not any("cause" in one for one in found)


@pytest.mark.long
def test_a_limit_that_joins_later_is_told_all_the_same(site):
    fall = np.interp(AT / 1440, [10, 10.01, 10.3], [0, 8, 14])
    extra = "[stream.per_device.room3]\nbelow = 9"
    phone = on_the_phone(site(lambda n, values: values - fall, extra))
    [limit] = [one for one in phone if "condition" in one]
    assert (limit["stream"], limit["cause"]) == ("zigbee.room3", phone[0]["id"])


@pytest.mark.long
def test_a_new_sites_first_sights_are_one_message_a_day_but_a_warm_freezer_is_not_held(site):
    cold = {"temperature": freezer(AT) + 12 * during(AT, 4.5)}
    found = site(lambda n, values: values + 6 * during(AT, 4 + n / 10), zigbee__freezer=cold)
    first, thaw, digest = [one for one in on_the_phone(found) if one["day"] < 5.9]
    assert first["kind"] == "learning" and "room0" in first["message"]
    assert thaw["stream"] == "zigbee.freezer" and thaw["day"] < 4.6
    assert digest["day"] - first["day"] >= 1 and "room4" in digest["message"]


@pytest.mark.parametrize("crashes", [False, True])
def test_a_cause_and_what_it_holds_survive_a_restart_and_take_an_ack(tmp_path, crashes):
    at = minutes(1, 1)

    def send(rows, offset):
        for device in "abc":
            house.send(at[rows], device, t=room(at)[rows] + offset)

    with House(tmp_path, above=30, detector=["limits"], stuck=False) as house:
        send(slice(20), 0)
        send(slice(20, 23), 20)
        assert house.alerts == []
        house.restart(crashes=crashes)
        house.agent.tick()
        [cause] = on_the_phone(house.alerts)
        assert (cause["severity"], len(cause["members"])) == ("critical", 3)
        house.restart(crashes=crashes)
        assert house.command("ack", "_agent")["ok"]
        assert house.agent.answer({})["site"][0]["state"] == "acknowledged"
        send(slice(23, 600), 20)
        send(slice(600, 700), 0)
        _, ending = on_the_phone(house.alerts)
        assert (ending["incident"], ending["recovers"]) == (cause["id"], "site")


def test_two_hundred_limits_at_once_are_one_message_and_none_is_lost(tmp_path):
    at = minutes(1, 1)[:3]
    with House(tmp_path, above=5, detector=["limits"], stuck=False) as house:
        for rows in (slice(2), slice(2, 3)):
            for number in range(200):
                house.send(at[rows], f"d{number}", t=room(at)[rows])
        house.restart()
    assert len(of_type(house.alerts, "change", since=0)) == 200
    assert [one["kind"] for one in on_the_phone(house.alerts)] == ["together"]


def test_a_hook_that_spoils_a_field_loses_no_alert(tmp_path):
    (tmp_path / "hook.py").write_text(
        "from edge_agent import hookimpl\n@hookimpl\n"
        "def edge_agent_enrich_alert(alert): return {'change_time': 'yesterday'}\n"
    )
    at = minutes(1, 1)[:3]
    with House(tmp_path, ["hook.py"], above=5) as house:
        house.see = house.alerts.append
        assert [one["notify"] for one in house.send(at, t=room(at))] == [True]
