"""What a plugin author does in the first five minutes."""

import json
import os
import shlex
import subprocess
import sys

import pytest

from benchmarks.rig import wait_for
from support.manual import ROOT, code_blocks
from support.signals import correlated, noise, step, write_csv

JUMP, JUMP_TEST = code_blocks("docs/plugins.md", "python")
DRY, HOTTEST, _, OTHER_HOOKS = code_blocks("docs/reference/plugin-api.md", "python")


def python(*arguments, cwd, **env):
    done = subprocess.run(
        [sys.executable, "-m", *map(str, arguments)],
        cwd=cwd,
        env=os.environ | env,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def recording(tmp_path):
    return write_csv(tmp_path / "pump.csv", flow=32 + 0.4 * noise(800) - step(800, 500, 4))


@pytest.mark.long
@pytest.mark.parametrize("flags", [[], ["--pythran"]])
def test_a_new_plugin_installs_passes_its_tests_and_finds_a_step(cli, tmp_path, recording, flags):
    folder, site = tmp_path / "my-cusum", str(tmp_path / "site")
    assert cli("new-plugin", folder, *flags).code == 0
    python(
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--target",
        site,
        folder,
        cwd=tmp_path,
    )
    python("pytest", "-q", cwd=folder, PYTHONPATH=site)
    output = python(
        "edge_agent",
        "replay",
        recording,
        "--json",
        "--detector",
        "my-cusum",
        cwd=tmp_path,
        PYTHONPATH=site,
    )
    change, review = map(json.loads, output.splitlines())
    assert (change["detector"], change["change_sample"], review["verdict"]) == (
        "my-cusum",
        500,
        "confirmed",
    )
    wander = write_csv(tmp_path / "wander.csv", value=correlated(20_000, 0.9))
    replay = ["edge_agent", "replay", wander, "--detector", "my-cusum"]
    assert python(*replay, cwd=tmp_path, PYTHONPATH=site) == ""
    listing = python("edge_agent", "plugins", cwd=tmp_path, PYTHONPATH=site)
    assert ("compiled kernel: kernel_generic" in listing) == bool(flags)
    assert "my-cusum" not in python(
        "edge_agent", "plugins", cwd=tmp_path, PYTHONPATH=site, EDGE_AGENT_PLUGINS="builtin"
    )
    assert cli("new-plugin", folder).code == cli("new-plugin", tmp_path / "nunc").code == 2


def test_the_tutorial(cli, tmp_path, recording, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "jump.py").write_text(JUMP)
    (tmp_path / "test_jump.py").write_text(JUMP_TEST)
    (tmp_path / "agent.toml").write_text(code_blocks("docs/plugins.md", "toml")[0])
    python("pytest", "-q", cwd=tmp_path)
    sample, replay, table = (
        cli(*shlex.split(line)[1:]).out
        for line in code_blocks("docs/plugins.md", "sh")[0].splitlines()
    )
    assert "# limit = 4.0" in sample
    assert "pump flow fell from 32.0 to 2" in replay
    assert [row.split()[1:6] for row in table.splitlines()[1:]] == [
        [name, "1", "1", "0", "0"] for name in ("jump", "nunc")
    ]
    assert (
        cli("replay", recording, "--json", "--config", "agent.toml").alerts[0]["detector"] == "jump"
    )


def test_the_adwin_example(cli, recording):
    flags = ["--plugin", ROOT / "docs/examples/adwin.py", "--detector", "adwin"]
    [row] = map(
        json.loads, cli("replay", recording, *flags, "--truth", "500", "--json").out.splitlines()
    )
    assert (row["detector"], row["found"]) == ("adwin", 1)
    change, review = cli("replay", recording, *flags, "--json").alerts
    assert (change["change_sample"], review["verdict"]) == (500, "confirmed")


def test_the_other_hooks_in_the_daemon(rig):
    (rig.folder / "hooks.py").write_text(OTHER_HOOKS)
    values = 500 + 5 * noise(900) - step(900, 300, 60) + step(900, 600, 60)
    (rig.folder / "input").write_text("".join(f"{round(value):x}\n" for value in values))
    broker = rig.broker()
    subscriber = rig.subscriber(broker)
    tables = '[[stream]]\nname = "p"\ntail = "../input"\nformat = "hex"\nreview = "means"\n'
    daemon = rig.daemon(
        broker,
        tables + '[[sink]]\nuse = "journal"\n[[sink]]\nuse = "stdout"',
        agent='plugins = ["../hooks.py"]',
    )
    subscriber.wait_for_alerts("review")
    found = [(a["change_sample"], a["site"], a["detector"] == "means") for a in subscriber.alerts()]
    assert found == [(600, "north", False), (600, "north", True)]
    journal = rig.folder / "test/alerts.jsonl"
    wait_for(lambda: journal.exists() and journal.read_text().count("\n") == 2)
    assert list(map(json.loads, journal.read_text().splitlines())) == subscriber.alerts()
    daemon.wait_for_log('"verdict": "confirmed"')
