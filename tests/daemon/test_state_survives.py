"""What a stream has learned outlasts crashes, bad disks, a lack of memory and config slips."""

import resource
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection

import numpy as np
import pytest

from benchmarks.rig import LOOPBACK, free_port, wait_for
from edge_agent import codec
from edge_agent.config.load import resolve_config
from edge_agent.daemon import agent as agent_module
from edge_agent.daemon.agent import Agent
from edge_agent.daemon.saving.unsaved import Unsaved
from edge_agent.store import store as store_module
from edge_agent.store.database import Database
from edge_agent.store.store import Store
from edge_agent_bayeschange.reviewer import BayesChangeReviewer
from edge_agent_nunc.detector import NuncDetector
from support.signals import noise, send, step
from support.stored import ROWS, Services, group_for, play


class Run:
    """An agent that is given its messages directly, and reaches for no broker."""

    def __init__(self, folder, agent=None, **table):
        document = {"agent": agent or {}, "stream": [{"name": "s", "topic": "+", **table}]}
        self.store = Store(folder, 100)
        self.agent = Agent(resolve_config(document, folder), self.store)
        self.agent.subscriber.apply = lambda: None
        self.agent.reviews.thread.start()
        self.agent.reload(self.agent.config)
        [self.entry] = self.agent.groups.values()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.agent.stop()
        self.store.close()

    def send(self, count, devices="a"):
        for device in devices:
            self.entry.message("".join(f"{v:.3f}\n" for v in noise(count)).encode(), [device])

    @property
    def rows(self):
        return {name[-1]: live.stream.rows for name, live in self.entry.streams.items()}


@pytest.fixture
def learned(tmp_path):
    with Run(tmp_path) as run:
        run.send(300, "abc")
    return tmp_path


@pytest.mark.parametrize("name", ["plain", "counter", "seasonal", "frozen", "tuned"])
def test_a_checkpoint_and_its_journal_are_the_whole_state(tmp_path, name):
    with closing(Store(tmp_path, 100)) as store:
        first = group_for(name, Services(store), tmp_path)
        for start in range(0, ROWS + 40, 40):
            play(first, start, start + 40)
            first.streams[name].unsaved.needs_whole |= start == 400
            first.save(first.streams[name])
        second = group_for(name, Services(store), tmp_path)
        [checkpoint] = store.checkpoints(name)
        assert len(checkpoint.journal) > 10 and second.resume(checkpoint)
    states = [group.streams[name].stream.get_state() for group in (first, second)]
    for state in states:
        del state["silence"]["pace"]["last_time"]
        for absence in state["absences"]:  # A restart is no gap of the sensor's.
            del absence["pace"]["last_time"], absence["due_since"]
    np.testing.assert_equal(*(codec.decode(codec.encode(state)) for state in states))


