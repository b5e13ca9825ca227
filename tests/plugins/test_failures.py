"""A plugin that misbehaves is named, and the rest goes on."""

import json
import signal

import pytest

from benchmarks.rig import wait_for
from edge_agent.crashes import Crashes
from support.manual import code_blocks
from support.signals import noise, send, step, write_csv

STEP = noise(600) + step(600, 450, 8)
PLUGIN = """
import time
from edge_agent import *

class Bad({kind}):
    name = "bad"
    {extra}
    def {method}(self, *arguments):
        {body}

@hookimpl
def edge_agent_{hook}s():
    return [Bad]
"""


def plugin(body, kind="Detector", method="update", extra=""):
    return PLUGIN.format(body=body, kind=kind, method=method, hook=kind.lower(), extra=extra)


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("1 / 0", "ZeroDivisionError: division by zero (at "),
        ("raise SystemExit", "SystemExit"),
        ("return None", "must return a list of Event"),
        ("return [7]", "must return a list of Event"),
        ("return [Event(10**9, 0)]", "sample must be in this block"),
        ("return [Event(0, 0, float('nan'))]", "score must be a finite number"),
        ("time.sleep(1e6)", "did not return within"),
        ("while True: pass", "did not return within"),
    ],
)
def test_a_failing_detector_is_set_aside_and_the_others_go_on(
    cli, tmp_path, monkeypatch, body, complaint
):
    monkeypatch.setenv("EDGE_AGENT_PLUGIN_TIMEOUT", "0.5")
    (file := tmp_path / "bad.py").write_text(plugin(body))
    recording = write_csv(tmp_path / "a.csv", value=STEP)
    done = cli("replay", recording, "--plugin", file, "--detector", "bad", "--detector", "nunc")
    assert done.code == 1 and "rose from" in done.out
    assert "the detector bad on a is set aside" in done.err and complaint in done.err


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("import no_such_module", "ModuleNotFoundError"),
        ("def (", "SyntaxError"),
        ("x = 1", "no function marked"),
        (
            plugin("pass", extra="api_version = 2"),
            "written for plugin API 2, and this edge-agent has API 1",
        ),
        (plugin("pass").replace("detectors", "detector"), "did you mean 'edge_agent_detectors'"),
        (plugin("pass").replace("detectors()", "detectors(config)"), "config"),
        (plugin("pass").replace('"bad"', '"nunc"'), "already a detector called 'nunc'"),
    ],
)
def test_a_plugin_that_cannot_load_says_why(cli, tmp_path, source, complaint):
    (file := tmp_path / "bad.py").write_text(source)
    done = cli("plugins", "--plugin", file)
    assert done.code == 1 and complaint in done.out.partition("failed to load: bad: ")[2]


def test_the_daemon_alerts_through_every_kind_of_failing_plugin(rig):
    files = {
        "broken": "import no_such_module",
        "detector": plugin("time.sleep(1e6)"),
        "reviewer": plugin("return 3", "Reviewer", "review"),
        "sink": plugin("1 / 0", "Sink", "send"),
        "source": plugin(
            "1 / 0",
            "Source",
            "run",
            "Options = type('O', (Options,), {'__annotations__': {'bad': int}})",
        ),
        "hook": "import edge_agent\n@edge_agent.hookimpl\n"
        "def edge_agent_enrich_alert(alert): return {'x': object()}",
    }
    for name, source in files.items():
        (rig.folder / f"{name}.py").write_text(source)
    settings = 'detector = ["broken", "bad", "nunc"]\nreview = "bad"\n[[sink]]\nuse = "bad"\n'
    settings += '[[stream]]\nname = "other"\nbad = 1'
    agent = f"health_every = 1\nplugins = {[f'../{name}.py' for name in files]}"
    _, subscriber, device, daemon = rig.serial_agent(
        settings, agent=agent, env={"EDGE_AGENT_PLUGIN_TIMEOUT": "1"}
    )
    send(device, STEP)
    assert subscriber.wait_for_alerts("change")[0]["change_sample"] == 450
    for named in (
        "plugin broken is",
        "detector bad on",
        "reviewer bad failed",
        "sink bad has",
        "source bad failed",
        "plugin hook failed",
    ):
        daemon.wait_for_log(named)
    health = json.loads(
        wait_for(lambda: [h for h in subscriber.payloads("/health") if "set aside" in h])[0]
    )
    assert health["streams"]["pump"]["detectors"] == {
        "bad": "set aside",
        "nunc": "running",
        "stuck": "running",
    }
    assert health["failed_plugins"] == ["broken"]
    assert daemon.stop() == 0 and "Traceback" not in daemon.log


