"""The rules of Sparkplug B, on payloads that other libraries have encoded and on made-up ones."""

import json
import math
import random
import sys
import zlib
from types import SimpleNamespace

import numpy as np
import pytest

from edge_agent import codec
from edge_agent.config.streams import resolve_stream
from edge_agent.intake.router import Router
from edge_agent.memory.pace import Pace
from edge_agent.registry import installed
from edge_agent.sources.sparkplug import host as host_module
from edge_agent.sources.sparkplug import node
from edge_agent.sources.sparkplug.payload import COMPRESSED, decode
from edge_agent.sources.sparkplug.schema import payload_class
from support.manual import ROOT

START = 1_750_000_000.0
DOUBLE = 10


class Host:
    """A feed with a real router, and a node `N` with the device `D` to talk to it."""

    def __init__(self, clock, states=(), **settings):
        given = {"name": "plant", "sparkplug": "spBv1.0/#", **settings}
        config = resolve_stream(given, installed(), live=True)
        self.clock, self.router, self.seq = clock, Router(config), 0
        self.rows, self.gone, self.asked, self.problem = [], [], [], ""
        self.source = config.source.plugin(config.source.options, self)
        self.router.decoder.format_for = self.source.format_for
        for state in states:
            self.router.set_state(codec.decode(state), [])
        self.source.stopping.set()  # The test ticks in place of its thread.
        self.source.start()
        self.opened()

    def subscribe(self, topic, qos, receive):
        self.receive = receive

    def message(self, payload, device):
        self.router.message(payload, device, self.clock.time())
        [reading] = self.router.decoder.parse(payload, device)
        self.rows.append((device[-1], reading.time and reading.time - START, reading.fields))

    def opened(self):
        self.problem = ""
        self.source.hearing_changed(True)

    def closed(self, reason):
        self.problem = reason

    def offline(self, device):
        self.gone.append(device[-1])

    def publish(self, topic, payload):
        self.asked.append(self.clock.now)

    def states(self):
        return [codec.encode(self.router.get_state(name)) for name in self.router.routes.by_name]

    def restarted(self, states=None, **settings):
        host = Host(self.clock, states or self.states(), **settings)
        host.seq = self.seq
        return host

    def wait(self, seconds):
        for _ in range(round(4 * seconds)):
            self.clock.now += 0.25
            self.source.host.tick(self.clock.now)

    def send(self, kind, *metrics, device="D", node="N", is_lost=False):
        self.seq = 0 if kind == "NBIRTH" else (self.seq + 1) % 256
        stamp = round(1000 * self.clock.time())
        payload = payload_class()(timestamp=stamp, seq=self.seq, metrics=metrics)
        topic = f"spBv1.0/G/{kind}/{node}" + f"/{device}" * (kind[0] == "D")
        if not is_lost:
            self.receive(topic, payload.SerializeToString())
        return topic, payload.SerializeToString()

    def be_born(self, volts=1, watts=2, session=0, **how):
        self.send("NBIRTH", {"name": b"bdSeq", "datatype": 8, "long_value": session}, **how)
        self.device_birth(volts, watts, **how)

    def device_birth(self, volts=1, watts=2, **how):
        metrics = [(b"volts", volts, 230), (b"watts", watts, 5)]
        born = (value(alias, v, name=name, datatype=DOUBLE) for name, alias, v in metrics)
        self.send("DBIRTH", *born, **how)

    def die(self, session):
        metric = {"name": b"bdSeq", "datatype": 8, "long_value": session}
        self.receive("spBv1.0/G/NDEATH/N", payload_class()(metrics=[metric]).SerializeToString())

    def seen(self, name):
        return {fields[name] for _, _, fields in self.rows if name in fields}


def value(alias, number, at=None, **more):
    stamp = {} if at is None else {"timestamp": round(1000 * (START + at))}
    return {"alias": alias, "double_value": number, **stamp, **more}


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now, time=lambda: START + clock.now)
    for module in (host_module, node):
        monkeypatch.setattr(module, "time", clock)
    return clock


@pytest.fixture
def host(clock):
    host = Host(clock)
    host.be_born()
    host.send("DDATA", value(1, 231))
    host.wait(1)
    return host


def captured():
    for name in ("tahu-nbirth", "tahu-dbirth", "tahu-ddata", "pysparkplug-ddata"):
        kind = name.partition("-")[2].upper()
        topic = f"spBv1.0/G/{kind}/N" + "/D" * (kind[0] == "D")
        yield topic, (ROOT / f"tests/fixtures/sparkplug/{name}.bin").read_bytes()