def test_a_lack_of_memory_only_postpones_a_stream(learned, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(agent_module, "SECONDS_BETWEEN_RESUMES", 0)
    with monkeypatch.context() as patch:
        patch.setattr(NuncDetector, "set_state", exhausted)
        with Run(learned) as run:
            run.send(10)
            assert run.rows == {} and run.agent.health.report()["sources"]["s"]["postponed"] == 3
        run = Run(learned)
    with run:
        run.agent.tick()
        assert run.rows == {"a": 300, "b": 300, "c": 300}


def test_a_lack_of_memory_only_postpones_a_review(tmp_path, monkeypatch, caplog):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(agent_module, "SECONDS_BETWEEN_RESUMES", 0)
    with Run(tmp_path) as run:
        with monkeypatch.context() as patch:
            patch.setattr(BayesChangeReviewer, "review", exhausted)
            values = noise(400) + step(400, 300, 8)
            run.entry.message("".join(f"{v:.3f}\n" for v in values).encode(), ["a"])
            wait_for(lambda: "must wait: there is not enough memory" in caplog.text)
        run.agent.tick()
        wait_for(lambda: len(run.store) == 2)
        assert '"confirmed"' in run.store.outbox.everything()[1].payload


def test_a_log_line_for_which_there_is_no_memory_gives_no_traceback():
    script = """
import logging, time
from edge_agent.cli.logs import set_up_logging
set_up_logging(verbose=False, is_daemon=True)
time.strftime = lambda *_: bytes(1 << 60)
logging.error("anything")
"""
    told = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stderr
    assert told == b"error: a line of the log is lost: there is not enough memory\n"


def test_a_checkpoint_that_cannot_be_read_is_kept_until_it_can(learned, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr(codec, "decode", lambda packed: 1 / 0)
        with Run(learned) as run:
            run.send(100)
            assert run.rows == {"a": 100} and "is unusable, and is kept" in caplog.text
    for more in (0, 5):
        with Run(learned) as run:
            assert run.rows == {"a": 300 + more, "b": 300, "c": 300}
            run.send(5)


@pytest.mark.parametrize("slip", [{"name": "other"}, {"scale": 10}, {"shard": "1/9"}])
def test_a_slip_in_the_config_can_be_taken_back(learned, slip):
    with Run(learned, **slip) as run:
        run.send(100)
    with Run(learned) as run:
        assert run.rows["b"] == run.rows["c"] == 300 <= run.rows["a"]


def test_past_the_limit_on_channels_it_refuses_clearly_and_deletes_nothing(learned, caplog):
    with Run(learned, {"max_channels": 2}) as run:
        run.send(10, "abcd")
        assert list(run.rows.values()) == [310, 310] and "raise max_channels" in caplog.text
    with Run(learned) as run:
        assert sorted(run.rows.values()) == [300, 310, 310]


def test_when_more_streams_are_due_than_can_be_saved_they_take_turns(tmp_path, monkeypatch):
    monkeypatch.setattr(agent_module, "CHECKPOINTS_PER_TICK", 1)
    monkeypatch.setattr(Unsaved, "is_due", lambda *_: True)
    with Run(tmp_path) as run:
        run.send(10, "abc")
        for _ in "abc":
            run.agent.tick()
        assert {one.stream for one in run.store.checkpoints("s")} == {"s.a", "s.b", "s.c"}


def test_reading_a_closed_store_makes_no_file_which_a_read_only_disk_would_refuse(learned):
    files = set(learned.iterdir())
    with closing(Database(learned / "state.db", read_only=True)) as database:
        assert list(database.checkpoints("s", None))
        assert set(learned.iterdir()) == files


def test_a_store_that_is_found_late_is_not_overwritten(learned, monkeypatch):
    def unreadable(*_, **__):
        raise sqlite3.OperationalError("disk I/O error")

    with monkeypatch.context() as patch:
        patch.setattr(store_module, "Database", unreadable)
        run = Run(learned)
    with run:
        run.send(100)
    with Run(learned) as run:
        assert run.rows == {"a": 300, "b": 300, "c": 300}


@pytest.mark.long
@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_on_a_full_disk_it_goes_on_from_the_store_and_says_that_it_is_unwell(rig, how):
    port = free_port()
    _, subscriber, device, daemon = rig.serial_agent(f"[status_page]\nport = {port}")
    send(device, noise(400) + step(400, 300, 8))
    subscriber.wait_for_alerts("review")
    daemon.stop(how)
    daemon.start(limits={resource.RLIMIT_FSIZE: 0})
    subscriber.wait_for_status("online", 2)
    with closing(HTTPConnection(LOOPBACK, port)) as connection:
        connection.request("GET", "/healthz")
        assert connection.getresponse().read() == b"the store cannot be written\n"
    send(device, noise(400, seed=1) + 8 + step(400, 300, 8))
    wait_for(lambda: len({alert["id"] for alert in subscriber.alerts()}) == 4)
    resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    daemon.wait_for_log("is in use again")
    daemon.stop(signal.SIGKILL)
    daemon.start()
    subscriber.wait_for_status("online", 3)
    send(device, noise(400, seed=2) + 16 + step(400, 300, 8))
    wait_for(lambda: len({alert["id"] for alert in subscriber.alerts()}) >= 6)
    changes = {alert["id"]: alert for alert in subscriber.alerts("change")}.values()
    assert [round(alert["after"]["value"]["mean"] / 8) for alert in changes] == [1, 2, 3]
    assert next(iter(changes))["change_sample"] == 300 < list(changes)[1]["change_sample"] - 300
