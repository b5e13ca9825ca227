"""Both "why no alert?" and "why this alert?" get an answer, and it is so."""

import json
import re

import numpy as np
import pytest

from edge_agent import UserError, codec, create_detector
from edge_agent.detection.logbook import BYTES_A_CHANNEL, PAGE_BYTES, EntryKind, Logbook
from edge_agent.explaining.window import window_for
from support import house
from support.house import House, minutes
from support.signals import DAY, MIDNIGHT, cycling_load, noise, send, step, write_csv

HOUR = 3600
TALKER = """
from edge_agent import Bar, Detector, NearMiss, Wiring, hookimpl

class Talker(Detector):
    name = "talker"

    def update(self, times, values):
        for time, value in zip(times, values[:, 0]):
            if value > 5:
                self.note_near_miss(NearMiss(time, {nearness}, "was high for {{}}", (180,)))
        return []

    def describe_bars(self):
        return {bars}

    @classmethod
    def wiring(cls, given):
        return Wiring(input="raw")

@hookimpl
def edge_agent_detectors():
    return [Talker]
"""


def text_of(explanation, title=""):
    sections = (one for one in explanation["sections"] if one["title"].startswith(title))
    return "\n".join(line for one in sections for line in one["lines"])


@pytest.fixture
def replay(cli, tmp_path):
    def run(values, when, *flags):
        times = (MIDNIGHT + 60 * np.arange(len(values))).astype(int)
        file = write_csv(tmp_path / "s.csv", time=times, power=values)
        return cli("replay", file, "--json", "--explain", when, *flags).json

    return run


def rested(extra_minutes):
    """A fridge whose first rest after 02:00 on its seventh day is that much longer."""
    watts, first = cycling_load(8), 6 * 1440 + 120
    end = first + int(np.argmax(np.diff(watts[first:]) > 50)) + 1
    rest = int(np.argmax(watts[:end][::-1] > 0))
    return np.insert(watts, end, np.zeros(extra_minutes)), rest + extra_minutes


def test_a_near_miss_has_the_true_figure_and_the_bar_that_counts(replay):
    watts, rest = rested(40)
    near = replay(watts, "2026-01-11 03:00")
    said, bar = re.search(r"rest of (\d+) min; its bar was (.+?) \(", near["verdict"]).groups()
    assert near["verdict"].startswith("No alert, since nothing reached a bar") and int(said) == rest
    assert f"a rest of more than {bar}" in text_of(near, "What an alert took then")
    minutes_ = float(bar.split()[0]) * (60 if "h" in bar else 1)
    for more, begins in ((-6, "No alert"), (6, "An alert")):
        watts = rested(40 + round(minutes_) - rest + more)[0]
        assert replay(watts, "2026-01-11 03:00")["verdict"].startswith(begins)


def test_an_alert_is_explained_by_its_id_and_in_the_listing(cli, replay, tmp_path):
    watts = rested(200)[0]
    assert "was told later, at" in replay(watts, "2026-01-11 02:50", "--span", "1h")["verdict"]
    *alerts, whole = map(
        json.loads, cli("replay", "--explain", tmp_path / "s.csv", "--json").out.splitlines()
    )
    assert [{k: v for k, v in one.items() if k != "explanation"} for one in alerts] == cli(
        "replay", tmp_path / "s.csv", "--json"
    ).alerts
    [told] = [one for one in alerts if one["event_type"] == "change"]
    assert re.match(
        r"habits found it: by .+ it had a rest of .+ \(past its bar\)", told["explanation"]
    )
    assert told["explanation"] in replay(watts, told["id"])["verdict"]
    assert told["id"] in text_of(whole, "What became")


