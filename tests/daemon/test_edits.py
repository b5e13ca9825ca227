"""An edit of the config costs only the channels whose readings it changes, as `check` foretells."""

import pytest

from edge_agent.config.meaning import other_meaning
from edge_agent.config.sample import toml_value
from support.house import DAY, House, compressor, freezer, minutes, of_type, room

PAST, NEXT = minutes(3), 3 * DAY + minutes(0.5)


@pytest.fixture
def house(tmp_path):
    with House(tmp_path) as house:
        for device in "ab":
            house.send(PAST, device, freezer=freezer(PAST), room=room(PAST))
        house.restart()
        yield house


def foretold(cli, house, **edit):
    lines = (f"{key} = {toml_value(value)}" for key, value in (house.table | edit).items())
    (config := house.folder / "agent.toml").write_text("[[stream]]\n" + "\n".join(lines))
    return cli("check", config).out


def days_learned(house):
    channels = house.status["shed.b"]["watched"]
    return {one["name"]: round(one["seconds_learned"] / 86_400) for one in channels}


@pytest.mark.parametrize(
    "edit",
    [
        {"ignore": ["voltage"]},
        {"channels": ["freezer", "room", "door"]},
        {"missing": [-1]},
        {"warmup": 32},
        {"topic": "#"},
        {"format": "json"},
        {"unit": "°C"},
        {"scale": {"voltage": 0.1}, "offset": 0},
        {"above": 30},
    ],
    ids=lambda edit: next(iter(edit)),
)
def test_a_harmless_edit_costs_nothing(cli, house, edit):
    assert "all that has been learned is kept" in foretold(cli, house, **edit)
    house.edit(**edit)
    assert days_learned(house) == {"freezer": 3, "room": 3}
    [change] = of_type(house.send(NEXT, freezer=freezer(NEXT) + 20, room=room(NEXT)), "change")
    assert change["channels"] == ["freezer"]


@pytest.mark.parametrize("edit", [{"scale": {"room": 1.8}}, {"offset": {"room": 32}}])
def test_a_new_meaning_costs_that_channel_alone_and_can_be_taken_back(cli, house, edit):
    [key] = edit
    words = f"shed.b: room loses 3 days of learning, since `{key}` has changed"
    assert words in foretold(cli, house, **edit) and "freezer loses" not in foretold(
        cli, house, **edit
    )
    house.edit(**edit)
    assert house.send(NEXT, "b", freezer=freezer(NEXT), room=room(NEXT)) == []
    house.restart()
    assert days_learned(house) == {"freezer": 3, "room": 0}
    house.edit(**{key: None})
    assert days_learned(house) == {"freezer": 3, "room": 3}


def test_a_channel_that_is_left_out_is_not_missed_and_keeps_its_learning(cli, house):
    house.send(NEXT, "b", freezer=freezer(NEXT), room=room(NEXT) + 20)
    assert "room is not watched" in foretold(cli, house, ignore=["room"])
    house.edit(ignore=["room"])
    assert house.alerts[-1]["message"] == "shed.b room is no longer watched" and not house.open
    later = NEXT + DAY / 2
    assert house.send(later, "b", freezer=freezer(later), room=room(later)) == []
    assert list(days_learned(house)) == ["freezer"]
    house.edit(ignore=None)
    assert days_learned(house)["room"] == 3


def test_another_topic_is_another_device(cli, tmp_path):
    with House(tmp_path, topic="shed/+") as house:
        house.send(PAST, value=room(PAST))
        house.restart()
        assert "since `topic` has changed" in foretold(cli, house, topic="barn/+")
        assert "shed is not in it" in foretold(cli, house, name="barn")
        house.edit(topic="barn/+")
        assert house.status == {}


def test_only_the_register_that_was_edited_has_a_new_meaning():
    old, new = (
        {
            "registers": [
                {"name": "volts", "address": 0, "scale": scale},
                {"name": "amps", "address": 1},
            ]
        }
        for scale in (1, 0.1)
    )
    assert [other_meaning(old, new, name) for name in ("volts", "amps")] == ["registers", ""]


def test_a_detector_with_new_options_knows_its_habits_at_once(cli, tmp_path):
    past, later = minutes(12, 5), 12 * DAY + minutes(3, 5)
    edit = {"detector": [{"use": "habits", "sensitivity": "normal"}]}
    with House(tmp_path, detector=["habits"]) as house:
        house.send(past, power=compressor(past), room=room(past))
        house.restart()
        assert "habits must learn again" in foretold(cli, house, **edit)
        house.edit(**edit)
        watts = compressor(later) * (later < 14 * DAY)
        [change] = of_type(house.send(later, power=watts, room=room(later)), "change")
    assert "power has been off" in change["message"] and change["sample"] < 14.2 * DAY / 5
