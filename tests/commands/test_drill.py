"""What a drill says would be told is what the real pipeline tells, and nothing else."""

import json
import os
import pty
import subprocess
import sys
import tomllib
import tracemalloc

import numpy as np
import pytest

from edge_agent import codec
from edge_agent.cli.main import main
from support import house
from support.house import House, minutes
from support.manual import code_blocks
from support.signals import (
    MIDNIGHT,
    alerts_of,
    by_minute,
    correlated,
    cycling_load,
    daily_swing,
    noise,
    write_csv,
)

BLIND = """
import random
from edge_agent import Detector, Event, Wiring, hookimpl

class Blind(Detector):
    name, seen = "blind", 0

    def update(self, times, values):
        first, self.seen = self.seen, self.seen + len(times)
        return [Event(n, max(n - 10, 0)) for n, time in enumerate(times, first) if {when}]

    def get_state(self):
        return {state}

    def set_state(self, state):
        self.seen = state["seen"]

    @classmethod
    def wiring(cls, given):
        return Wiring(gate={gate})

@hookimpl
def edge_agent_detectors():
    return [Blind]
"""
OWN_FAULT = """
from edge_agent import Fault, Injury, hookimpl

class Mine(Fault):
    name = "mine"

    def injuries(self, channel):
        yield Injury(f"doubles as a {{channel.kind}}", lambda times, values: {spoil})

@hookimpl
def edge_agent_faults():
    return [Mine]
"""


def recording(folder, name="s", every=1, **channels):
    times = MIDNIGHT + 60 * every * np.arange(len(next(iter(channels.values()))))
    return write_csv(folder / f"{name}.csv", time=times.astype(int), **channels)


@pytest.fixture
def drill(cli):
    def run(*arguments):
        done = cli("drill", *arguments, "--json", "--jobs", 1)
        assert done.code == 0, done.err
        lines = [json.loads(line) for line in done.out.splitlines()]
        assert all((one["after_seconds"] is not None) == bool(one["found"]) for one in lines)
        return {(one["channel"], one["fault"]): one for one in lines}

    return run


def minute_of(result):
    return round((np.datetime64(result["began"][:-1]).astype(float) / 1000 - MIDNIGHT) / 60)


def test_a_fault_is_told_just_when_a_replay_of_it_is(drill, tmp_path):
    watts = cycling_load(14)
    results = drill(recording(tmp_path, power=watts), "--fault", "stops", "--fault", "draws")
    for words, factor in (("stops", 0), ("draws 50% more", 1.5), ("draws 50% less", 0.5)):
        result, start = results["power", words], minute_of(results["power", words])
        spoiled = np.append(watts[:start], np.round(factor * watts[start:]))
        first = next(one for one in by_minute(spoiled) if one["sample"] >= start)
        assert result["after_seconds"] == 60 * (first["sample"] - start)
        assert result["detector"] == first["detector"] and result["alerts_a_week"] == 0


def test_the_setting_that_it_names_catches_what_was_missed(drill, tmp_path):
    watts = cycling_load(14)
    results = drill(recording(tmp_path, power=watts), "--min-change", 200, "--fault", "draws")
    missed = results["power", "draws 50% more"]
    assert missed["found"] is False and missed["setting"] == "min_change = 40.0"
    start = minute_of(missed)
    spoiled = np.append(watts[:start], np.round(1.5 * watts[start:]))
    assert not by_minute(spoiled, min_change=200)
    first = next(
        one for one in by_minute(spoiled, **tomllib.loads(missed["setting"])) if one["notify"]
    )
    assert missed["setting_after_seconds"] == 60 * (first["sample"] - start)


def test_a_drift_that_no_detector_tells_gets_a_limit_beyond_health(drill, tmp_path):
    room = daily_swing(30)[::10]
    results = drill(recording(tmp_path, every=10, temperature=room), "--fault", "drifts")
    [(key, limit)] = tomllib.loads(results["temperature", "warms 0.2 a day"]["setting"]).items()
    assert key == "above" and room.max() < limit < room.max() + 2
    assert results["temperature", "warms 2 a day"]["value"] > room.mean()


