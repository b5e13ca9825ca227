import json

import numpy as np
import pytest

from edge_agent import UserError
from edge_agent_nunc import Nunc, NuncOptions, detect
from edge_agent_nunc.scoring import split_points
from support.oracles import nunc_probes, nunc_score
from support.signals import noise, step

METHODS = [
    {"method": "local"},
    {"method": "global"},
    {"method": "semiparametric", "probes": [-1, 0, 1, 2]},
]


def test_scores_match_the_reference_vectors(shared):
    for case in json.loads((shared / "vectors/nunc.json").read_text()):
        for method in ("local", "global", "semiparametric"):
            probes = (
                {"probes": case["given_quantiles"]}
                if method[0] == "s"
                else {"quantiles": case["quantiles"]}
            )
            options = NuncOptions(method=method, window=case["window"], restart=False, **probes)
            scores, first = detect(case["x"], options).scores, case[method]["first_sample"]
            assert np.isnan(scores[:first]).all()
            np.testing.assert_allclose(scores[first:], case[method]["statistic"], atol=1e-8, rtol=0)


@pytest.mark.parametrize("settings", [*METHODS, {"method": "local", "max_checks": 4}])
@pytest.mark.parametrize("x", [noise(60) + step(60, 40, 2), np.round(noise(60))])
def test_scores_match_the_definition(settings, x):
    options = NuncOptions(window=21, restart=False, **settings)
    scores = detect(x, options).scores
    for t in range(21, 60):
        window = x[t - 20 : t + 1]
        if options.method == "local":
            probes = nunc_probes(window, options.probe_count)
            splits = [3, 7, 11, 15] if options.max_checks else range(1, 21)
            expected = max(nunc_score(window[:s], window[s:], probes) for s in splits)
        else:
            probes = options.probes or nunc_probes(x[:21], options.probe_count)
            expected = nunc_score(x[: t - 20], window, probes)
        assert scores[t] == pytest.approx(expected, abs=1e-9)


def test_checked_splits_are_distinct_inside_the_window_and_hold_the_centre():
    for window in range(2, 40):
        for checks in range(1, window + 2):
            splits = split_points(window, checks)
            assert len(set(splits)) == min(checks, window - 1)
            assert splits.min() >= 1 and splits.max() < window and (window + 1) // 2 in splits


@pytest.mark.parametrize(("method", "beta"), [("local", 12.81647), ("global", 9.878162)])
def test_threshold_from_a_false_alarm_probability(method, beta):
    options = NuncOptions(method=method, quantiles=15, false_alarm=0.1, horizon=2000)
    assert options.threshold / 15 == pytest.approx(beta, abs=1e-5)


@pytest.mark.parametrize("settings", METHODS)
@pytest.mark.parametrize("law", ["standard_normal", "standard_cauchy", "poisson"])
def test_false_alarms_stay_within_what_was_asked(settings, law):
    draw, options = getattr(np.random.default_rng(0), law), NuncOptions(false_alarm=0.1, **settings)
    assert sum(bool(detect(draw(size=1000), options).changes) for _ in range(100)) <= 10


@pytest.mark.parametrize("method", ["local", "global"])
@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1, 1e10), (1e-9, 0)])
def test_it_carries_on_after_each_change_in_any_units(method, scale, offset):
    x = noise(1200) + np.repeat([0, 6, 0, 6], 300)
    x[[5, 310]] = np.nan
    found = detect(x * scale + offset, NuncOptions(method=method)).changes
    assert [event.change_sample for event in found] == [300, 600, 900]


def test_the_global_score_is_still_exact_after_ten_million_samples():
    block, probes = noise(10_000), [-1.0, 0.0, 1.0]
    x = np.tile(block, 1000)
    result = detect(x, NuncOptions(method="semiparametric", probes=probes))
    assert result.scores[-1] == pytest.approx(nunc_score(x[:-100], x[-100:], probes), abs=1e-5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: NuncOptions(method="locl"), "did you mean 'local'"),
        (lambda: NuncOptions(method="semiparametric"), "probes"),
        (lambda: NuncOptions(method="global", max_checks=3), "max_checks"),
        (lambda: NuncOptions(window=1), "window: must be at least 2"),
        (lambda: detect(noise(50)), "longer than the 50 samples"),
        (lambda: Nunc().update(noise(5, 2)), r"shape \(samples, 1\)"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(UserError, match=message):
        call()


@pytest.mark.parametrize("settings", [{}, {"max_checks": 4}])
@pytest.mark.parametrize("window", range(20, 70, 7))
def test_it_warns_just_when_it_cannot_find_a_step_of_any_size(window, settings):
    result = detect(noise(1000) + step(1000, 500, 1000), NuncOptions(window=window, **settings))
    assert bool(result.changes) != any("cannot find a step" in w for w in result.warnings)


def test_a_stream_that_is_blind_says_so_once(caplog):
    for _ in range(3):
        Nunc(NuncOptions(window=33))
    assert caplog.text.count("set calibrate") == 1


@pytest.mark.parametrize("method", ["local", "global"])
def test_a_calibrated_threshold_gives_the_false_alarms_asked_for_and_finds_a_step(method):
    options = NuncOptions(method=method, window=30, false_alarm=0.1, calibrate=True)
    draw = np.random.default_rng(1).standard_cauchy
    assert 15 <= sum(bool(detect(draw(1000), options).changes) for _ in range(300)) <= 45
    assert [c.change_sample for c in detect(noise(1000) + step(1000, 500, 9), options).changes] == [
        500
    ]


@pytest.mark.parametrize("method", ["local", "global"])
@pytest.mark.parametrize("seed", range(20))
def test_skipping_by_the_ceiling_loses_no_alarm(method, seed):
    rng = np.random.default_rng(seed)
    window, beta = int(rng.choice([5, 21, 100, 400])), float(rng.choice([0.5, 2, 4, 9]))
    x = np.round(noise(1500, seed=seed) + step(1500, 900, rng.uniform(0, 3)), seed % 3)
    options = NuncOptions(method=method, window=window, beta=beta, restart=bool(seed % 2))
    exact = Nunc(options).update_column(x[:, None], 0, np.empty(len(x)))
    assert Nunc(options).update(x) == exact
