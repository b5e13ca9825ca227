import numpy as np
import pytest

from edge_agent import UserError
from edge_agent_bayeschange import ClusterOptions, DetectOptions, cluster, detect, simulate_epidemic
from support import oracles

SMALL = np.array([[3.0, 4, 12, 25], [5, 5, 14, 22], [9, 16, 12, 11]])
MODEL = {
    "model": "epidemic",
    "initial_infected": 0.01,
    "initial_infected_variance": 0,
    "infection_shape": 3,
    "infection_rate": 6,
    "monte_carlo_draws": 30,
}


def likelihoods(counts):
    return oracles.epidemic_likelihoods(counts, 0.01, 3, 6)


def test_detection_matches_enumeration_with_draws_from_the_prior():
    priors = [oracles.order_prior(order, 0.2, 0.5) for order in oracles.orders(4)]
    result = detect(SMALL[0], DetectOptions(**MODEL, sigma=0.2, delta=0.5, iterations=16_000))
    expected = oracles.cut_probabilities(priors * likelihoods(SMALL[0]), 4)
    np.testing.assert_allclose(result.change_probability, expected, atol=0.04)


def test_clustering_matches_enumeration():
    options = ClusterOptions(**MODEL, alpha=0.3, change_odds=1, iterations=6000, draws=5000)
    expected = oracles.same_cluster_probabilities(list(map(likelihoods, SMALL)), np.full(8, 0.3))
    np.testing.assert_allclose(
        cluster(SMALL, options).similarity[np.triu_indices(3, 1)], expected, atol=0.05
    )


def test_a_change_and_the_initial_share_are_recovered():
    counts = oracles.epidemic_counts([0.17] * 40 + [0.5] * 40, 0.01, cases=15_000)
    result = detect(counts, DetectOptions(model="epidemic", iterations=600))
    assert [change.change_sample for change in result.changes] == [40]
    assert result.traces["initial_infected"].mean() == pytest.approx(0.01, rel=0.3)
    assert 0 < result.acceptance["initial_infected"] < 1


def test_the_simulator_is_seeded_and_reaches_the_final_size_of_theory():
    first, again = (simulate_epidemic(20_000, 100, [0.25] * 300, seed=2) for _ in range(2))
    assert first.infection_times.tolist() == again.infection_times.tolist()
    # With a reproduction number of 2, the final share z solves z = 1 - exp(-2z).
    assert first.daily_counts.sum() / 20_000 == pytest.approx(0.797, abs=0.025)


@pytest.mark.parametrize(
    ("counts", "message"),
    [([1, -2, 3], "day 1"), ([0, 0], "no infections"), (SMALL.T, "one column")],
)
def test_bad_counts_are_named(counts, message):
    with pytest.raises(UserError, match=message):
        detect(counts, DetectOptions(model="epidemic"))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("rates", "days"), [([0.2] * 130 + [0.55] * 70, [130]), ([0.22] * 150, [])]
)
def test_chance_swings_are_no_changes_and_each_rate_is_in_its_interval(rates, days, seed):
    counts = simulate_epidemic(10_000, 50, rates, seed=seed).daily_counts
    result = detect(counts, DetectOptions(model="epidemic", iterations=4000, credibility=0.99))
    assert [change.change_sample for change in result.changes] == pytest.approx(days, abs=2)
    for block in result.infection_rates:
        low, high = block.interval
        assert low < rates[(block.first + block.last) // 2] < high < 2 * low


@pytest.mark.parametrize("seed", range(3))
def test_epidemics_are_grouped_by_their_changes(seed):
    counts = [
        simulate_epidemic(20_000, 20, [0.2] * day + [0.55] * (150 - day), seed=3 * seed + n)[1]
        for n, day in enumerate((90, 90, 30))
    ]
    options = ClusterOptions(model="epidemic", seed=seed, iterations=1000)
    assert cluster(counts, options).clusters == [[0, 1], [2]]


@pytest.mark.parametrize("weekend", [0.4, 0.75])
def test_weekends_that_report_less_are_no_changes(weekend):
    counts = simulate_epidemic(100_000, 100, [0.2] * 50 + [0.35] * 34).daily_counts
    reported = np.random.default_rng(0).poisson(counts * np.tile([1] * 5 + [weekend] * 2, 12))
    result = detect(reported, DetectOptions(model="epidemic", iterations=4000))
    assert [change.change_sample for change in result.changes] == [pytest.approx(50, abs=1)]