@pytest.mark.long
def test_the_faults_suit_each_kind_of_channel(drill, tmp_path):
    at = minutes(4, 5)
    channels = {"power": house.compressor(at), "temp": house.freezer(at)}
    channels |= {"litres": np.cumsum(np.round(5 + noise(len(at)))), "leak": ["false"] * len(at)}
    results = drill(recording(tmp_path, every=5, **channels))
    kinds = {name: {r["kind"] for (c, _), r in results.items() if c == name} for name in channels}
    assert {name: own - {"dropouts"} for name, own in kinds.items()} == {
        "power": {"stops", "runs", "draws"},
        "temp": {"runaway", "steps", "drifts", "swings", "noise"},
        "litres": {"use"},
        "leak": {"states"},
    }
    assert results["leak", 'becomes "true"']["after_seconds"] == 0
    assert results["temp", "warms towards 20, quickly at first"]["found"]
    assert results["litres", "counts 3 times as much"]["found"]
    assert 600 <= results[None, "goes silent"]["after_seconds"] <= 3600


@pytest.mark.long
def test_a_fault_keeps_to_what_its_sensor_can_read(drill, tmp_path):
    at = minutes(12, 10)
    wind = np.round(350 + 25 * correlated(len(at), 0.9)) % 360
    humidity = np.minimum(np.round(88 + 6 * np.sin(at / 229) + noise(len(at))), 100)
    results = drill(recording(tmp_path, every=10, wind_dir=wind, humidity=humidity))
    values = [one["value"] for (name, _), one in results.items() if name == "humidity"]
    assert 0 <= min(filter(None, values)) < 70 and max(filter(None, values)) <= 100
    turned = results["wind_dir", "turns by 180°"]
    start = minute_of(turned) // 10
    spoiled = np.append(wind[:start], (wind[start:] + 180) % 360)
    alerts = alerts_of(spoiled, times=MIDNIGHT + 60 * at, names=["wind_dir"])
    assert turned["after_seconds"] == 600 * (alerts[0]["sample"] - start)


def test_a_wide_file_prices_a_setting_on_all_its_channels_and_names_the_unwatched(
    cli, drill, tmp_path
):
    channels = {f"c{n}": np.round(20 + noise(1500, seed=n), 2) for n in range(4)}
    channels["c2"][300:340] += 9
    file = recording(tmp_path, door=["open", "closed"] * 750, **channels)
    flags = "--channel", "c0", "--fault", "steps", "--sensitivity", "low"
    cured = {one["setting"]: one for one in drill(file, *flags).values() if one["setting"]}
    assert {setting.split()[0] for setting in cured} >= {"sensitivity", "above"}
    for setting, result in cured.items():
        own = {"sensitivity": "low"} | tomllib.loads(setting)
        values, times = np.column_stack(list(channels.values())), MIDNIGHT + 60 * np.arange(1500)
        opened = [
            one for one in alerts_of(values, times=times, **own) if one["event_type"] == "change"
        ]
        assert result["setting_alerts_a_week"] == pytest.approx(
            len(opened) * 10_080 / 1499, abs=0.01
        )
    assert "Not watched, so no fault in them is told: door" in cli("drill", file, *flags).out


@pytest.mark.long
def test_a_relation_is_tried_within_a_file_and_across_a_site(drill, tmp_path):
    wind = np.round(8 + 3 * correlated(30 * 48, 0.97), 1)
    power = np.round(40 * wind + 5 * noise(len(wind), seed=1))
    together = recording(tmp_path, every=30, wind=wind, power=power)
    assert drill(together, "--fault", "parts")["power", "stops following wind"]["found"]
    apart = recording(tmp_path, "mast", 30, wind=wind), recording(tmp_path, "mill", 30, power=power)
    result = drill(*apart, "--site", "--fault", "parts")["power", "stops following mast wind"]
    assert result["found"] and result["detector"] == "relations"


