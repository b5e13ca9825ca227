import json
from itertools import pairwise

import numpy as np
import pytest

from edge_agent import UserError
from edge_agent_bayeschange import ClusterOptions, DetectOptions, Orders, cluster, detect
from edge_agent_bayeschange.seeds import scrambled
from support import oracles
from support.signals import noise, step

PRIOR = {"prior_mean": 0.2, "prior_weight": 0.5, "prior_dof": 3.0, "prior_scatter": 0.6}
LONG = {"iterations": 400_000, "draws": 20_000}


def prior_for(d):
    return 0.2, 0.5, 3.0, 0.6 * np.eye(d)


def prior_of(case):
    if "a" in case:
        return {
            "prior_mean": 0,
            "prior_weight": case["c"],
            "prior_dof": 2 * case["a"],
            "prior_scatter": 2 * case["b"],
        }
    return dict(zip(PRIOR, (case[key] for key in ("m_0", "k_0", "nu_0", "S_0")), strict=True))


def changes(result):
    return [change.change_sample for change in result.changes]


def test_samplers_match_the_reference_vectors(shared):
    vectors = json.loads((shared / "vectors/bayeschange.json").read_text())
    for case in vectors["detect"]:
        fixed = {key: case[key] for key in ("phi", "sigma", "delta")}
        result = detect(case["y"], DetectOptions(**LONG, **fixed, **prior_of(case)))
        np.testing.assert_allclose(
            result.change_probability, case["change_probability"], atol=0.015
        )
        whole = result.traces["log_likelihood"][result.traces["blocks"] == 1]
        assert whole[0] == pytest.approx(case["one_block_loglik"], abs=1e-9)
    case = vectors["cluster"]
    options = ClusterOptions(
        **LONG, **prior_of(case), phi=case["phi"], alpha=case["alpha"], change_odds=1
    )
    similarity = cluster(case["y"], options).similarity
    np.testing.assert_allclose(similarity, case["same_cluster_probability"], atol=0.015)


@pytest.mark.parametrize(("d", "split_probability"), [(1, 0.5), (3, 0.3)])
def test_detection_matches_enumeration(d, split_probability):
    y = 0.6 * noise(8, d) + step(8, 5, 1.5)[:, None]
    priors = [oracles.order_prior(order, 0.3, -0.1) for order in oracles.orders(8)]
    expected = oracles.cut_probabilities(
        priors * oracles.order_likelihoods(y, 0.4, *prior_for(d)), 8
    )
    options = DetectOptions(
        **LONG, **PRIOR, phi=0.4, sigma=0.3, delta=-0.1, split_probability=split_probability
    )
    np.testing.assert_allclose(detect(y, options).change_probability, expected, atol=0.015)


def test_phi_sigma_and_delta_match_numerical_integration():
    y = np.array([[0.1], [0.3], [0.2], [1.9], [2.2], [1.8], [0.9]])
    unit = (np.arange(60) + 0.5) / 60
    likelihoods = np.array([oracles.order_likelihoods(y, phi, *prior_for(1)) for phi in unit])
    sigma, strength = np.meshgrid(unit, (np.arange(300) + 0.5) / 30)
    gamma_density = strength * np.exp(-1.5 * strength)
    priors = np.array(
        [gamma_density * oracles.order_prior(o, sigma, strength - sigma) for o in oracles.orders(7)]
    )
    by_phi, by_rest = (
        likelihoods @ priors.sum(axis=(1, 2)),
        np.tensordot(likelihoods.sum(axis=0), priors, 1),
    )

    result = detect(y, DetectOptions(**LONG, **PRIOR, delta_shape=2, delta_rate=1.5))
    for name, values, weights in [
        ("phi", unit, by_phi),
        ("sigma", sigma, by_rest),
        ("delta", strength - sigma, by_rest),
    ]:
        mean = np.average(values, weights=weights)
        sd = np.sqrt(np.average((values - mean) ** 2, weights=weights))
        assert result.traces[name].mean() == pytest.approx(mean, abs=0.05 * sd), name
        assert result.traces[name].std() == pytest.approx(sd, rel=0.05), name
    expected = oracles.cut_probabilities(likelihoods.sum(axis=0) * priors.sum(axis=(1, 2)), 7)
    np.testing.assert_allclose(result.change_probability, expected, atol=0.015)


@pytest.mark.parametrize(("d", "odds"), [(1, 1.0), (2, 0.3)])
def test_clustering_matches_enumeration(d, odds):
    series = (
        0.6 * noise(3, 5, d) + np.array([step(5, 2, 2), step(5, 2, -2), step(5, 3, 2)])[..., None]
    )
    likelihoods = [oracles.order_likelihoods(y, 0.2, *prior_for(d)) for y in series]
    alphas = np.array([0.4 * odds ** (len(order) - 2) for order in oracles.orders(5)])
    result = cluster(series, ClusterOptions(**LONG, **PRIOR, phi=0.2, alpha=0.4, change_odds=odds))
    expected = oracles.same_cluster_probabilities(likelihoods, alphas)
    np.testing.assert_allclose(result.similarity[np.triu_indices(3, 1)], expected, atol=0.015)


