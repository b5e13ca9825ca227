"""An incident's life, its severity, limits, and what is quiet after `normal`."""

import gzip
from itertools import islice

import numpy as np
import pytest

import firmware_sim
from edge_agent import UserError, codec
from edge_agent.incidents.writer import AlertWriter
from edge_agent.stream import Stream
from support.schemas import check_alert
from support.signals import MIDNIGHT, alerts_of, by_minute, daily_swing, noise, step, stream_config

DAY = 1440


def story(alerts):
    """Less the reminders, which `test_reminders.py` is about."""
    told = (alert for alert in alerts if alert["event_type"] != "reminder")
    return [(a["event_type"], a.get("outcome") or a["severity"]) for a in told]


def pulse(samples, start, stop, size):
    return step(samples, start, size) - step(samples, stop, size)


def test_a_step_that_is_undone_is_one_incident():
    opening, back, ending = alerts_of(noise(900) + pulse(900, 300, 600, 8), lives=True)
    assert story([opening, back, ending]) == [
        ("change", "warning"),
        ("change", "info"),
        ("recovered", "back"),
    ]
    assert opening["id"] == opening["incident"] == back["incident"] == ending["incident"]
    assert ending["recovers"] == "change" and 600 < ending["sample"] < 640


@pytest.mark.parametrize(("size", "severity"), [(1.5, "info"), (6, "warning"), (40, "critical")])
def test_severity_goes_by_how_far_it_is_beyond_its_habits(size, severity):
    values = noise(10 * DAY + 200) + step(10 * DAY + 200, 10 * DAY, size)
    change, review = alerts_of(values, review=True, lives=True, detector=["robobayes"])
    assert change["severity"] == review["severity"] == severity


@pytest.mark.parametrize("days", [0.4, 8])
def test_while_it_is_young_only_a_limit_is_critical_and_a_thaw_is_never_accepted(days):
    values = noise(20 * DAY) + step(20 * DAY, round(days * DAY), 40)
    assert set(story(by_minute(values, lives=True))) == {("change", "warning")}
    assert story(by_minute(values, lives=True, above=20))[0] == ("change", "critical")


@pytest.mark.parametrize("seed", range(6))
def test_a_small_step_that_stays_is_not_taken_to_be_back(seed):
    found = alerts_of(noise(3000, seed=seed) + step(3000, 1000, 1.5), lives=True)
    assert story(found) == [("change", "info"), ("recovered", "accepted")]
    assert found[1]["sample"] - found[0]["sample"] == pytest.approx(DAY, abs=10)


def test_noise_that_calms_down_recovers():
    found = alerts_of(noise(1200) * (1 + pulse(1200, 400, 800, 6)), lives=True)
    assert story(found)[0] == ("change", "warning") and ("recovered", "back") in story(found)
    assert len({alert["incident"] for alert in found}) == 1


@pytest.mark.parametrize("phase", [0, 1234, 50_000])
def test_a_fridge_that_stays_dead_grows_worse_once_and_recovers_when_it_runs(phase):
    samples = list(
        islice(firmware_sim.fridge(MIDNIGHT + phase, range(10 * DAY, 11 * DAY)), 12 * DAY)
    )
    watts, times = [one.values["power"] for one in samples], [one.time for one in samples]
    found = by_minute(watts, times=times, lives=True)
    assert story(found) == [("change", "warning"), ("worsened", "critical"), ("recovered", "back")]
    assert 11 * DAY < found[-1]["sample"] < 11 * DAY + 240


def test_a_slow_rise_grows_worse_by_its_distance():
    rise = np.maximum(np.arange(12 * DAY) - 10 * DAY, 0) / 120
    found = by_minute(daily_swing(12) + rise, lives=True)
    assert story(found) == [("change", "warning"), ("worsened", "critical")]


def test_a_silence_and_a_freeze_are_incidents_too():
    values = np.where((np.arange(900) > 300) & (np.arange(900) < 500), 0.5, noise(900))
    times = MIDNIGHT + np.arange(900.0) + 5000 * (np.arange(900) > 700)
    stuck, thaw, stale, back = alerts_of(values, times=times, lives=True)
    assert (stuck["severity"], thaw["incident"], thaw["recovers"]) == (
        "warning",
        stuck["id"],
        "stuck",
    )
    assert (stale["severity"], back["incident"], back["recovers"]) == (
        "warning",
        stale["id"],
        "stale",
    )


