import gzip
import json
import tracemalloc
from datetime import datetime, timedelta

import numpy as np
import pytest

from edge_agent import UserError
from edge_agent.recordings.options import ReadOptions
from edge_agent.recordings.reader import read_blocks, read_recording
from support.signals import stream_config

TIMES = [datetime(2024, 3, 13, 11, 30) + timedelta(hours=i) for i in range(6)]
FLOW, TEMP = (
    [1525.5, 1490.25, 1502.0, 1511.75, 1488.5, 1500.125],
    [-2.5, -3.0, -2.75, -3.5, -2.0, -3.25],
)
HEADER = "time,flow,température"
ROWS = [f"{t},{a},{b}" for t, a, b in zip(TIMES, FLOW, TEMP, strict=True)]
CLEAN = "\n".join([HEADER, *ROWS, ""])
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "file.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recording(str(path), ReadOptions(**options))

    return read


def dated(spelling):
    return "\n".join(
        [
            HEADER,
            *(
                f'"{t.strftime(spelling)}",{a},{b}'
                for t, a, b in zip(TIMES, FLOW, TEMP, strict=True)
            ),
        ]
    )


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows-1252": EUROPEAN.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "sep line": "sep=;\n" + EUROPEAN,
    "thousands": EUROPEAN.replace(";1", ";1."),
    "quoted decimal commas": "\n".join(
        '"' + row.replace(";", '","') + '"' for row in EUROPEAN.split("\n")[:-1]
    ),
    "titles": "Pump log 2024,,\nSerial,1234\n,,\n" + CLEAN,
    "units row": "\n".join([HEADER, ",l/min,°C", *ROWS]),
    "comments and gaps": "\n".join(
        ["# made by a logger", HEADER, *ROWS[:2], "", ",,", "# pause", HEADER, *ROWS[2:]]
    ),
    "totals": CLEAN + "Total,9018.125,-17\n",
    "index": "\n".join([f",{HEADER}", *(f"{i},{row}" for i, row in enumerate(ROWS))]),
    "text and id columns": "\n".join(
        [f"{HEADER},note,device_id,", *(f'{row},"a, b\nc",7,' for row in ROWS)]
    ),
    "date and time apart": CLEAN.replace("time", "date,time").replace(" ", ","),
    "units in cells": "\n".join([HEADER, *(f"{row} °C".replace(",-", ",\u2212") for row in ROWS)]),
    "epoch milliseconds": "\n".join(
        [
            HEADER,
            *(f"{t.timestamp() * 1000:.0f},{row[20:]}" for t, row in zip(TIMES, ROWS, strict=True)),
        ]
    ),
    "json lines": "\n".join(
        json.dumps({"time": str(t), "flow": a, "température": b})
        for t, a, b in zip(TIMES, FLOW, TEMP, strict=True)
    ),
    **{
        spelling: dated(spelling)
        for spelling in (
            "%d.%m.%Y %H:%M",
            "%m/%d/%y %I:%M:%S %p",
            "%d/%m/%Y %H:%M",
            "%d %b %Y %H:%M",
            "%B %d, %Y %H:%M",
            "%Y/%m/%d %H:%M:%S,000",
            "%Y%m%dT%H%M%S",
            "%a %b %d %H:%M:%S %Y",
        )
    },
}


@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_people_save_it_reads_as_a_clean_one(read, name):
    recording = read(SAVED[name])
    assert recording.channels == ["flow", "température"]
    assert recording.values.T.tolist() == [FLOW, TEMP]
    assert recording.times.tolist() == [time.timestamp() for time in TIMES]


@pytest.mark.parametrize(
    ("content", "channels", "rows"),
    [
        ("1.5\n2.5", ["value"], [[1.5], [2.5]]),
        ("v\n1,5\n2\n3,25", ["v"], [[1.5], [2], [3.25]]),
        ("a,b\n1,5\n7,25", ["a", "b"], [[1, 5], [7, 25]]),
        ("1.5  7\n2.5  3", ["value", "value2"], [[1.5, 7], [2.5, 3]]),
        ("0,1.5\n1,2.5\n2,0.5", ["value2"], [[1.5], [2.5], [0.5]]),
        (
            "a,b\n,2\n4,\nNA,#N/A\n3,ERR\n9,1",
            ["a", "b"],
            [[None, 2], [4, None], [None, None], [3, None], [9, 1]],
        ),
        ('v\nNaN\n1\n""\n\n2', ["v"], [[None], [1], [None], [2]]),
        ("3.1\n1.5,7.5\nReset!\n\xff\0\n2.5,3.5\n", ["value", "value2"], [[1.5, 7.5], [2.5, 3.5]]),
        (
            "Sensor ready\nT: 1.5 C  H = 40%\n\0\nT: 2.5 C  H = 41%",
            ["T", "H"],
            [[1.5, 40], [2.5, 41]],
        ),
        ("10:00:01.123 -> a:1\n10:00:02.123 -> a:2\n", ["a"], [[1], [2]]),
    ],
)
def test_shapes_of_files(read, content, channels, rows):
    recording = read(content)
    assert recording.channels == channels
    np.testing.assert_array_equal(recording.values, np.array(rows, dtype=float))


