import sqlite3
from contextlib import closing

import numpy as np
import pytest

from edge_agent import codec
from edge_agent.store import store
from edge_agent.store.database import LARGE_STATE, Checkpoint
from edge_agent.store.store import Store


def payloads(opened):
    return [letter.payload for letter in opened.outbox.waiting(-1, 100)]


def test_letters_leave_in_order_and_only_when_acknowledged(tmp_path):
    with closing(Store(tmp_path, 10)) as first:
        first.record([("t", "a"), ("t", "b"), ("t", "c")], [Checkpoint("../s", "e", b"state")])
        first.outbox.acknowledge(first.outbox.waiting(-1, 1)[0].number)
    with closing(Store(tmp_path, 10)) as second:
        second.record([("t", "d")])
        assert payloads(second) == ["b", "c", "d"]
        assert [c.state for c in second.checkpoints("e")] == [b"state"]
    assert {path.name for path in tmp_path.iterdir()} == {"state.db", "lock"}


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"not a database" * 99, lambda data: data[:4096] + b"\xff" * (len(data) - 4096)],
)
def test_a_corrupt_store_is_set_aside_and_a_new_one_works(tmp_path, caplog, damage):
    Store(tmp_path, 10).close()
    damaged = damage((tmp_path / "state.db").read_bytes())
    (tmp_path / "state.db").write_bytes(damaged)
    with closing(Store(tmp_path, 10)) as opened:
        opened.record([("t", "a")])
    with closing(Store(tmp_path, 10)) as opened:
        assert payloads(opened) == ["a"]
    assert "CORRUPT" in caplog.text
    assert damaged in [path.read_bytes() for path in tmp_path.glob("state.db.corrupt-*")]


def test_a_folder_that_cannot_be_used_falls_back_to_memory_until_it_can(
    tmp_path, caplog, monkeypatch
):
    monkeypatch.setattr(store, "SECONDS_BETWEEN_RETRIES", 0)
    (blocker := tmp_path / "file").touch()
    with closing(Store(blocker / "state", 10)) as opened:
        opened.record([("t", "a")])
        assert payloads(opened) == ["a"] and "CANNOT SAVE" in caplog.text
        blocker.unlink()
        opened.tend()
    with closing(Store(blocker / "state", 10)) as opened:
        assert payloads(opened) == ["a"]


def test_a_store_from_a_newer_release_is_left_untouched(tmp_path, caplog):
    with closing(sqlite3.connect(tmp_path / "state.db")) as db:
        db.execute("PRAGMA user_version = 99")
    before = (tmp_path / "state.db").read_bytes()
    with closing(Store(tmp_path, 10)) as opened:
        opened.record([("t", "a")])
    assert "a newer edge-agent" in caplog.text and (tmp_path / "state.db").read_bytes() == before


def test_state_is_plain_data_and_damage_is_noticed():
    packed = codec.encode(
        {"a": [np.arange(6).reshape(2, 3).T, np.float64("inf")], "b": {"c": None}}
    )
    state = codec.decode(packed)
    assert (state["a"][0].tolist(), state["a"][1], state["b"]) == (
        [[0, 3], [1, 4], [2, 5]],
        np.inf,
        {"c": None},
    )
    for at in range(len(packed)):
        for damaged in packed[:at], packed[:at] + bytes([packed[at] ^ 1]) + packed[at + 1 :]:
            with pytest.raises(ValueError, match="damaged"):
                codec.decode(damaged)
    with pytest.raises(TypeError, match="cannot be saved"):
        codec.encode({"a": object()})


@pytest.mark.parametrize("size", [10, LARGE_STATE + 10])
def test_a_state_of_any_size_comes_back_whole(tmp_path, size):
    states = [np.random.default_rng(seed).bytes(size) for seed in range(2)]
    with closing(Store(tmp_path, 10)) as store:
        for state in states:
            store.record([("topic", "{}")], [Checkpoint("a", "s", state)])
    with closing(Store(tmp_path, 10)) as store:
        assert [one.state for one in store.checkpoints("s")] == states[1:]