@pytest.mark.parametrize(("key", "sign"), [("above", 1), ("below", -1)])
def test_a_limit_alerts_at_the_third_reading_with_no_warm_up(key, sign):
    values = sign * np.array([-18, -18, -18, -5, -5, -5, -5, -18, -18, -18.0])
    change, ending = alerts_of(values, lives=True, review=True, unit="°C", **{key: -12 * sign})
    assert (change["sample"], change["change_sample"], change["detector"]) == (5, 3, "limits")
    assert (change["severity"], change["awaits_review"]) == ("critical", False)
    assert f"{key} its limit of {-12 * sign}" in change["message"]
    assert (ending["sample"], ending["incident"]) == (9, change["id"])


def test_limits_by_channel_pass_over_glitches_and_wait_if_told_to():
    values = np.column_stack([np.where(np.arange(60) % 20 == 5, 99, 0.0), step(60, 30, 9)])
    settings = {"names": ["a", "b"], "times": MIDNIGHT + 60.0 * np.arange(60)}
    assert alerts_of(values, above={"a": 5}, **settings) == []
    [change] = alerts_of(values, above=5, limit_for="10m", **settings)
    assert (change["channels"], change["sample"], change["change_sample"]) == (["b"], 40, 30)


@pytest.mark.parametrize(
    "edge",
    [0.3 * noise(3000), 0.1 * (-1.0) ** np.arange(3000), 0.2 * np.sin(np.arange(3000) / 8)],
    ids=["noise", "alternating", "swing"],
)
def test_a_limit_does_not_flap_at_the_edge(edge):
    assert story(alerts_of(edge - 12, above=-12, lives=True)) == [("change", "critical")]


def test_a_cycle_that_crosses_a_limit_stays_open_after_the_second_time():
    values = -14 + 3 * np.sin(np.arange(3000) * 2 * np.pi / 60)
    assert len(story(by_minute(values, above=-12, lives=True))) == 3


def test_a_step_past_a_limit_and_back_is_one_change():
    found = alerts_of(0.2 * noise(900) - 18 + pulse(900, 300, 600, 9), above=-12, lives=True)
    assert [(a["event_type"], a["sample"]) for a in found[:1]] == [("change", 302)]
    assert story(found) == [("change", "critical"), ("recovered", "back")]


def test_limits_that_contradict_each_other_are_refused():
    with pytest.raises(UserError, match="below: must be less than `above`"):
        stream_config(above={"t": 1}, below=2)


class Answered:
    """A stream that is saved and resumed before each feed, and whose user answers."""

    def __init__(self, **settings):
        self._config = stream_config(review=False, stale=False, **settings)
        self._writer, self.alerts = AlertWriter("a", "s", "o", None, True), []
        self.stream = Stream(self._config, self._writer, own_times=True)
        self.stream.add_channel("value")

    def feed(self, values, times=None):
        state = codec.decode(codec.encode(self.stream.get_state()))
        self.stream = Stream(self._config, self._writer, own_times=True)
        self.stream.set_state(state)
        if times is None:
            times = MIDNIGHT + 60.0 * (self.stream.rows + np.arange(len(values)))
        found = list(map(check_alert, self.stream.feed(times, np.array(values)[:, None])))
        self.alerts += found
        return found

    def normal(self):
        last = [a for a in self.alerts if a["event_type"] in ("change", "stuck")][-1]["incident"]
        stream = self.stream
        incident = stream.reporter.incidents.by_id(last)
        return stream.reporter.answers.call_normal(incident, stream.last_row, stream.last_time)[0]


def bump(size, rows=100, seed=1):
    return noise(rows + 400, seed=seed) + pulse(rows + 400, 200, 200 + rows, size)


@pytest.mark.parametrize("answered_at", [250, 500], ids=["while open", "afterwards"])
@pytest.mark.parametrize("pause", [0, 1200])
@pytest.mark.parametrize("settings", [{}, {"above": 5}], ids=["change", "limit"])
@pytest.mark.parametrize(
    ("later", "is_told"),
    [
        (bump(9), False),
        (bump(10, 130), False),
        (bump(30), True),
        (bump(9, 600), True),
        (bump(-9), True),
    ],
    ids=["the like", "a little more", "larger", "longer", "the other way"],
)
def test_after_normal_the_like_is_quiet_and_others_are_not(
    answered_at, settings, later, is_told, pause
):
    stream, first = Answered(**settings), bump(9, seed=0)
    stream.feed(first[:answered_at])
    assert story(stream.normal()) == [("recovered", "accepted")] * (answered_at == 250)
    assert stream.feed(first[answered_at:]) == [] == stream.stream.reporter.incidents.open
    found = stream.feed([*noise(pause, seed=2), *later, *noise(pause * 2, seed=3)])
    if settings and later.max() > 5:  # No answer to an earlier incident weakens a limit.
        is_told, third_reading = True, len(first) + pause + 202
        assert (found[0]["detector"], found[0]["sample"]) == ("limits", third_reading)
    assert [a["event_type"] for a in found[:1]] == ["change"] * is_told
    assert not is_told or story(found)[-1] == ("recovered", "back")