def test_metrics_have_their_names_signs_units_and_times(clock, caplog):
    host = Host(clock)
    for message in captured():
        host.receive(*message)
    host.receive("spBv1.0/STATE/scada", b'{"online": true, "timestamp": 1}')
    host.send("DCMD", value(1, 99))
    assert [(who, round(time, 3)) for who, time, _ in host.rows] == [
        ("D", 0.01),
        ("D", 4),
        ("D", 6),
    ]
    born, changed, last = (fields for _, _, fields in host.rows)
    numbers = {"Inputs/Temp": 21.3, "I8": -5, "I16": -300, "I32": -70_000, "I64": -5e9, "U32": 4e9}
    numbers |= {"Null": math.nan, "Bad": math.nan, "Good": 8, "M1/Speed": 1400, "Scratch": 1}
    np.testing.assert_equal(born, numbers | {"Leak": "false", "Mode": "AUTO"})
    np.testing.assert_equal(changed, born | {"Leak": "true", "M1/Speed": -20})
    np.testing.assert_equal(last, changed | {"I8": -128, "I16": -1, "U32": 4e9 + 1})
    [(name, route)] = host.router.routes.by_name.items()
    units = dict(zip(route.builder.names, route.builder.units, strict=True))
    assert (name, units["Inputs/Temp"], units["M1/Speed"]) == ("plant.G.N.D", "°C", "rpm")
    assert "Scratch" not in units
    assert "not Serviced, Recipe" in caplog.text


def test_each_node_has_its_own_aliases_and_a_shared_one_names_nothing(host):
    host.be_born(volts=2, watts=1, node="other", device="E")
    host.send("DDATA", value(1, 7), node="other", device="E")
    assert host.rows[-1][::2] == ("E", {"volts": 230, "watts": 7})
    host.be_born(volts=0, watts=0)
    host.send("DDATA", value(0, 8))
    assert 8 not in host.seen("volts") | host.seen("watts")


def test_history_comes_in_order_and_before_the_birth_that_it_follows(host):
    host.die(0)
    host.wait(100)
    host.be_born()
    host.rows.clear()
    stored = [value(2, 7, at=60), value(1, 228, at=30), value(2, 6, at=30)]
    host.send("DDATA", *(one | {"is_historical": True} for one in stored))
    host.wait(1)
    assert host.rows == [
        ("D", 30, {"volts": 228, "watts": 6}),
        ("D", 60, {"volts": 228, "watts": 7}),
        ("D", 101, {"volts": 230, "watts": 5}),
    ]


@pytest.mark.parametrize("gap", [0.25, 1, 10])
def test_an_unchanged_device_is_never_stale_and_a_regular_one_gets_no_repeats(host, gap):
    for number in range(400):
        if number == 200:
            settled = len(host.rows)
        host.send("DDATA", value(2, number, at=host.clock.now - 0.2))
        host.wait(gap)
    assert len(host.rows) == settled + 200
    host.wait(3600)
    host.send("DDATA", value(2, -1, at=host.clock.now - 100))
    times = np.array([time for _, time, _ in host.rows])
    assert not Pace().hear(times)
    assert (np.diff(times) > 0).all()
    assert 100 < len(times) - settled - 200 < 150
    assert host.rows[-2][2] == {"volts": 231, "watts": 399}


def test_only_the_death_of_the_present_session_counts_and_it_takes_every_device(host):
    host.die(0)
    host.be_born(session=1)  # It has only reconnected.
    host.device_birth(3, 4, device="E")
    host.device_birth(5, 6, device="F")
    host.die(0)
    host.send("DDEATH", device="F")
    host.wait(10)
    assert host.gone == ["F"]
    host.die(1)
    host.rows.clear()
    host.wait(100)
    assert {"D", "E"} <= set(host.gone)
    assert not host.rows


def test_the_sequence_wraps_and_a_small_gap_costs_only_what_was_lost(host, caplog):
    for number in range(300):
        host.receive(*host.send("DDATA", value(2, number)))
    assert (len(host.rows), caplog.text) == (302, "")
    overtaken = host.send("DDATA", value(1, 232), value(2, 1), is_lost=True)
    host.wait(0.5)
    host.send("DDATA", value(2, 2))
    assert "gap in its sequence" in caplog.text
    host.receive(*overtaken)
    assert host.rows[-1][2] == {"volts": 232, "watts": 2}


def lose_a_node_birth(host):
    host.be_born(2, 1, is_lost=True)
    return host


def lose_a_device_birth(host):
    host.device_birth(2, 1, is_lost=True)
    return host


