"""Any bytes give values or a counted skip, with work in proportion to their length."""

import contextlib
import random
import sys

import pytest

from edge_agent import UserError
from edge_agent.recordings.options import ReadOptions
from edge_agent.recordings.reader import read_recording
from support.payloads import Intake
from support.trials import seeds

PATTERN = {
    "use": "pattern",
    "pattern": ["{} {a} {} {b:text} {c}{c:unit} x", "{}{}{n:name}={v:hex}"],
}
PATHS = {"use": "json", "paths": {"a": "a[name=a].a", "b": "[0][1]"}}
FORMATS = ["auto", "text", "json", "influx", "senml", "nmea", "obis", "vedirect", PATTERN, PATHS]
PIECES = [
    *(
        "1",
        "22.5",
        "-",
        "- ",
        "+",
        ".",
        ",",
        ";",
        "\t",
        " ",
        "  ",
        ":",
        "=",
        "*",
        "*7F",
        "e9",
        "e999",
    ),
    *(
        "a",
        "temp",
        "kg",
        "kW",
        "°C",
        "%",
        "/",
        "a/b ",
        "(",
        ")",
        "[",
        "]",
        "{",
        "}",
        '"',
        "\\",
        "#",
    ),
    *('{"a":', '{"name":"a","value":1}', '"unit":"W"', '"u":', '[{"n":"a","v":1}]', "null", "nan"),
    *(
        "1-0:1.7.0(",
        "1*kW)",
        "!",
        "/ABC5",
        "Checksum\t",
        "PID\t0x",
        "$GPXDR,",
        "\x1b[0m",
        "\0",
        "\xb2",
    ),
    *(
        "12:00:00",
        "2026-02-03",
        "01/02/03",
        "99/99/99",
        " PM",
        "GMT+99",
        "time",
        "name",
        "٣",
        "sep=",
    ),
]


def soup(rng, most=12):
    return "".join(rng.choices(PIECES, k=rng.randint(1, most))).encode()


@pytest.mark.parametrize("name", FORMATS, ids=range(len(FORMATS)))
def test_each_line_has_one_outcome_and_no_parser_fails(name, caplog):
    caplog.set_level("DEBUG")
    rng, outcomes = random.Random(0), []
    intake = Intake(lambda payload, outcome: outcomes.append(outcome), format=name, time="device")
    lines = [line for line in (soup(rng) for _ in range(4000)) if line.strip()]
    intake.chunks(*(line + b"\n" for line in lines))
    refused = [one for one in outcomes if isinstance(one, str) and not one.startswith("left out")]
    assert len(outcomes) == len(lines) and len(refused) <= sum(intake.counts.values())
    assert "the format failed" not in caplog.text


@pytest.mark.parametrize("seed", seeds(6, quick=2))
def test_any_file_gives_values_or_a_clear_error(seed, tmp_path, caplog):
    caplog.set_level("DEBUG")
    rng, read = random.Random(seed), 0
    for _ in range(120):
        delimiter, width = rng.choice([b",", b";", b"\t", b" "]), rng.randint(1, 4)
        cells = [b"2026-02-03 04:05", b"01/02/03", b"04:05", b"a", b"1", b"2.5", b"3 kW", b"name"]
        columns = [rng.sample(cells, rng.randint(1, 2)) for _ in range(width)]
        lines = [
            delimiter.join(soup(rng, 3) if rng.random() < 0.1 else rng.choice(c) for c in columns)
            for _ in range(rng.randint(1, 12))
        ]
        header = delimiter.join(rng.choices([b"time", b"name", b"value", b"unit", b""], k=width))
        (path := tmp_path / "any").write_bytes(b"\n".join([header] * rng.randint(0, 1) + lines))
        with contextlib.suppress(UserError):
            recording = read_recording(str(path), ReadOptions())
            assert recording.values.shape == (len(recording.times), len(recording.channels))
            read += 1
    assert read > 20 and "the format failed" not in caplog.text


def steps(work):
    """The calls that it makes. What a regular expression does within one, the next test sees."""
    count = 0

    def note(*_):
        nonlocal count
        count += 1

    sys.setprofile(note)
    try:
        work()
    finally:
        sys.setprofile(None)
    return count


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
def test_four_times_the_bytes_take_at_most_about_four_times_the_steps(seed, tmp_path):
    rng = random.Random(seed)

    def read(content):
        Intake().chunks(content + b"\n")
        (path := tmp_path / "any").write_bytes(content)
        with contextlib.suppress(UserError):
            read_recording(str(path), ReadOptions())

    for unit in [b"- 1 ", *(soup(rng, 4) + rng.choice([b"", b"\n"]) for _ in range(6))]:
        short, long = (steps(lambda n=n, unit=unit: read(unit * n)) for n in (200, 800))
        assert long < 5 * short + 5000, unit


def test_no_line_of_the_greatest_length_stalls_a_parser():
    """One pattern that backtracks would need minutes for some of these."""
    rng = random.Random(0)
    units = [piece.encode() for piece in PIECES] + [soup(rng, 3) for _ in range(40)]
    lines = [unit * (size // len(unit)) + b"1" for unit in units for size in (500, 1000, 60_000)]
    for name in ("auto", PATTERN):
        intake = Intake(format=name).chunks(*(line + b"\n" for line in lines), b"q=7\n")
        assert 7 in intake.values[-1].values()


def test_a_pattern_of_many_wildcards_never_tries_their_combinations():
    described = {"use": "pattern", "pattern": "{} a " * 100 + "{n} end"}
    assert Intake(format=described).lines("a " * 500).counts == {"skipped": 1}