def test_without_normal_the_like_is_told():
    assert (
        story(Answered().feed([*bump(9, seed=0), *noise(1200), *bump(9)])).count(
            ("change", "warning")
        )
        == 2
    )


def test_an_incident_that_was_called_normal_and_then_grows_much_larger_is_told_again():
    stream = Answered()
    stream.feed(noise(400) + step(400, 300, 8))
    stream.normal()
    [change] = stream.feed(noise(200, seed=1) + 8 + step(200, 100, 30))
    assert (change["change_sample"], change["incident"]) == (500, change["id"])


def defrost(rows=120):
    return 60 * np.sin(np.linspace(0, np.pi, rows)) ** 2 + noise(rows, seed=3)


@pytest.mark.parametrize("settings", [{}, {"above": 10}], ids=["change", "limit"])
@pytest.mark.parametrize("answered_at", [35, 60])
def test_a_defrost_that_is_answered_on_its_way_hides_no_failure(settings, answered_at):
    def answered():
        stream = Answered(**settings)
        stream.feed([*noise(10 * DAY), *defrost()[:answered_at]])
        stream.normal()
        return stream

    unplugged = 120 - (120 - defrost()[answered_at]) * np.exp(-np.arange(DAY) / 120)
    assert story(answered().feed(unplugged + noise(DAY, seed=4)))[0] == ("change", "critical")
    stream = answered()
    assert stream.feed([*defrost()[answered_at:], *noise(DAY, seed=5)]) == []
    again = stream.feed([*defrost(), *noise(300, seed=7)])
    assert story(again) == [("change", "critical"), ("recovered", "back")] * bool(settings)
    mild_and_lasting = noise(2 * DAY, seed=6) + step(2 * DAY, DAY, 15)
    assert stream.feed(mild_and_lasting)[0]["event_type"] == "change"


def test_a_limit_that_was_called_normal_and_stays_passed_is_told_again():
    stream = Answered(above=5)
    stream.feed([9.0] * 5)
    stream.normal()
    assert stream.feed(noise(200) + 9) == []
    assert story(stream.feed(noise(200) + 9)) == [("change", "critical")]


def test_a_freeze_that_was_called_normal_is_quiet_at_that_value_only():
    stream, frozen = Answered(), lambda value, rows: [*noise(300), *[value] * rows, *noise(9)]
    stream.feed(frozen(0.5, 100))
    stream.normal()
    assert stream.feed(frozen(0.5, 500)) == []
    assert stream.feed(frozen(0.25, 2500))[0]["event_type"] == "stuck"


@pytest.mark.parametrize("name", ["modelled-freezer-a", "fridge-a"])
def test_normal_on_field_recordings(shared, name):
    """A defrost, or an unplugged hour or three, on days 9 and 12; and on day 15 a real fault."""
    rows = gzip.decompress((shared / f"data/field/{name}.csv.gz").read_bytes()).decode().split()
    stamps, cells = zip(*(row.split(",") for row in rows[1:]), strict=True)
    times = np.array(stamps, "datetime64[s]").astype(float)
    values, hours = np.array(cells, dtype=float), (times - times[0]) / 3600
    for start, length, size in ((9 * 24, 3, 10), (12 * 24, 3, 10), (15 * 24, 20, 25)):
        during = (hours >= start) & (hours < start + length)
        values[during] = values[during] + size if "freezer" in name else 0

    def alerts_by_day(*, is_answered):
        stream, counts = Answered(), []
        for first, last in ((0, 8.9), (8.9, 10), (10, 11.9), (11.9, 13), (13, 16)):
            part = (hours >= 24 * first) & (hours < 24 * last)
            counts.append(
                sum(a["id"] == a.get("incident") for a in stream.feed(values[part], times[part]))
            )
            if is_answered and last == 10:
                stream.normal()
        return [counts[1], *counts[3:]]

    assert (alerts_by_day(is_answered=False), alerts_by_day(is_answered=True)) == (
        [1, 1, 1],
        [1, 0, 1],
    )
