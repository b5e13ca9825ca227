"""Devices with settings of their own or a new name, and channels that are worked out."""

import json

import numpy as np
import pytest

from benchmarks.rig import wait_for
from edge_agent import SettingError, UserError
from edge_agent.config.streams import resolve_stream
from edge_agent.registry import installed
from edge_agent.sources.expression import Expression
from support.house import DAY, House, during, freezer, minutes, of_type, room
from support.signals import MIDNIGHT, stream_config
from support.site import replay_site

AT = minutes(8, 10)
BEFORE, THAW = AT < 6 * DAY, freezer(AT) + 14 * during(AT, 6.1)


def test_one_device_has_its_own_limit_and_name_and_the_others_keep_theirs(tmp_path):
    own = {"cold*": {"above": {"t": -12}, "display_name": "Garage freezer"}}
    with House(tmp_path, above=30, per_device=own) as house:
        assert house.send(AT[:9], "hall", t=room(AT)[:9], u=room(AT)[:9]) == []
        first, second = house.send(AT[:9], "cold1", t=room(AT)[:9], u=room(AT)[:9] + 15)
    assert (first["stream"], first["display_name"]) == ("shed.cold1", "Garage freezer")
    assert first["message"].startswith("Garage freezer t ") and "of -12" in first["message"]
    assert "of 30" in second["message"]


@pytest.mark.parametrize(
    ("own", "words"), [({"scale": 2}, "same for all"), ({"abve": 1}, "above"), ({"above": "x"}, "")]
)
def test_a_bad_setting_of_one_device_is_named(own, words):
    with pytest.raises(SettingError, match=f"per_device.a.{next(iter(own))}.*{words}"):
        stream_config(per_device={"a": own})


@pytest.mark.parametrize("has_begun", [False, True])
def test_rename_carries_the_past_and_an_open_incident(tmp_path, has_begun):
    with House(tmp_path, below={"u": 0}) as house:
        [limit] = house.send(AT[BEFORE], "old", t=THAW[BEFORE], u=-room(AT)[BEFORE])[:1]
        if has_begun:
            house.send(AT[~BEFORE][:2], "new", t=THAW[~BEFORE][:2])
        assert house.command("rename", "shed.old", to="shed.new")["ok"]
        house.restart(crashes=True)
        assert list(house.status) == ["shed.new"]
        assert [one["id"] for one in house.status["shed.new"]["open"]] == [limit["id"]]
        found = house.send(AT[~BEFORE][2:], "new", u=-room(AT)[~BEFORE][2:], t=THAW[~BEFORE][2:])
    assert of_type(found, "change")[0]["channels"] == ["t"]


def test_rename_finds_a_stream_whose_table_has_been_renamed(tmp_path):
    with House(tmp_path) as house:
        house.send(AT[BEFORE], t=THAW[BEFORE])
        house.edit(name="barn", topic="barn/+")
        assert house.command("rename", "shed.a", to="barn.b")["ok"]
        assert house.status["barn.b"]["samples"] == BEFORE.sum()


@pytest.mark.parametrize("to", ["shed.a", "loft.a", "shed.x/y", "shed..", 5])
def test_a_bad_new_name_loses_nothing(tmp_path, to):
    with House(tmp_path) as house:
        house.send(AT[:70], t=THAW[:70])
        assert not house.command("rename", to=to)["ok"]
        assert house.status["shed.a"]["samples"] == 70


def packets(*, old_goes_on=False):
    for at, value in zip(AT.tolist(), THAW.tolist(), strict=True):
        ids = {141: value} if at < 6 * DAY else {57: value} | ({141: -18.2} if old_goes_on else {})
        for id, reading in ids.items():
            yield {"time": MIDNIGHT + 60 * at, "model": "TH", "id": id, "channel": 1, "t": reading}


@pytest.mark.parametrize("old_goes_on", [False, True])
def test_a_radio_sensors_new_id_takes_its_past_only_if_the_old_is_silent(
    cli, tmp_path, caplog, old_goes_on
):
    lines = list(map(json.dumps, packets(old_goes_on=old_goes_on)))
    with House(tmp_path, topic="radio", split_by="id", stuck=False) as house:
        for line in lines:
            house.agent.groups["shed"].message(line.encode())
        house.agent.tick()
        assert set(house.status) == ({"shed.141", "shed.57"} if old_goes_on else {"shed.57"})
    assert ("id 57 began just as 141" in caplog.text) != old_goes_on
    (tmp_path / "shed.jsonl").write_text("\n".join(lines))
    replayed = cli("replay", "--json", "--split-by", "id", tmp_path / "shed.jsonl").alerts
    for alerts in (house.alerts, replayed):
        thaws = [one for one in of_type(alerts, "change", since=6) if one["stream"] == "shed.57"]
        assert bool(thaws) != old_goes_on


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a.flow - a.return", 4),
        ("-a.flow + 2 * (a.return - 1) / 4", -5.5),
        ("a.flow - a.return - 1", 3),
        ("mean(a.flow, a.return, 1e0) + abs(-1)", 4),
        ("max('my sensor', sqrt(a.return * 2))", 3),
        ("a.flow / (a.return - 2)", np.nan),
    ],
)
def test_a_formula_is_arithmetic(text, value):
    given = {"a.flow": np.array([6.0]), "a.return": np.array([2.0]), "my sensor": np.array([3.0])}
    np.testing.assert_equal(Expression(text).of(given), [value])


@pytest.mark.parametrize(
    "text",
    ["", "1 + 2", "a +", "a b", "a ** 2", "(a", "exec(a)", "__import__('os')", "(" * 99 + "a"],
)
def test_a_formula_runs_no_code_and_says_what_is_wrong(text):
    with pytest.raises(UserError):
        Expression(text)


def test_a_formula_never_follows_what_it_is_made_from():
    given = {"name": "spread", "formula": "pipe.flow.t - pipe.return.t"}
    table = resolve_stream(given, installed(), live=True).table
    assert sorted(table.never_follows) == ["pipe.flow.t", "pipe.return.t"]


def test_a_formula_over_two_streams_is_watched_in_replay(cli, tmp_path):
    config = tmp_path / "agent.toml"
    config.write_text(
        '[[stream]]\nname = "pipe"\ntopic = "pipe/+"\n'
        '[[stream]]\nname = "spread"\nformula = "pipe.flow.t - pipe.return.t"\nbelow = 3\n'
    )
    back = room(AT) + 14 + 5 * during(AT, 7)
    streams = {"pipe__flow": {"t": room(AT) + 20}, "pipe__return": {"t": back}}
    found = replay_site(cli, tmp_path, AT, "--config", config, **streams)
    [limit] = [one for one in found if "condition" in one]
    assert limit["stream"] == "spread" and 7 < limit["day"] < 7.02


def test_a_formula_is_watched_in_the_daemon_and_status_names_what_is_missing(tmp_path):
    with House(tmp_path) as house:
        formula = {"name": "spread", "formula": "shed.a.t - shed.b.t", "below": 3}
        house.others = [formula]
        house.edit()
        assert house.agent.answer({})["sources"][1]["unknown"] == ["shed.a.t", "shed.b.t"]
        house.send(AT[:9], "a", t=room(AT)[:9] + 1)
        house.send(AT[:9], "b", t=room(AT)[:9])
        wait_for(lambda: house.agent.tick() and house.alerts)
        assert house.alerts[0]["message"].startswith("spread is at 1, below its limit of 3")
