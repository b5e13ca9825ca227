import re
import subprocess
import sys

import numpy as np
import pytest

from support.oracles import epidemic_counts
from support.signals import noise, step, write_csv


@pytest.fixture
def recording(tmp_path):
    times = [f"2026-03-09T10:{i // 60:02}:{i % 60:02}Z" for i in range(400)]
    return write_csv(
        tmp_path / "pump.csv",
        time=times,
        flow=32 + noise(400) - step(400, 250, 7),
        amps=noise(400, seed=1),
    )


def starts(result):
    return [change["change_sample"] for change in result["changes"]]


def test_replay_prints_alerts_with_the_files_times(cli, recording):
    change, review = cli("replay", recording, "--json").alerts
    assert (change["stream"], change["channels"], change["change_sample"]) == (
        "pump",
        ["flow"],
        250,
    )
    assert change["change_time"] == "2026-03-09T10:04:10.000Z"
    assert (review["verdict"], review["interval"]) == ("confirmed", [250, 250])
    assert "pump flow fell from 3" in cli("replay", recording).out


def test_replay_takes_settings_from_flags_and_from_a_config(cli, recording, tmp_path):
    [alert] = cli(
        "replay", recording, "--json", "--detector", "nunc", "--set", "window=40", "--no-review"
    ).alerts
    assert alert["detector"] == "nunc"
    assert cli("replay", recording, "--json", "--min-change", "20").alerts == []
    config = tmp_path / "agent.toml"
    config.write_text(
        '[agent]\nname = "shed"\n'
        '[[stream]]\nname = "p"\ntopic = "t"\nchannels = ["flow"]\nscale = 10'
    )
    change, _ = cli("replay", recording, "--json", "--config", config).alerts
    assert (change["agent"], change["stream"]) == ("shed", "p")
    assert change["before"]["flow"]["mean"] == pytest.approx(320, abs=4)


def test_replay_reads_standard_input(recording):
    command = [sys.executable, "-m", "edge_agent", "replay", "-"]
    done = subprocess.run(command, input=recording.read_bytes(), capture_output=True, check=True)
    assert b"stdin flow fell" in done.stdout


@pytest.mark.parametrize("method", ["bayeschange", "robobayes", "nunc"])
def test_analyze_with_each_method(cli, recording, method):
    assert starts(cli("analyze", recording, "--json", "--use", method).json) == [250]
    assert "1 change in 400 samples of flow, amps" in cli("analyze", recording, "--use", method).out


def test_a_methods_options_are_flags(cli, recording):
    flags = ["--use", "robobayes", "--covariates", "amps", "--threshold", "0.5,0.9"]
    result = cli("analyze", recording, "--json", *flags).json
    assert [entry["changes"] for entry in result["thresholds"]] == [[250], [250]]
    assert np.shape(result["regimes"][1]["coefficients"]) == (2, 1)
    result = cli(
        "analyze", recording, "--json", "--phi", "0.2", "--keep-draws", "--draws", "200"
    ).json
    assert (set(result["traces"]["phi"]), len(result["orders"])) == ({0.2}, 200)


def test_analyze_sees_through_glitches_and_rounding(cli, tmp_path):
    values = np.round(0.3 * noise(500) + step(500, 250, 2))
    values[100] = 85
    file = write_csv(tmp_path / "coarse.csv", value=values)
    result = cli("analyze", file, "--json").json
    assert (starts(result), result["outliers"]) == ([250], [100])
    assert {100, 101} <= set(starts(cli("analyze", file, "--json", "--no-tidy").json))


def test_cluster_takes_columns_or_files(cli, tmp_path):
    series = {
        name: noise(120, seed=at + i) + step(120, at, 8)
        for i, (name, at) in enumerate({"a": 40, "b": 80, "c": 40}.items())
    }
    files = [write_csv(tmp_path / f"{name}.csv", x=y) for name, y in series.items()]
    for arguments in ([write_csv(tmp_path / "all.csv", **series)], files):
        assert cli("cluster", *arguments, "--json").json["clusters"] == [["a", "c"], ["b"]]
    assert "a, c: 1 change" in cli("cluster", *files).out


def test_analyze_an_epidemic(cli, tmp_path):
    counts = epidemic_counts([0.17] * 30 + [0.5] * 30, 0.01, cases=15_000)
    file = write_csv(tmp_path / "cases.csv", day=range(60), cases=counts)
    assert starts(
        cli("analyze", file, "--json", "--model", "epidemic", "--iterations", 300).json
    ) == [30]
    words = cli("analyze", file, "--model", "epidemic").out
    low, high = re.search(
        r"days 30 to 59: infection rate .*, interval (.*) to (.*)", words
    ).groups()
    assert 0.4 < float(low) < 0.5 < float(high) < 0.6


def test_the_reference_recordings_with_no_tuning(cli, shared):
    groups, epidemics = shared / "vectors/two-groups.csv", shared / "data/epidemic"
    assert starts(cli("analyze", groups, "--columns", "a", "--json").json) == [50, 150]
    assert cli("cluster", groups, "--json").json["clusters"] == [["a", "b", "c"], ["d", "e"]]
    [day] = starts(cli("analyze", epidemics / "one.csv", "--model", "epidemic", "--json").json)
    assert abs(day - 130) <= 3
    assert cli("cluster", epidemics / "three.csv", "--model", "epidemic", "--json").json[
        "clusters"
    ] == [["a", "b"], ["c"]]


@pytest.mark.parametrize("command", ["replay", "analyze", "cluster"])
def test_plots_show_the_channels(cli, recording, tmp_path, command):
    assert cli(command, recording, "--plot", tmp_path / "out.svg").code == 0
    assert "flow" in (tmp_path / "out.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["repaly"], "did you mean 'replay'?"),
        (["replay", "missing.csv"], "missing.csv: cannot read it"),
        (["replay", "FILE", "--sensitivty", "low"], "did you mean '--sensitivity'?"),
        (["replay", "FILE", "--sensitivity", "lo"], "--sensitivity: 'lo' is not a choice"),
        (["replay", "FILE", "--detector", "nunk"], "did you mean 'nunc'?"),
        (["replay", "FILE", "--set", "nunc.windo=3"], "did you mean 'window'?"),
        (["analyze", "FILE", "--iterations", "many"], "--iterations: must be a whole number"),
        (["analyze", "FILE", "--plot", "out.txt"], "must end in"),
        (["cluster", "FILE", "--columns", "flow"], "at least 2 series"),
        (["plugins", "robobays"], "did you mean 'robobayes'?"),
        (["check", "missing.toml"], "cannot read the config"),
    ],
)
def test_bad_usage_exits_with_2_and_says_why(cli, recording, arguments, message):
    done = cli(*(recording if word == "FILE" else word for word in arguments))
    assert (done.code, done.out) == (2, "")
    assert message in done.err


def test_plugins_lists_options_and_compiled_kernels(cli):
    listing = cli("plugins").out
    assert all(
        word in listing
        for word in ("robobayes", "max_checks", "compiled kernel: bocpd_", "sampler_generic")
    )
    assert "# window = 100" in cli("plugins", "nunc").out


def test_replays_plot_has_dates_units_and_each_alerts_verdict(cli, recording, tmp_path):
    import matplotlib  # Late, since the tests under emulation run without it.

    with matplotlib.rc_context({"svg.fonttype": "none"}):
        cli("replay", recording, "--unit", "{flow = 'l/min'}", "--plot", tmp_path / "a.svg")
    picture = (tmp_path / "a.svg").read_text()
    for words in ("2026-Mar-", "flow (l/min)", "confirmed (100%): pump flow fell"):
        assert words in picture
