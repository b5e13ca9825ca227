"""What a statistician would try on `analyze`, where the right answer is known."""

import numpy as np
import pytest

from edge_agent import Recording
from edge_agent_bayeschange import DetectOptions, detect
from edge_agent_bayeschange.analyzer import BayesChangeAnalyzer
from support.signals import correlated, noise, step

T = np.arange(1000)
LEVELS = {
    "to and fro": lambda block: block % 2,
    "staircase": lambda block: block,
    "either way": lambda block: np.cumsum(np.sign(noise(99, seed=7)))[block],
}
UNCHANGED = {
    "AR(0.9)": lambda seed: correlated(1000, 0.9, seed),
    "random walk": lambda seed: noise(1000, seed=seed).cumsum(),
    "lognormal": lambda seed: np.exp(noise(1000, seed=seed)),
    "correlated lognormal": lambda seed: np.exp(correlated(1000, 0.7, seed)),
    "heavy tails": lambda seed: np.random.default_rng(seed).standard_t(3, 1000),
    "gentle line": lambda seed: 0.02 * T + noise(1000, seed=seed),
    "steep line": lambda seed: T + noise(1000, seed=seed),
    "exact line": lambda seed: np.round(T / (3 + seed), 6),
}


def analyze(values):
    recording = Recording(["x"], np.reshape(values, (-1, 1)), np.arange(float(len(values))))
    return BayesChangeAnalyzer().analyze(recording, lambda done: None)


def cuts(values):
    return [change.change_sample for change in analyze(values).changes]


@pytest.mark.parametrize("spacing", [15, 25, 100])
@pytest.mark.parametrize("levels", LEVELS)
def test_plain_steps_are_found_however_often_they_come(levels, spacing):
    found, truth = cuts(noise(1000) + 4 * LEVELS[levels](T // spacing)), T[spacing::spacing]
    hits = sum(any(abs(cut - at) <= 2 for cut in found) for at in truth)
    assert hits >= 0.9 * len(truth) and len(found) - hits <= 2


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("name", UNCHANGED)
def test_a_series_with_no_change_has_none(name, seed):
    assert cuts(UNCHANGED[name](seed)) == []


@pytest.mark.parametrize(
    ("name", "size"), [("AR(0.9)", 5), ("random walk", 12), ("lognormal", 3), ("steep line", 6)]
)
def test_a_step_in_such_a_series_is_its_one_change(name, size):
    [cut] = cuts(UNCHANGED[name](0) + step(1000, 600, size))
    assert abs(cut - 600) <= 2


def test_a_wandering_series_is_told_by_its_turns():
    course = np.interp(np.arange(200), [0, 80, 130, 200], [0, 80, 30, 150])
    analysis = analyze(
        course + noise(200).cumsum() * np.linspace(0.3, 1.5, 200) + 5 * np.sin(T[:200] / 9)
    )
    assert [change.change_sample for change in analysis.changes] == pytest.approx([80, 130], abs=8)
    assert "wanders" in analysis.warnings[0]


def test_chains_that_disagree_say_so_and_the_likelier_is_reported():
    result = detect(noise(1000) + 4 * (T // 25 % 2))
    assert "chains from different starts disagree" in result.warnings[0]
    assert result.traces["phi"].mean() < 0.2 and 39 <= len(result.changes) <= 41


@pytest.mark.parametrize("chains", [1, 2, 5])
def test_chains_share_the_draws(chains):
    result = detect(noise(200) + step(200, 100, 5), DetectOptions(chains=chains, draws=300))
    assert (len(result.orders), result.warnings) == (300, [])


@pytest.mark.parametrize("d", [1, 2])
def test_a_blocks_slope_is_integrated_out_as_in_a_matrix_regression(d):
    n, phi, weight, dof, scatter = 9, 0.6, 0.5, 3.0, 0.6
    y, centred = noise(n, d) + 0.5 * T[:n, None], T[:n] - (n - 1) / 2
    priors = {"prior_mean": 0, "prior_weight": weight, "prior_dof": dof, "prior_scatter": scatter}

    def one_block(trend):
        traces = detect(y, DetectOptions(**priors, phi=phi, trend=trend)).traces
        return traces["log_likelihood"][traces["blocks"] == 1][0]

    def by_matrices(slope_variance):
        rows = phi ** np.abs(T[:n, None] - T[:n]) + 1 / weight
        rows += slope_variance * np.outer(centred, centred)
        rest = np.linalg.slogdet(scatter * np.eye(d) + y.T @ np.linalg.solve(rows, y))[1]
        return -(d * np.linalg.slogdet(rows)[1] + (dof + n) * rest) / 2

    odds = by_matrices(4 / weight / n**2) - by_matrices(0)
    assert one_block(True) - one_block(False) == pytest.approx(np.log((1 + np.exp(odds)) / 2))


@pytest.mark.parametrize("seed", range(5))
def test_a_ramp_that_begins_is_one_change_and_no_staircase(seed):
    assert cuts(0.2 * np.maximum(T[:200] - 100, 0) + noise(200, seed=seed)) == [
        pytest.approx(100, abs=12)
    ]


def test_a_change_in_a_gap_may_lie_anywhere_in_it():
    values = noise(200) + step(200, 100, 8)
    values[81:120] = np.nan
    assert [change.interval for change in analyze(values).changes] == [(81, 120)]


def test_a_sparse_channel_that_hides_the_others_is_named():
    values = noise(200, 2)
    values[60:, 1] = np.nan
    assert "leave out channel 2 of 2, which has 60 values" in detect(values).warnings[0]