def test_what_the_readings_are_too_coarse_for_is_not_judged(drill, tmp_path):
    results = drill(recording(tmp_path, every=60, t=daily_swing(20)[::60]), "--fault", "swings")
    [hunting] = [one for (_, words), one in results.items() if "wobbles" in words]
    assert hunting["found"] is None and "60 min apart are too coarse" in hunting["verdict"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("when", "state", "gate"),
    [
        ("n % 97 == 96", '{"seen": self.seen}', False),
        ("n % 1500 == 1499", "None", False),
        ("time // 600 % 50 == 0", '{"seen": self.seen}', False),
        ("random.Random(str((len(times), n))).random() < 0.01", "None", False),
        ("n % 20 == 19", '{"seen": self.seen}', True),
    ],
)
def test_a_detector_that_reads_no_value_finds_next_to_nothing(drill, tmp_path, when, state, gate):
    (plugin := tmp_path / "blind.py").write_text(BLIND.format(when=when, state=state, gate=gate))
    at = minutes(12, 10)
    file = recording(tmp_path, every=10, t=house.room(at), power=house.compressor(at))
    found = [
        one["found"] for one in drill(file, "--plugin", plugin, "--detector", "blind").values()
    ]
    assert len(found) > 20 and found.count(True) <= (3 if "random" in when else 0)


def test_a_plugin_adds_a_fault_and_a_wrong_one_is_named(cli, drill, tmp_path):
    file, plugin = recording(tmp_path, t=np.round(20 + noise(600), 2)), tmp_path / "mine.py"
    plugin.write_text(OWN_FAULT.format(spoil="2 * values"))
    [result] = drill(file, "--plugin", plugin, "--fault", "mine").values()
    assert (result["fault"], result["found"]) == ("doubles as a level", True)
    for spoil, words in (("values[1:]", "must return"), ("1 / 0", "ZeroDivisionError")):
        plugin.write_text(OWN_FAULT.format(spoil=spoil))
        done = cli("drill", file, "--plugin", plugin, "--fault", "mine")
        assert done.code == 1 and "doubles as a level" in done.err and words in done.err


@pytest.mark.long
def test_the_report_is_in_words_and_plots_whatever_the_workers(cli, tmp_path):
    file = recording(tmp_path, a=np.round(20 + noise(900), 2), b=np.round(noise(900, seed=1), 2))
    flags = "--fault", "steps", "--fault", "dropouts"
    alone = cli("drill", file, *flags, "--jobs", 1, "--plot", tmp_path / "report.svg")
    assert alone.out == cli("drill", file, *flags, "--jobs", 2).out
    assert "Untouched, its 15 h raised no alert." in alone.out and "Still learning" in alone.out
    assert "goes silent" in (tmp_path / "report.svg").read_text()
    assert "nunc" in cli("drill", file, *flags, "--compare", "--jobs", 1).out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "give a recording"),
        (["FILE", "--fault", "stop"], "did you mean"),
        (["FILE", "--channel", "nope"], "no channel 'nope'"),
        (["FILE", "--fault", "use"], "none of those faults suits"),
        (["SHORT"], "at least 256 rows"),
        (["agent.toml"], "name one stream"),
    ],
)
def test_a_wrong_request_names_its_cause(cli, tmp_path, arguments, words):
    files = {
        "FILE": recording(tmp_path, t=noise(300)),
        "SHORT": recording(tmp_path, "x", t=noise(50)),
    }
    done = cli("drill", *(files.get(one, one) for one in arguments))
    assert done.code == 2 and words in done.err