@pytest.mark.parametrize(
    ("values", "flags", "words"),
    [
        (noise(600), [], "since nothing came near a bar. habits, profile had not learned"),
        (noise(600) + 40 * (np.arange(600) == 400), [], "single stray readings are set aside"),
        (
            noise(600) + step(600, 400, 5),
            ["--min-change", 6],
            r"changed at about 06:(3[5-9]|4[0-5]), but by less than `min_change`",
        ),
        (step(600, 400, 9) - step(600, 402, 9), ["--above", 5], "only in 2 of the 3 readings"),
        (
            step(600, 400, 9) - step(600, 410, 9),
            ["--above", 5, "--limit-for", "1h", "--detector", "limits"],
            "9 min of 60",
        ),
        (np.where(np.arange(600) // 3 == 133, -127, 20 + noise(600) / 9), [], "a few error codes"),
        (np.append(noise(50), [np.nan] * 550), [], "no reading either|gives no|no value"),
    ],
)
def test_each_reason_for_silence_is_named(replay, values, flags, words):
    assert re.search(words, replay(np.round(values, 2), "2026-01-05 07:00", *flags)["verdict"])


def test_a_recording_with_no_times_is_asked_by_row(cli, tmp_path):
    file = write_csv(tmp_path / "s.csv", v=np.round(noise(900) + step(900, 600, 6), 2))
    assert "times what it takes" in cli("replay", file, "--explain", 600).out
    assert cli("replay", file, "--explain", 200).out.splitlines()[1].startswith("No alert")
    assert "give a number of rows" in cli("replay", file, "--explain", "03:00").err
    assert "outside the recording" in cli("replay", file, "--explain", 5000).err


def test_what_was_snoozed_dropped_or_open_already_says_so(tmp_path):
    at, later, last = np.split(minutes(5.5, 5), [1152, 1300])
    with House(tmp_path, stuck=False) as home:
        home.send(at, t=house.freezer(at))
        home.command("snooze", **{"for": "1h"})
        assert not home.send(later, t=house.freezer(later) + 25)
        snoozed = home.agent.explain("shed.a", MIDNIGHT + 4 * DAY)
        assert "but a snooze kept it back" in snoozed["verdict"]
        request = {"explain": "shed.a", "when": home.status["shed.a"]["open"][0]["id"]}
        assert "snooze" in home.agent.answer(request | {"span": 0, "channel": ""})["verdict"]
        home.command("snooze", **{"for": 0})
        assert "Told at" in text_of(home.agent.explain("shed.a", MIDNIGHT + 4 * DAY))
        home.send(last, t=house.freezer(last) + 25)
        going_on = home.agent.explain("shed.a", MIDNIGHT + 5.3 * DAY)
    assert going_on["verdict"].startswith("No new alert. An incident had been told before")
    assert "was at 6 to 8; it is usually at -19 to -17" in text_of(going_on)


def test_a_stage_that_drops_a_finding_gives_its_reason(tmp_path):
    at = minutes(2, 5)
    with House(tmp_path, stale=False) as home:
        home.send(at[(at < 1500) | (at > 2000)], t=house.room(at)[(at < 1500) | (at > 2000)])
        explanation = home.agent.explain("shed.a", MIDNIGHT + 1600 * 60)
    assert "went silent. That was not told, since `stale` is off" in explanation["verdict"]
    assert "was not heard from about" in text_of(explanation, "What it read")


def test_a_silence_that_was_told_before_the_window_is_the_reason(cli, tmp_path):
    at = minutes(2, 1)
    at = at[(at < 1900) | (at > 2500)]
    file = write_csv(tmp_path / "s.csv", time=(MIDNIGHT + 60 * at).astype(int), t=house.room(at))
    verdict = cli("replay", file, "--json", "--explain", "2026-01-06 13:00").json["verdict"]
    assert verdict.startswith("No new alert") and "has sent nothing" in verdict


def test_a_fault_that_spreads_is_not_taken_for_one_that_was_held_back(tmp_path):
    at = minutes(4.2, 2)
    with House(tmp_path) as home:
        faults = {n: house.room(at, n) + 9 * (at > 5800 + 30 * n) for n in range(3)}
        home.send(at, **{f"c{n}": values for n, values in faults.items()})
        became = text_of(home.agent.explain("shed.a", MIDNIGHT + 60 * 5850), "What became")
    assert "part of the open incident" in became and "was raised, but" not in became


def test_a_stream_that_began_just_before_the_hour_has_not_learned_an_hour(tmp_path):
    with House(tmp_path) as home:
        at = 57 + np.arange(100) / 20
        home.send(at, "a", t=20 + noise(100))
        assert "and had about 5 min" in text_of(home.agent.explain("shed.a", None))


def test_a_bad_value_that_has_not_lasted_is_a_near_miss(tmp_path):
    with House(tmp_path, bad={"door": "open"}, limit_for="15m") as home:
        verdicts = []
        for minute, door in enumerate(["shut"] * 5 + ["open"] * 7 + ["shut"] * 3):
            reading = json.dumps({"time": MIDNIGHT + 60 * minute, "door": door})
            home.agent.groups["shed"].message(reading.encode(), ["a"])
            home.agent.tick()
            verdicts.append(home.agent.explain("shed.a", None)["verdict"])
    assert "listed as bad, but only for 4 min of 15 min" in verdicts[9]
    assert "only for 7 min of 15 min" in verdicts[-1] and "bad" not in verdicts[4]


def test_a_hook_that_drops_an_alert_is_named(tmp_path):
    hook = (
        "from edge_agent import hookimpl\n@hookimpl\ndef edge_agent_keep_alert(alert): return False"
    )
    (tmp_path / "hook.py").write_text(hook)
    with House(tmp_path, ["hook.py"], above=5) as home:
        assert not home.send(minutes(1), t=house.room(minutes(1)))
        assert "edge_agent_keep_alert" in home.agent.explain("shed.a", MIDNIGHT)["verdict"]


@pytest.mark.parametrize("crashes", [False, True])
def test_it_survives_a_restart_and_asking_changes_nothing(tmp_path, crashes):
    at = minutes(5, 3)
    with House(tmp_path) as home:
        home.send(at, power=house.compressor(at) * ((at < 6000) | (at > 6200)))
        live = home.agent.groups["shed"].streams["shed.a"]
        home.agent.groups["shed"].save(live)
        state = codec.encode(live.stream.get_state())
        before = home.agent.explain("shed.a", MIDNIGHT + 6100 * 60)
        assert (
            codec.encode(live.stream.get_state()) == state and "past its bar" in before["verdict"]
        )
        home.restart(crashes=crashes)
        assert home.agent.explain("shed.a", MIDNIGHT + 6100 * 60) == before


def test_the_command_asks_a_running_agent_and_a_stopped_one(rig, cli):
    _, subscriber, device, daemon = rig.serial_agent("above = 5\nstale = false")
    send(device, [1, 2, 9, 9, 9])
    [change] = subscriber.wait_for_alerts("change")
    running = cli("explain", daemon.config, "pump", change["id"], "--json").json
    assert change["message"] in running["verdict"] and "3 readings above 5" in text_of(running)
    assert "did you mean" in cli("explain", daemon.config, "pmp").err
    daemon.stop()
    stopped = cli("explain", daemon.config, "pump", "1m", "ago").out
    assert f"{running['verdict']} The agent is not running now." in stopped
    assert "cannot read the time" in cli("explain", daemon.config, "pump", "teatime").err
    assert "warming up" in cli("drill", daemon.config, "pump").err


def test_the_logbook_is_bounded_and_says_from_when_it_knows(tmp_path):
    logbook, rng = Logbook(1.0), np.random.default_rng(0)
    logbook.room = BYTES_A_CHANNEL
    for hour in range(5000):
        logbook.note(
            EntryKind.DETECTOR, 0, "d", "", HOUR * hour, rng.random(), f"read {rng.random()}"
        )
    kept = [one.time for one in logbook.between(0, np.inf)]
    assert len(codec.encode(logbook.get_state(), compress=False)) < 1.2 * (
        logbook.room + PAGE_BYTES
    )
    assert kept == list(range(int(logbook.lost_until) + HOUR, 5000 * HOUR, HOUR))
    at = minutes(40, 5)
    with House(tmp_path) as home:
        home.send(at, power=house.compressor(at))
        assert "no longer kept" in home.agent.explain("shed.a", MIDNIGHT + DAY)["verdict"]
        assert "kept" not in home.agent.explain("shed.a", MIDNIGHT + 35 * DAY)["verdict"]


def test_a_plugin_explains_itself_and_its_mistakes_are_named(cli, replay, tmp_path):
    plugin, values = tmp_path / "talker.py", step(100, 50, 9) - step(100, 53, 9)
    flags = "--plugin", plugin, "--detector", "talker"
    plugin.write_text(TALKER.format(nearness=0.6, bars='[Bar("ten for {}", (600,))]'))
    explanation = replay(values, "2026-01-05 01:00", *flags)
    assert (
        "talker on power: by 00:50 it was high for 3 min (60% of the way)" in explanation["verdict"]
    )
    assert "talker: ten for 10 min." in text_of(explanation)
    plugin.write_text(TALKER.format(nearness=0.6, bars="1 / 0"))
    assert "it cannot say: ZeroDivisionError" in text_of(replay(values, "2026-01-05 01:00", *flags))
    plugin.write_text(TALKER.format(nearness='"near"', bars="[]"))
    assert "FAILED" in replay(values, "2026-01-05 01:00", *flags)["verdict"]


def test_a_bare_detector_keeps_only_its_latest_near_misses():
    limits = create_detector("limits", above=0.0, limit_for=1e9)
    assert not limits.update(np.arange(1000.0), np.ones((1000, 1)))
    assert [one.time for one in limits.noted_near_misses] == list(range(744, 1000))


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        ("", 10, 34),
        ("3:00", 24, 30),
        ("23:00", 20, 26),
        ("last night", 20, 32),
        ("Yesterday", 0, 24),
        ("yesterday 14:30", 11.5, 17.5),
        ("2026-01-05T06:00", 3, 9),
        ("2 hours ago", 29, 35),
        ("120 mins ago", 29, 35),
    ],
)
def test_times_are_read_as_people_give_them(text, first, last):
    window = window_for(text, MIDNIGHT + 34 * HOUR, 0)
    assert window[:2] == (MIDNIGHT + first * HOUR, MIDNIGHT + last * HOUR)


@pytest.mark.parametrize(
    "text", ["25:00", "2026-13-01", "0h ago", "2 months ago", "5", "a" * 20, "9" * 400 + "w"]
)
def test_a_time_that_cannot_be_read_is_an_error(text):
    with pytest.raises(UserError):
        window_for(text, MIDNIGHT, 0)
