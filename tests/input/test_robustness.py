"""Any bytes, cut anywhere, in bounded memory."""

import json
import random
import tracemalloc

import pytest

import firmware_sim
from edge_agent.common import capacity
from edge_agent.common.text import topic_level
from edge_agent.common.topics import overlap
from edge_agent.mqtt.filters import disjoint
from support.payloads import NOW, Intake

FORMATS = ["auto", "text", "json", "influx", "senml", "nmea", "pms5003", "sds011"]
TRICKY = [
    b"\n",
    b"\r",
    b"\0",
    b'"',
    b"\\",
    b"=",
    b":",
    b",",
    b" ",
    b"{",
    b"[",
    b"1e999",
    b"-",
    b"9" * 400,
    b"\\ud800",
    b"\xc2",
]


def mangled(seed):
    rng, data = random.Random(seed), bytearray()
    for _ in range(250):
        encoder = rng.choice(list(firmware_sim.FORMATS.values()))
        line = bytearray(
            encoder.encode({"a": rng.gauss(20, 5), "b c": rng.random()}, NOW) + b"\r\n"
        )
        for _ in range(rng.choice([0, 0, 1, 3])):
            at = rng.randrange(len(line) + 1)
            line[at : at + rng.randrange(3)] = rng.choice([*TRICKY, b"", rng.randbytes(2)])
        data += line
    return bytes(data + rng.randbytes(2000))


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("seed", range(4))
def test_no_bytes_crash_a_parser_and_cuts_never_change_the_samples(name, seed, caplog):
    caplog.set_level("DEBUG")
    data, rng = mangled(seed), random.Random(seed)
    cuts = sorted(rng.sample(range(len(data)), len(data) // 6))
    pieces = [data[a:b] for a, b in zip([0, *cuts], [*cuts, len(data)], strict=True)]
    whole, cut = (Intake(format=name, time="device").chunks(*chunks) for chunks in ([data], pieces))
    assert cut.samples == whole.samples != []
    assert cut.counts == whole.counts
    assert "the format failed" not in caplog.text


@pytest.mark.parametrize(
    "line", ["%s", "%s,7.5,", "%s\t-1", "a:%s b2:3", "T: %s C  H = 40%%", "id:7,x:%s"]
)
def test_a_burst_of_alike_lines_reads_as_each_line_alone_does(line):
    rng, odd = random.Random(0), ["1.2.3", "-", "", "1 2", "nan", "1e3", "2,5", ".5", "0x1f", "1-2"]
    cells = [rng.choice(odd) if i % 211 == 210 else f"{rng.gauss(0, 9):.2f}" for i in range(8000)]
    lines = [f"{line % cell}\n".encode() for cell in cells]
    bursts = [b"".join(lines[at : at + 50]) for at in range(0, len(lines), 50)]
    quick, slow = Intake().chunks(*bursts), Intake().chunks(*lines)
    assert (quick.samples, quick.counts) == (slow.samples, slow.counts)


def test_an_empty_cell_in_a_burst_shifts_no_value():
    assert Intake().chunks(b"1,2,\n", b"1,2,\n" * 8 + b"1,,9\n").values[-1] == {
        "value": 1,
        "value3": 9,
    }


def test_the_longest_awkward_input_is_dealt_with():
    """A pattern that backtracks would need minutes for these."""
    burst = b"a:1\n" * 6 + b"a:" + b"1" * 60_000 + b"x\n"
    assert Intake().chunks(b"a:1\n", burst).counts == {"skipped": 1}
    brackets = json.dumps({"id": 1, "v": 2, "(" * 250_000: 1})
    assert Intake(split_by="id", time="device").messages(brackets).values == [{"v": 2}]


def test_a_fragment_is_never_a_sample():
    intake = Intake()
    intake.router.decoder.reopen(mid_line=True)
    intake.chunks(b"3.5\r\n1023.5\r\n23.", b"5\r\n77.")
    intake.router.decoder.reopen(mid_line=False)
    assert intake.chunks(b"1\n").values == [{"value": 1023.5}, {"value": 23.5}, {"value": 1}]


@pytest.mark.parametrize(
    "payload",
    [
        b"1" * (capacity.PAYLOAD_BYTES + 1),
        b"[" * 100_000,
        b'{"a":' * (capacity.JSON_DEPTH + 1) + b"1" + b"}" * (capacity.JSON_DEPTH + 1),
        json.dumps(list(range(capacity.FIELDS_PER_SAMPLE + 1))).encode(),
        b"a:1 " * (capacity.FIELDS_PER_SAMPLE + 1),
        json.dumps({"k" * 200_000: [0] * 2000}).encode(),
        b"1," * (capacity.FIELDS_PER_SAMPLE + 1),
    ],
    ids=range(7),
)
def test_input_past_a_limit_is_dropped_and_counted_with_one_warning(payload, caplog):
    intake = Intake().messages(payload, payload, "1")
    assert (intake.values, intake.counts, len(caplog.records)) == (
        [{"value": 1}],
        {"dropped": 2},
        1,
    )


def test_an_endless_line_takes_bounded_memory():
    intake, chunk = Intake(), b"7" * 4096
    tracemalloc.start()
    intake.chunks(*[chunk] * 2000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * capacity.LINE_BYTES
    assert (intake.chunks(b"\n2\n").values, intake.counts) == ([{"value": 2}], {"dropped": 1})


def test_channels_and_streams_are_capped_and_the_known_ones_go_on():
    wide = " ".join(f"c{i}:1" for i in range(capacity.CHANNELS_PER_STREAM))
    intake = Intake().messages(wide, *["other:1"] * 5, "c0:2")
    assert (intake.values[-1], intake.counts) == ({"c0": 2}, {"dropped": 5})
    intake = Intake(max_streams=2)
    for device in "abcda":
        intake.messages("1", device=(device,))
    assert ([s[0] for s in intake.samples], intake.counts) == (
        ["s.a", "s.b", "s.a"],
        {"dropped": 2},
    )


def test_a_wrong_baud_rate_is_suggested_with_the_bytes(caplog):
    Intake().chunks(*[b"\x80\xf8\x00\xfe" * 10] * 30)
    [warning] = caplog.messages
    assert "baud" in warning and r"\x80\xf8" in warning


def test_device_names_are_one_harmless_topic_level_each():
    names = ["a/b", "a.b", "a%2Fb", "+", "#", "..", "\x1b[2J", "\ud800", "Küche 1"]
    levels = [topic_level(name) for name in names]
    assert len(set(levels)) == len(names) and levels[-1] == "Küche 1"
    assert all(level.isprintable() and not set(level) & set("/+#.") for level in levels)


@pytest.mark.parametrize("seed", range(20))
def test_merged_subscriptions_deliver_each_wanted_topic_once(seed):
    rng = random.Random(seed)
    wanted = {
        "/".join(rng.choices("ab+", k=rng.randint(1, 3))) + rng.choice(["", "", "/#"]): 1
        for _ in range(4)
    }
    for topic in ("/".join(rng.choices("abc", k=rng.randint(1, 4))) for _ in range(100)):
        deliveries = sum(overlap(topic, merged) for merged in disjoint(wanted))
        assert deliveries <= 1
        assert deliveries or not any(overlap(topic, one) for one in wanted)


def test_a_device_that_invents_names_shuts_no_real_channel_out():
    intake = Intake().messages(*(f"flow:1 junk{i}:1" for i in range(5000)))
    intake.messages(*(f"flow:1 junk{-i}:1 amps:{i}" for i in range(1, 5)))
    assert intake.values[-2:] == [{"flow": 1, "amps": 3}, {"flow": 1, "amps": 4}]
    assert len(intake.router.routes.by_name["s"].builder.names) == 17