def garble_a_birth(host):
    host.receive("spBv1.0/G/DBIRTH/N/D", b"\x12\xff")
    return host


def miss_a_birth_by_a_restart_with_the_same_count(host):
    host.be_born(2, 1, is_lost=True)
    host.send("DDATA", is_lost=True)
    return host.restarted()


def crash_with_one_checkpoint_older_than_the_birth(host):
    [old] = host.states()
    host.device_birth(2, 1)
    host.device_birth(3, 4, device="E")
    host.send("DDATA", value(3, 230), device="E")
    return host.restarted([old, host.states()[1]])


@pytest.mark.parametrize(
    "mishap",
    [
        lose_a_node_birth,
        lose_a_device_birth,
        garble_a_birth,
        miss_a_birth_by_a_restart_with_the_same_count,
        crash_with_one_checkpoint_older_than_the_birth,
    ],
)
def test_aliases_that_may_have_changed_file_nothing_under_a_wrong_name(host, mishap, caplog):
    host = mishap(host)
    host.send("DDATA", value(1, 6))
    host.send("DDATA", value(2, 229))
    assert 6 not in host.seen("volts")
    assert 229 not in host.seen("watts")
    assert "G/N/D: its values are left out" in host.problem + caplog.text
    host.be_born(2, 1)
    host.send("DDATA", value(1, 6))
    assert (host.rows[-1][2], host.problem) == ({"volts": 230, "watts": 6}, "")


def test_after_messages_were_missed_aliases_hold_only_by_the_users_word(host):
    host.send("DDATA", value(1, 232), is_lost=True)
    wary = host.restarted()
    wary.send("DDATA", value(2, 6))
    assert "trust_aliases = true" in wary.problem
    assert not wary.rows
    trusting = wary.restarted(trust_aliases=True)
    trusting.send("DDATA", value(2, 7))
    assert trusting.seen("watts") == {7}


def test_nothing_is_held_while_deaf_nor_for_long_after_it(host):
    host.source.hearing_changed(False)
    host.rows.clear()
    host.wait(100)
    assert not host.rows
    host.opened()
    host.wait(600)
    assert 101 < host.rows[0][1] < host.rows[-1][1] < 170


def test_before_any_birth_only_named_values_of_a_known_sign_are_read(clock):
    host = Host(clock)
    host.send("DDATA", value(1, 230))
    assert "rebirth = true" in host.problem
    named = [{"name": b"level", "double_value": 3.5}, {"name": b"cold", "int_value": 65_531}]
    host.send("DDATA", *named)
    host.wait(1)
    assert (host.rows, host.asked) == ([("D", 0, {"level": 3.5})], [])


def test_a_node_that_does_not_answer_is_asked_ever_more_seldom(clock):
    host = Host(clock, rebirth=True)
    for _ in range(60):
        host.send("DDATA", value(1, 230))
        host.wait(10)
    assert np.diff(host.asked).tolist() == [5, 10, 20, 40, 80, 160]
    assert "access rules" in host.problem
    host.be_born()
    host.wait(700)
    assert len(host.asked) == 7
    host.send("DDATA", is_lost=True)
    host.send("DDATA", value(1, 230))
    host.wait(3)
    assert len(host.asked) == 8


def test_damaged_payloads_raise_nothing(clock, caplog):
    host, chance, messages = Host(clock), random.Random(1), list(captured())
    for _ in range(2000):
        topic, payload = chance.choice(messages)
        damaged = bytearray(payload)
        damaged[chance.randrange(len(damaged))] = chance.randrange(256)
        host.receive(topic, bytes(damaged))
        host.wait(0.25)
    host.restarted()
    assert "it is no Sparkplug B payload" in caplog.text
    bomb = payload_class()(uuid=COMPRESSED, body=zlib.compress(bytes(10**7)))
    with pytest.raises(ValueError, match="it is over"):
        decode(bomb.SerializeToString())


def test_the_user_is_told_what_to_write_and_to_install(cli, tmp_path, monkeypatch):
    def check(key, topic):
        config = tmp_path / "agent.toml"
        config.write_text(f'[[stream]]\nname = "plant"\n{key} = {json.dumps(topic)}')
        return cli("check", config).err

    assert 'write sparkplug = "spBv1.0/Works/#"' in check("topic", "spBv1.0/Works/#")
    assert 'must be like "spBv1.0/#"' in check("sparkplug", "Works")
    monkeypatch.setitem(sys.modules, "google.protobuf", None)
    assert 'the extra "sparkplug"' in check("sparkplug", "spBv1.0/#")
