"""What must not depend on the width of an int. `.ci/arm-wheel` runs it on both kinds of ARM."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import edge_agent_bayeschange as bayeschange
from edge_agent import codec
from edge_agent.store.store import Store
from edge_agent_bayeschange import ClusterOptions, DetectOptions
from edge_agent_nunc import Nunc, NuncOptions
from edge_agent_nunc.saving import restore, saved
from edge_agent_robobayes import RoboBayes
from support.signals import noise, step, write_csv
from support.stored import ROWS, Services, fill, group_for, play

TESTS = Path(__file__).parent
#: From x86-64, and those that `.ci/arm-wheel` has had written on ARM.
STORES = sorted(
    [*TESTS.glob("fixtures/store-format-[2-9]*.db"), *TESTS.parent.glob("build/store-*.db")]
)
#: Multiples of every cycle in the methods' arrays, so that a shifted state is the same state.
NEAR_A_WRAP = [(limit - 400) // 4400 * 4400 for limit in (2**30, 2**31, 2**32, 2**40)]
LATER = (
    noise(9000, seed=1) + step(9000, 300, 9) - step(9000, 8000, 9) + 40 * (np.arange(9000) == 7000)
)


@pytest.mark.parametrize("shift", NEAR_A_WRAP)
def test_robobayes_counts_on(shift):
    model, old = RoboBayes(), RoboBayes()
    model.update(noise(300))
    state = codec.decode(codec.encode(model.get_state()))
    for key in ("samples_seen", "last_changes"):
        state[key] = state[key] + shift
    for runs in (state["runs"], *state["earlier_runs"]):
        runs["start"] += shift
    old.set_state(state)
    expected, found = model.update(LATER), old.update(LATER[:5000])
    old.set_state(codec.decode(codec.encode(old.get_state())))
    found += old.update(LATER[5000:])
    assert len(expected) >= 3
    assert [(e.sample - shift, e.change_sample - shift, e.event_type) for e in found] == [
        (e.sample, e.change_sample, e.event_type) for e in expected
    ]


@pytest.mark.parametrize("method", ["local", "global"])
@pytest.mark.parametrize("shift", NEAR_A_WRAP)
def test_nunc_counts_on(method, shift):
    model, old = (Nunc(NuncOptions(method=method)) for _ in range(2))
    model.update(noise(300))
    state = saved(model)
    times = shift // 300 if method == "global" else 1  # As if it had seen the same all along.
    state |= {"held": 300 * times, "below_in_all": state["below_in_all"] * times}
    restore(old, state | {"seen": 300 + shift, "samples": state["samples"] + shift})
    found = [event.change_sample - shift for event in old.update(LATER)]
    assert found[0] == pytest.approx(600, abs=3) and found[-1] == pytest.approx(8300, abs=3)


@pytest.mark.parametrize("start", [2**31 - 200 * 60, 2**32 - 200 * 60])
def test_times_go_past_2038(cli, tmp_path, start):
    stamps = (np.datetime64(start, "s") + np.arange(400) * np.timedelta64(60, "s")).astype(str)
    times = [f"{stamp}Z" for stamp in stamps]
    file = write_csv(tmp_path / "late.csv", time=times, level=noise(400) + step(400, 300, 9))
    change, review = cli("replay", file, "--json").alerts
    assert change["change_time"] == review["change_time"] == times[300].replace("Z", ".000Z")


def test_bayeschange_takes_the_integers_of_this_machine():
    series = [noise(80, seed=seed) + step(80, at, 9) for seed, at in enumerate([30, 30, 60])]
    [change] = bayeschange.detect(series[0], DetectOptions(iterations=500)).changes
    assert change.change_sample == 30
    assert bayeschange.cluster(series, ClusterOptions(iterations=100)).clusters == [[0, 1], [2]]


@pytest.mark.parametrize("stochastic", [True, False])
def test_so_do_its_epidemics(stochastic):
    counts = bayeschange.simulate_epidemic(5000, 50, [0.15] * 25 + [0.7] * 25).daily_counts
    settings = {"model": "epidemic", "stochastic": stochastic}
    found = bayeschange.detect(counts, DetectOptions(iterations=150, **settings)).changes
    assert any(abs(change.change_sample - 25) <= 3 for change in found)
    grouped = bayeschange.cluster([counts, counts], ClusterOptions(iterations=30, **settings))
    assert grouped.clusters == [[0, 1]]


def goes_on_from(file, folder):
    folder.mkdir()
    shutil.copy(file, folder / "state.db")
    with closing(Store(folder, 100)) as store:
        assert json.loads(store.outbox.waiting(-1, 1)[0].payload)["id"]
        for name in ("plain", "counter", "seasonal", "tuned"):
            group = group_for(name, services := Services(store), folder)
            assert all(map(group.resume, store.checkpoints(name)))
            play(group, ROWS, ROWS + 100)
            assert services.alerts[0]["change_sample"] == ROWS + 20


@pytest.mark.parametrize("file", STORES, ids=lambda file: file.stem)
def test_a_store_from_any_machine_opens(file, tmp_path):
    goes_on_from(file, tmp_path / "state")


def test_a_store_written_here_has_only_arrays_of_a_fixed_width(tmp_path):
    def types(node):
        if isinstance(node, dict | list):
            return set().union(*map(types, node.values() if isinstance(node, dict) else node))
        return {node.dtype.str} if isinstance(node, np.ndarray) else set()

    with closing(Store(tmp_path, 100)) as store:
        fill(store, tmp_path)
        states = [codec.decode(one.state) for one in store.checkpoints("tuned")]
    assert types(states) <= {"<f8", "<f4", "<i8", "|u1"}
    goes_on_from(tmp_path / "state.db", tmp_path / "again")