def test_a_slow_review_holds_up_no_detection(rig):
    (rig.folder / "slow.py").write_text(plugin("time.sleep(1e6)", "Reviewer", "review"))
    keywords = {"agent": 'plugins = ["../slow.py"]', "env": {"EDGE_AGENT_PLUGIN_TIMEOUT": "1000"}}
    _, subscriber, device, _ = rig.serial_agent('review = "bad"', **keywords)
    send(device, noise(900) + step(900, 300, 8) + step(900, 600, 8))
    assert len(subscriber.wait_for_alerts("change", 2)) == 2


def test_a_detector_with_no_saved_state_is_caught_up_after_a_restart(rig):
    (rig.folder / "jump.py").write_text(code_blocks("docs/plugins.md", "python")[0])
    _, subscriber, device, daemon = rig.serial_agent(
        'detector = ["jump"]', agent='plugins = ["../jump.py"]'
    )
    send(device, noise(200))
    device.unplug()
    device.plug()
    daemon.stop()
    daemon.start()
    subscriber.wait_for_status("online", 2)
    send(device, noise(50) + 12)
    assert subscriber.wait_for_alerts("change")[0]["change_sample"] == 200


INIT = "def __init__(self, channels, options)`, and in it call `super().__init__(channels, options)"


@pytest.mark.parametrize(
    ("extra", "cure"),
    [
        ("def __init__(self): pass", INIT),
        ("def __init__(self, options): pass", INIT),
        ("def __init__(self, options, channels): pass", INIT),
        ("def __init__(self, channels, options): pass", "arguments on to super().__init__"),
        ("def __init__(self, n, o): super().__init__(o)", "super().__init__(channels, options)"),
        ("class Options: limit = 4.0", "`class Options(edge_agent.Options)`"),
        ("class Options(Options): limit = option(4.0, '')", "`limit: float = edge_agent.option("),
        ("class Options(Options): limit = 4", "`limit: int = edge_agent.option("),
    ],
)
def test_a_beginners_mistake_names_the_plugin_and_the_cure(cli, tmp_path, extra, cure):
    (file := tmp_path / "bad.py").write_text(plugin("return [] * self.channels", extra=extra))
    recording = write_csv(tmp_path / "a.csv", value=STEP)
    setting = ["--set", "limit=5"] * ("limit" in extra)
    done = cli("replay", recording, "--plugin", file, "--detector", "bad", *setting)
    assert done.code and " bad" in done.err and cure in done.err, done.err


@pytest.mark.parametrize(("kind", "method"), [("Detector", "update"), ("Reviewer", "review")])
def test_a_method_with_the_wrong_arguments_is_named(cli, tmp_path, kind, method):
    (tmp_path / "bad.py").write_text(plugin("pass", kind, method).replace("*arguments", "x"))
    stream = f'[[stream]]\nname = "a"\ntopic = "a"\n{kind.lower().removesuffix("er")} = "bad"'
    (config := tmp_path / "a.toml").write_text(f'[agent]\nplugins = ["bad.py"]\n{stream}')
    assert f"the {kind.lower()} bad needs `def {method}(self, " in cli("check", config).err


CRASH = "import ctypes; ctypes.string_at(0)"


@pytest.mark.parametrize(
    ("source", "stream"),
    [
        (plugin(CRASH), ""),
        (CRASH, ""),
        (plugin(CRASH, "Source", "run", "class Options(Options): bad: str = ''"), "bad = ''"),
    ],
    ids=["detector", "import", "source"],
)
def test_a_plugin_that_crashes_the_interpreter_is_named_and_left_out(rig, source, stream):
    (rig.folder / "bad.py").write_text(source)
    broker, device = rig.broker(), rig.device()
    detectors = '["nunc"]' if stream else '["bad", "nunc"]'
    tables = f'[[stream]]\nname = "p"\nserial = "{device.path}"\ndetector = {detectors}\n'
    tables += f'[[stream]]\nname = "q"\n{stream}' * bool(stream)
    subscriber = rig.subscriber(broker)
    daemon = rig.daemon(broker, tables, agent='plugins = ["../bad.py"]')
    if "Detector" in source:
        send(device, noise(100))
    assert daemon.process.wait(30) == -signal.SIGSEGV
    sessions = subscriber.payloads("/status").count("online")
    daemon.start()
    daemon.wait_for_log("the plugin bad is set aside: it crashed the interpreter (Segmentation")
    subscriber.wait_for_status("online", sessions + 1)
    send(device, STEP)
    assert subscriber.wait_for_alerts("change")[0]["detector"] == "nunc"
    (rig.folder / "bad.py").write_text(plugin("return []"))
    assert not Crashes(rig.folder / "test/state").blame(rig.folder / "test/../bad.py")
