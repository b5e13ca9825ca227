from pathlib import Path

import pytest

from edge_agent.config.load import load_config

STREAM = '[[stream]]\nname = "pump"\nserial = "/dev/ttyUSB0"\n'
TOPIC = '[[stream]]\nname = "rooms"\ntopic = "a/+"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STREAM + "buad = 9600", "stream[0].buad: unknown key; did you mean 'baud'?"),
        (STREAM + 'baud = "fast"', "stream[0].baud: must be a whole number, not 'fast'"),
        (STREAM + "baud = true", "must be a whole number"),
        (STREAM + 'sensitivity = "hihg"', "did you mean 'high'?"),
        (STREAM + 'period = "often"', "stream[0].period: must be a duration"),
        (STREAM + 'format = "jsno"', "stream[0].format: no format 'jsno'; did you mean 'json'?"),
        (
            STREAM + 'format = {use = "binary", header = "aa", layout = "<2H", names = ["a"]}',
            "format.names: must be 2",
        ),
        (
            STREAM + '[[stream.detector]]\nuse = "nunk"',
            "detector[0].use: no detector 'nunk'; did you mean 'nunc'?",
        ),
        (
            STREAM + '[[stream.detector]]\nuse = "nunc"\nwindwo = 5',
            "detector[0].windwo: unknown key; did you mean 'window'?",
        ),
        (STREAM + '[[stream.detector]]\nuse = "nunc"\nwindow = 1', "window: must be at least 2"),
        (
            STREAM + '[[stream.detector]]\nuse = "robobayes"\nprior_scatter = -1',
            "prior_scatter: must be symmetric",
        ),
        (
            STREAM + "[stream.review]\ntreshold = 0.9",
            "review.treshold: unknown key; did you mean 'threshold'?",
        ),
        (STREAM + 'topic = "a"', "needs exactly one of the keys serial, topic"),
        (STREAM.replace("serial", "seriel"), "did you mean 'serial'?"),
        (STREAM.replace("pump", "a/b"), "stream[0].name"),
        (STREAM + STREAM, "stream[1].name: another stream is called 'pump'"),
        (
            STREAM + STREAM.replace("pump", "other"),
            "stream[1].serial: the stream 'pump' reads it already",
        ),
        (TOPIC + TOPIC.replace("rooms", "rooms.a"), "stream[1].name: could be taken for"),
        (TOPIC + "baud = 9600", "goes with serial"),
        (TOPIC.replace("a/+", "a/#/b"), "# must be the last level"),
        (STREAM.replace("[[stream]]", "[stream]"), "double brackets"),
        (STREAM.replace("stream", "streams"), "did you mean 'stream'?"),
        (STREAM.replace('"pump"', "\u201cpump\u201d"), "curly quotes"),
        ("", "at least one [[stream]]"),
        ('[mqtt]\nurl = "http://x"\n' + STREAM, "mqtt.url: has an unknown scheme"),
        ('[mqtt]\nurl = "mqtt://u:hunter2@x:port"\n' + STREAM, "mqtt.url: has a bad host or port"),
        (
            '[mqtt]\nusername = "u"\npassword = ["hunter2"]\n' + STREAM,
            "mqtt.password: must be text",
        ),
        ("[mqtt]\npassword = hunter2\n" + STREAM, "line 2"),
        ('[mqtt]\nusername = "u"\npassword_env = "NO_SUCH_VARIABLE"\n' + STREAM, "is not set"),
        ('[mqtt]\nurl = "mqtts://x"\nca_file = "none.pem"\n' + STREAM, "mqtt.ca_file: cannot read"),
        ('[mqtt]\nca_file = "ca.pem"\n' + STREAM, "needs TLS"),
    ],
)
def test_a_mistake_is_refused_with_its_key_and_cure(cli, tmp_path, text, message):
    (path := tmp_path / "agent.toml").write_text(text)
    done = cli("check", path)
    assert (done.code, done.out) == (2, "")
    assert message in done.err and "hunter2" not in done.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_saved_on_windows(tmp_path, encoding):
    (path := tmp_path / "agent.toml").write_text(
        STREAM.replace("pump", "Küche"), encoding, newline="\r\n"
    )
    assert load_config(path).streams[0].table.name == "Küche"


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[2].glob("config/*.toml")), ids=lambda p: p.name
)
def test_the_example_configs_are_valid(cli, path):
    assert "is valid" in cli("check", path).out
