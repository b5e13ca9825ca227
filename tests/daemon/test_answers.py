"""Every command on every kind of incident."""

import numpy as np
import pytest

from support.house import DAY, HOUR, House, freezer, minutes, room

PAST = minutes(4)
#: What the freezer gives from then on, and the settings under which that is an incident.
KINDS = {
    "change": (lambda at: freezer(at) + 30, {}),
    "limit": (lambda at: freezer(at) + 30, {"above": {"freezer": -12}, "detector": ["limits"]}),
    "stuck": (lambda at: np.full(len(at), -18.25), {}),
    "absent": (lambda at: np.full(len(at), np.nan), {}),
}


class Trouble(House):
    def __init__(self, folder, kind):
        self._fault, settings = KINDS[kind]
        super().__init__(folder, remind=["2h"], remind_severity="warning", **settings)
        self.send(PAST, freezer=freezer(PAST), room=room(PAST))
        self.now = 4 * DAY
        self.go_on(8)
        [self.incident] = self.open

    def go_on(self, hours, *, is_mended=False):
        at = self.now + minutes(hours / 24)
        self.now += hours * HOUR
        found = self.send(at, freezer=(freezer if is_mended else self._fault)(at), room=room(at))
        return [alert["event_type"] for alert in found]


@pytest.fixture(params=KINDS)
def house(request, tmp_path):
    with Trouble(tmp_path, request.param) as trouble:
        yield trouble


def test_ack_stops_the_reminders_and_teaches_nothing(house):
    assert "reminder" in house.go_on(3) and house.command("ack")["ok"]
    house.restart()
    assert house.go_on(12) == [] and house.status["shed.a"]["open"][0]["state"] == "acknowledged"
    assert house.go_on(60, is_mended=True) == ["recovered"] and not house.command("ack")["ok"]
    house.go_on(16)
    assert house.open and "reminder" in house.go_on(3)


def test_normal_ends_it_and_undo_brings_it_back(house):
    assert house.command("normal")["ok"] and house.alerts[-1]["outcome"] == "accepted"
    house.restart(crashes=True)
    assert house.go_on(3) == [] and not house.open and not house.status["shed.a"]["open"]
    assert "told again" in house.command("undo")["message"]
    assert list(house.open.values()) == [{"freezer"}] and house.incident not in house.open
    assert "nothing of shed.a has been called normal" in house.command("undo")["message"]
    assert house.go_on(40, is_mended=True)[-1] == "recovered" and not house.open


def test_undo_of_what_is_over_makes_its_like_news_again(house):
    house.go_on(60, is_mended=True)
    assert house.command("normal")["ok"] and house.command("undo", id=house.incident)["ok"]
    assert house.status["shed.a"]["called_normal"] == 0
    house.go_on(16)
    assert house.open


def test_forget_ends_it_and_the_device_stays_gone(house):
    assert not house.command("forget", "shed")["ok"] and house.command("forget")["ok"]
    assert (house.alerts[-1]["outcome"], house.open) == ("forgotten", {})
    house.restart(crashes=True)
    assert house.status == {}


def test_what_a_snooze_has_held_is_told_once_and_as_it_is_now(tmp_path):
    with House(tmp_path, above=-12) as house:
        house.send(PAST, value=freezer(PAST))
        house.command("snooze")
        at = 4 * DAY + minutes(2)
        assert house.send(at, value=np.linspace(-11, 20.5, len(at))) == []
        house.command("snooze", **{"for": 0})
    [notified] = [alert for alert in house.alerts if alert["notify"]]
    assert house.alerts[0]["id"] == notified["incident"]
    assert all(alert["message"].endswith("ago, and is at 20.5") for alert in house.alerts)


@pytest.mark.parametrize("house", ["limit", "absent"], indirect=True)
def test_relearn_lets_no_limit_or_absence_go(house):
    house.command("relearn")
    house.go_on(0.5)
    assert list(house.open.values()) == [{"freezer"}]


def test_relearn_does_not_put_off_a_limit_that_waits(tmp_path):
    with House(tmp_path, above=5, limit_for="1h") as house:
        house.send(minutes(50 / DAY), value=np.full(5, 9.0))
        house.command("relearn")
        [change] = house.send(np.array([50.0, 60]), value=np.full(2, 9.0))
    assert change["detector"] == "limits"


def test_after_ack_a_limit_is_told_and_repeated(tmp_path):
    with Trouble(tmp_path, "change") as house:
        house.command("ack")
        house.edit(above={"freezer": 0})
        assert house.go_on(3) == ["change", "reminder"] and house.alerts[-2]["notify"]


def test_status_says_how_old_each_value_is(tmp_path):
    with Trouble(tmp_path, "absent") as house:
        stream = house.status["shed.a"]
    gone, well = stream["watched"]
    assert (stream["state"], gone["is_missing"], well["is_missing"]) == ("stale", True, False)
    assert gone["age_seconds"] == pytest.approx(8 * 3600, abs=60) and well["age_seconds"] < 60
    assert "freezer has given no value for 8 h" in stream["open"][0]["now"]