@pytest.mark.parametrize(
    ("content", "flag", "options", "first"),
    [
        ("1,5\n7,25\n", "--decimal", {"decimal": ","}, [1.5]),
        ("1,5\n7,25\n", "--delimiter", {"delimiter": ","}, [1, 5]),
        ("a;b\n1.234;7\n2.345;3\n", "--decimal", {"decimal": ","}, [1234, 7]),
        ('a\n"1,234"\n"2,345"\n', "--decimal", {"decimal": "."}, [1234]),
        ("d,a\n01/02/2024,5\n02/02/2024,3\n", "--date-order", {"date_order": "dmy"}, [5]),
    ],
)
def test_a_real_ambiguity_names_the_option_that_settles_it(read, content, flag, options, first):
    with pytest.raises(UserError, match=flag):
        read(content)
    assert read(content, **options).values[0].tolist() == first


def test_a_late_row_can_settle_the_date_order(read):
    rows = ["01/02/2024 10:00,1.5"] * 20_000 + ["01/13/2024 10:00,2.5"]
    assert read("\n".join(["time,a", *rows])).times[0] == datetime(2024, 1, 2, 10).timestamp()


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "it is empty"),
        ("a,b\n", {}, "no numbers"),
        (b"PK\x03\x04...", {}, "save it as CSV"),
        ('[\n{\n"a": 1}]', {}, "one object a line"),
        ("a,b\n1,5,2,5\n3,5,4,5\n", {}, "decimal commas"),
        ('a,b\n1.5,2\n2.5,3\n"3.5,4\n' + "1.5,2\n" * 50, {}, "never closed"),
        (CLEAN, {"columns": ["flwo"]}, "did you mean 'flow'"),
        (CLEAN, {"time": "when"}, "--time: it has no column"),
    ],
)
def test_what_cannot_be_read_says_why(read, content, options, message):
    with pytest.raises(UserError, match=message):
        read(content, **options)


def test_columns_by_name_pattern_or_number(read):
    for columns in (["température"], ["TEMP*"], ["3"]):
        assert read(CLEAN, columns=columns).values[:, 0].tolist() == TEMP


def test_what_is_passed_over_is_reported_with_its_line(read, caplog):
    read("a,b\n1,2.5\n3,oops\n5,2.5\n6,1.5,9\n")
    assert "1 cells are not numbers" in caplog.text and "line 3: 'oops'" in caplog.text
    assert "too many cells" in caplog.text


@pytest.mark.long
def test_memory_does_not_grow_with_the_file(tmp_path):
    def peak(rows):
        path = tmp_path / "long.csv"
        path.write_text("a,b\n" + "1.5,2.25\n" * rows)
        tracemalloc.start()
        assert (
            sum(
                len(block.times) for block in read_blocks(str(path), ReadOptions(), stream_config())
            )
            == rows
        )
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(160_000) < 1.2 * peak(40_000)


def test_a_date_spread_over_columns_is_no_signal(read):
    rows = [f"2024,3,{13 + i // 3},{i % 3},{flow}" for i, flow in enumerate(FLOW)]
    assert read("\n".join(["Year,Month,Day,Hour,flow", *rows])).channels == ["flow"]


def test_replay_says_why_it_may_be_silent(cli, tmp_path):
    (tmp_path / "short.csv").write_text(CLEAN)
    (tmp_path / "a.toml").write_text('[[stream]]\nname="a"\ntopic="a"\nmin_change={flwo=1}')
    notes = cli("replay", tmp_path / "short.csv", "--config", tmp_path / "a.toml").err
    assert "6 samples were not watched" in notes
    assert "min_change names no channel 'flwo'" in notes


def test_excels_months_keep_their_year(read):
    times = read("month,sales\nDec-23,5\nJan-24,7\nFeb-24,6").times
    assert datetime.fromtimestamp(times[1]) == datetime(2024, 1, 1)
