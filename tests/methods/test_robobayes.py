import json

import numpy as np
import pytest

from edge_agent import UserError, create_detector
from edge_agent_robobayes import RoboBayes, RoboBayesOptions, detect
from support.oracles import run_length_posterior
from support.signals import correlated, noise, step

PLAIN = {"warmup": 0, "run_threshold": 0, "remove_outliers": False}


def changes(result):
    return [event.change_sample for event in result.changes()]


def test_posteriors_match_the_reference_vectors(shared):
    for case in json.loads((shared / "vectors/robobayes.json").read_text()):
        prior = case["settings"].get("par_inits", {})
        options = RoboBayesOptions(
            prior_scatter=prior.get("V"),
            prior_dof=prior.get("nu"),
            prior_precision=prior.get("Lambda"),
            **PLAIN,
        )
        from_start = case["settings"].get("kt", 0)
        result = detect(
            case["y"], case["x"], options, run_covariates=from_start, keep_posteriors=True
        )
        for samples, expected in case["posterior_after"].items():
            found = result.posteriors[int(samples) - 1].probabilities
            np.testing.assert_allclose(found, expected, rtol=1e-8, atol=0)


def test_defaults_find_the_changes_planted_in_the_vectors(shared):
    for case in json.loads((shared / "vectors/robobayes.json").read_text()):
        result = detect(case["y"], case["x"], run_covariates=case["settings"].get("kt", 0))
        assert changes(result) == case["planted_changes"]
        assert result.outliers == case["planted_outliers"]


@pytest.mark.parametrize(("d", "k", "from_start"), [(1, 1, 0), (3, 2, 0), (2, 3, 2)])
def test_posterior_matches_the_recursion(d, k, from_start):
    y = noise(130, d) + step(130, 70, 2)[:, None]
    y[[0, 40, 41]] = np.nan
    x = np.column_stack([np.ones(130), noise(130, k - 1, seed=1)])
    result = detect(y, x, RoboBayesOptions(**PLAIN), run_covariates=from_start)
    expected = run_length_posterior(y, x, run_covariates=from_start)
    np.testing.assert_allclose(result.posterior.probabilities, expected, rtol=1e-8)


def test_truncation_keeps_the_newest_runs_and_the_likely_old_ones():
    lengths = detect(noise(1000)).posterior.lengths
    assert set(range(100)) | {1000} <= set(lengths)
    assert len(lengths) < 150


@pytest.mark.parametrize("size", [12, 85, -1e6, 1e300])
def test_a_spike_is_an_outlier_and_the_state_forgets_it(size):
    spiked, gapped = noise(200), noise(200)
    spiked[90], gapped[90] = size, np.nan
    result = detect(spiked)
    assert (changes(result), result.outliers) == ([], [90])
    np.testing.assert_allclose(
        result.posterior.probabilities, detect(gapped).posterior.probabilities
    )


def test_a_normal_outlier_density_is_used_as_given():
    y = noise(200)
    y[90] = 15
    near = RoboBayesOptions(warmup=0, outlier_mean=15, outlier_covariance=1)
    assert detect(y, options=near).outliers == [90]
    assert detect(y, options=RoboBayesOptions(warmup=0, outlier_mean=-15)).outliers == []


def test_each_threshold_has_its_own_changes():
    result = detect(
        noise(300) + step(300, 150, 2.2), options=RoboBayesOptions(threshold=[0.9, 0.3])
    )
    [eager], [sure] = result.changes(0.3), result.changes(0.9)
    assert eager.sample < sure.sample
    assert eager.score >= 0.3 and sure.score >= 0.9
    assert result.recent_change[:150].max() < 0.3 < result.recent_change[150:165].max()


def test_regimes_recover_coefficients_and_covariance():
    x = np.column_stack([np.ones(2000), noise(2000, seed=1)])
    y = np.where(np.arange(2000) < 1000, x @ [1, 2], x @ [9, -1]) + 0.5 * noise(2000)
    first, second = detect(y, x).regimes()
    assert (first.start, first.stop, second.stop) == (0, 1000, 2000)
    np.testing.assert_allclose(
        np.hstack([first.coefficients, second.coefficients]), [[1, 9], [2, -1]], atol=0.06
    )
    np.testing.assert_allclose([first.covariance, second.covariance], 0.25, rtol=0.15)


def test_an_analysis_continues_as_if_it_had_been_whole():
    y = noise(400) + step(400, 100, 5) + step(400, 300, 5)
    begun, whole = detect(y[:200]), detect(y)
    assert begun.extend(y[200:]).events == whole.events
    np.testing.assert_array_equal(begun.extend(y[200:]).recent_change, whole.recent_change)
    assert changes(begun) == [100]


@pytest.mark.parametrize(("scale", "offset"), [(1, 1e10), (1e-9, 0), (1e9, -1e12)])
def test_units_do_not_matter(scale, offset):
    y = noise(400, 2) + step(400, 200, 4)[:, None]
    moved = detect(y * scale + offset)
    assert changes(moved) == changes(detect(y)) == [200]
    np.testing.assert_allclose(moved.recent_change, detect(y).recent_change, atol=1e-4)


def test_collinear_and_constant_channels():
    y = noise(400) + step(400, 200, 8)
    assert changes(detect(np.column_stack([y, 2 * y, np.full(400, 7.0)]))) == [200]
    assert detect(np.full((400, 2), 3.0)).events == []


@pytest.mark.long
def test_after_ten_million_samples_it_is_as_sharp_and_as_small():
    short_tables = {"min_runs": 16, "search_window": 10, "expected_run": 1e9}
    model = RoboBayes(options=RoboBayesOptions(**short_tables))
    block = noise(100_000) + 1e6
    for _ in range(100):
        assert not [event for event in model.update(block) if event.event_type == "change"]
    assert len(model.posterior().lengths) < 40
    [event] = model.update(block[:50] + 8)
    assert event.change_sample == 10_000_000


@pytest.mark.parametrize(
    ("signal", "options"),
    [
        (0.2 * np.arange(1200), {"trend": True}),
        (10 * np.sin(np.arange(1200) * 2 * np.pi / 150), {"periods": [150]}),
        (3 * correlated(1200, 0.95, seed=3), {"lags": 1}),
    ],
)
def test_covariates_explain_what_would_otherwise_hide_a_change(signal, options):
    values = (signal + 0.3 * noise(1200) * (1 + step(1200, 900, 15)))[:, None]

    def found(**given):
        events = create_detector("robobayes", **given).update(np.arange(1200.0), values)
        return [event.change_sample for event in events if event.event_type == "change"]

    assert found(**options) == [pytest.approx(900, abs=2)] != found()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: RoboBayesOptions(min_runs=20), "min_runs: must be at least"),
        (lambda: RoboBayesOptions(group=5), "min_samples: must be above group"),
        (lambda: RoboBayesOptions(outlier_window=3), "delay: must be below"),
        (lambda: RoboBayesOptions(threshold=1.5), "threshold: must be at most 1"),
        (lambda: RoboBayes(2, options=RoboBayesOptions(prior_dof=0.5)), "must be above 1"),
        (lambda: RoboBayes(options=RoboBayesOptions(prior_scatter=-1)), "positive definite"),
        (lambda: RoboBayes(2, options=RoboBayesOptions(prior_scatter=[[1]])), r"shape \(2, 2\)"),
        (lambda: RoboBayes(2).update(noise(5, 3)), r"shape \(samples, 2\)"),
        (lambda: detect(noise(5), noise(4)), "x has 4 rows and y has 5"),
        (lambda: detect(["a"]), "array of numbers"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(UserError, match=message):
        call()