def test_a_terminal_gets_a_progress_bar(tmp_path):
    reader, terminal = pty.openpty()
    start = "from edge_agent.cli import main, progress; progress.QUIET_SECONDS = 0; main.main()"
    command = [sys.executable, "-c", start, "drill", recording(tmp_path, t=noise(300))]
    subprocess.run(
        [*command, "--fault", "steps"], stderr=terminal, stdout=subprocess.PIPE, check=True
    )
    assert b"drill [" in os.read(reader, 4096)
    for end in (reader, terminal):
        os.close(end)


@pytest.fixture
def running(tmp_path, monkeypatch):
    """A house whose agent answers for `agent.toml`, as over its socket."""
    config = tmp_path / "agent.toml"
    config.write_text('[[stream]]\nname = "shed"\ntopic = "+"\n')
    with House(tmp_path) as home:
        monkeypatch.setattr(
            "edge_agent.cli.agent_client.ask", lambda _, asked: home.agent.answer(asked)
        )
        yield home, config


@pytest.mark.long
def test_a_running_stream_is_drilled_as_its_future_would_go_and_is_left_alone(drill, running):
    (home, config), at = running, minutes(14, 2)
    past = at[at < 10 * house.DAY]
    home.send(past, power=house.compressor(past))
    live, told = home.agent.groups["shed"].streams["shed.a"], len(home.alerts)
    before = codec.encode(live.stream.get_state())
    results = drill(config, "shed.a", "--fault", "stops", "--fault", "dropouts")
    assert codec.encode(live.stream.get_state()) == before and len(home.alerts) == told
    stopped, coming = results["power", "stops"], at[len(past) :]
    start = minute_of(stopped)
    [first, *_] = home.send(coming, power=house.compressor(coming) * (coming < start))
    assert abs(stopped["after_seconds"] / 60 - (2 * first["sample"] - start)) < 60
    assert results[None, "goes silent"]["found"]
    while_dead = drill(config, "shed.a", "--fault", "dropouts").values()
    assert all("it is not healthy now" in one["verdict"] for one in while_dead)


def test_a_memory_that_has_no_cycle_in_its_readings_says_that_it_is_too_coarse(drill, running):
    (home, config), at = running, minutes(4, 1 / 4)
    home.send(at, power=np.round(900 + 9 * noise(len(at))) * (at % 400 < 90))
    results = drill(config, "shed.a", "--fault", "stops", "--fault", "runs")
    assert all(one["found"] or "too coarse" in one["verdict"] for one in results.values())
    assert results["power", "stops"]["found"]


def test_a_fast_stream_that_was_off_for_a_month_is_drilled_on_its_latest_readings(drill, running):
    home, config = running
    at = np.arange(3000) / 6000
    home.send(at, level=noise(3000))
    home.send(at[:300] + 30 * house.DAY, level=noise(300, seed=1))
    tracemalloc.start()
    results = drill(config, "shed.a", "--fault", "steps")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert results and peak < 200e6


@pytest.mark.long
def test_the_quick_benchmark_finds_no_less_than_it_has(capsys):
    assert main(["drill", "--benchmark", "--quick", "--json", "--jobs", "1"]) == 0
    results = [json.loads(line) for line in capsys.readouterr().out.splitlines()]
    delays = [one["after_seconds"] for one in results if one["found"]]
    assert len(results) >= 50 and len(delays) >= 44 and np.median(delays) <= 4 * 3600
    assert sum(one["notified_after_seconds"] is not None for one in results) >= 44
    assert sum({one["stream"]: one["alerts_a_week"] for one in results}.values()) <= 0.5


def test_the_manuals_fault_runs(drill, tmp_path):
    [example] = code_blocks("docs/reference/plugin-api.md", "py")
    (plugin := tmp_path / "faults.py").write_text(example)
    results = drill(recording(tmp_path, t=noise(900)), "--plugin", plugin, "--fault", "clips")
    assert [one["found"] for one in results.values()][1:] == [True]