@pytest.mark.parametrize("loss", ["binder", "vi"])
@pytest.mark.parametrize("seed", range(6))
def test_point_estimates_minimise_the_expected_loss(loss, seed):
    rng = np.random.default_rng(seed)
    chances = rng.random(7) ** 2
    draws = [[0, *np.flatnonzero(rng.random(7) < chances) + 1, 8] for _ in range(25)]

    def distance(first, second):
        a, b = (np.repeat(np.arange(len(o) - 1), np.diff(o)) for o in (first, second))
        if loss == "binder":
            return ((a[:, None] == a) != (b[:, None] == b)).sum()
        sizes = [np.unique(labels, return_counts=True)[1] for labels in (a, b, 8 * a + b)]
        return np.dot([1, 1, -2], [(n * np.log(n)).sum() for n in sizes])

    def expected(order):
        return np.mean([distance(order, draw) for draw in draws])

    found = [c.change_sample for c in Orders(np.concatenate(draws), np.arange(8)).estimate(loss)]
    assert expected([0, *found, 8]) == pytest.approx(min(map(expected, oracles.orders(8))))


def test_credible_intervals_cover_the_true_change():
    found = [
        detect(noise(120, seed=seed) + step(120, 60, 1.8), DetectOptions(iterations=8000))
        for seed in range(30)
    ]
    covered = [
        any(c.interval[0] <= 60 <= c.interval[1] for c in result.changes) for result in found
    ]
    assert sum(covered) >= 26


def test_the_same_seed_gives_the_same_chain():
    y = noise(100) + step(100, 50, 2)
    first, again, other = (detect(y, DetectOptions(seed=seed)).traces["phi"] for seed in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()


def test_a_chain_that_has_not_settled_warns():
    y = noise(300) + step(300, 150, 4)
    assert detect(y).warnings == []
    assert "phi" in detect(y, DetectOptions(iterations=400, phi_variance=1e-6)).warnings[0]
    assert "too few draws" in detect(y, DetectOptions(iterations=20)).warnings[0]


@pytest.mark.parametrize(
    "transform",
    [
        lambda y: y + 1e10,
        lambda y: y * 1e-9,
        lambda y: np.column_stack([y, 3 - 2 * y, np.ones(300)]),
    ],
)
def test_units_and_redundant_channels_do_not_matter(transform):
    y = noise(300) + step(300, 100, 6) + step(300, 200, -12)
    y[[20, 150]] = np.nan
    assert changes(detect(transform(y))) == [100, 200]


def test_a_constant_has_no_change():
    assert changes(detect(np.full(50, 3.0))) == []


def test_short_regimes_are_found_in_a_long_series():
    bounds = [0, 7000, 7030, 15_000, 15_100, 20_000]
    y = noise(20_000) + np.repeat([0, 6, 0, -6, 0], [b - a for a, b in pairwise(bounds)])
    assert changes(detect(y)) == bounds[1:-1]


def test_clusters_ignore_levels_and_units():
    y = noise(4, 150) + np.array(
        [step(150, 50, 6), step(150, 100, 6), step(150, 50, -7), step(150, 100, 9)]
    )
    result = cluster(y * [[1], [1e-9], [1e3], [1]] + [[1e10], [0], [5], [0]])
    assert result.clusters == [[0, 2], [1, 3]]
    assert [[change.change_sample for change in found] for found in result.changes] == [[50], [100]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: detect([1.0]), "at least 2 complete samples"),
        (lambda: detect(noise(3, 3, 3)), "shape"),
        (lambda: detect(noise(9, 2), DetectOptions(prior_dof=0.5)), "prior_dof: must be above 1"),
        (lambda: detect(noise(9, 2), DetectOptions(prior_scatter=[[1, 2], [2, 1]])), "definite"),
        (lambda: DetectOptions(sigma=0.2, delta=-0.3), "delta: must be above -sigma"),
        (lambda: DetectOptions(iterations=100, burn_in=100), "burn_in"),
        (lambda: cluster([noise(9)]), "at least 2 series"),
        (lambda: cluster([noise(9), noise(8)]), r"number 2 has \(8, 1\)"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(UserError, match=message):
        call()


@pytest.mark.parametrize("seed", [0, 1, 2**32, 2**128 - 1, 3**120])
def test_seeds_are_scrambled_as_numpy_does_it(seed):
    expected = np.random.SeedSequence(seed).generate_state(5, np.uint64).tolist()
    assert [scrambled(seed, index) for index in range(5)] == expected
