"""The READMEs' tables of R arguments, and what people who come from R look for."""

import numpy as np
import pytest

import edge_agent_bayeschange as bayeschange
import edge_agent_nunc as nunc
import edge_agent_robobayes as robobayes
from edge_agent import UserError, create_detector
from support.signals import noise, step

STEP = noise(300) + step(300, 200, 8)
#: As in the manual of R's BayesChange: three series change at 50, and two at 25.
GROUPS = [0.15 * noise(100, seed=n) + step(100, 50 if n < 3 else 25) for n in range(5)]
COUNTS = [
    bayeschange.simulate_epidemic(10_000, 50, [0.2] * day + [0.5] * (80 - day)).daily_counts
    for day in (30, 50)
]
BRIEFLY = {"model": "epidemic", "iterations": 200}
RESULTS = {
    "robobayes": (lambda: robobayes.detect(STEP), "probability of a recent change"),
    "nunc": (lambda: nunc.detect(STEP), "score"),
    "series": (lambda: bayeschange.detect(STEP), "change probability"),
    "clusters": (lambda: bayeschange.cluster(GROUPS), "probability of the same cluster"),
    "epidemic": (
        lambda: bayeschange.detect(COUNTS[0], bayeschange.DetectOptions(**BRIEFLY)),
        "share of cases still to come",
    ),
    "epidemics": (
        lambda: bayeschange.cluster(COUNTS, bayeschange.ClusterOptions(**BRIEFLY)),
        "cluster 1 share of cases still to come",
    ),
}


@pytest.mark.long
@pytest.mark.parametrize(
    "settings", [{"method": "global"}, {"method": "local"}, {"method": "local", "max_checks": 3}]
)
def test_nuncs_table_finds_the_change_in_data_like_that_of_rs_manual(settings):
    options = nunc.NuncOptions(
        window=50, quantiles=15, false_alarm=0.05, calibrate=True, **settings
    )
    rng, found = np.random.default_rng(0), 0
    for _ in range(20):
        x = np.append(rng.normal(1, 10, 250), 12 + 0.1 * rng.standard_cauchy(1200))
        found += any(abs(c.change_sample - 250) < 20 for c in nunc.detect(x, options).changes)
    assert found >= 19


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"alpha": 1},
        {"change_odds": 1, "phi": 0.1, "prior_mean": 0}
        | {"prior_dof": 0.2, "prior_scatter": 2, "prior_weight": 1},
    ],
)
def test_the_table_for_clustering_gives_the_groups(settings):
    result = bayeschange.cluster(GROUPS, bayeschange.ClusterOptions(**settings))
    assert (result.clusters, result.warnings) == ([[0, 1, 2], [3, 4]], [])


def test_the_published_prior_of_clustering_warns_without_the_published_priors():
    options = bayeschange.ClusterOptions(change_odds=1, iterations=1000)
    assert "leave it unset" in bayeschange.cluster(GROUPS, options).warnings[-1]


@pytest.mark.parametrize("name", RESULTS)
def test_every_result_plots(name, tmp_path):
    from matplotlib import pyplot  # Late, since the tests under emulation run without it.

    make, label = RESULTS[name]
    result = make()
    figure = result.plot(tmp_path / "a.png")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert label in [panel.get_ylabel().replace("\n", " ") for panel in figure.axes]
    shown = result.plot()
    assert pyplot.gcf() is shown
    pyplot.close(shown)


def test_nunc_gives_the_distributions_that_it_compared():
    options = nunc.NuncOptions(method="global", window=50)
    result, model = nunc.detect(STEP, options), nunc.Nunc(options)
    model.update(STEP[:180])
    for stop, (probes, past, window) in [
        (result.changes[0].sample + 1, result.distributions()),
        (180, result.distributions(179)),
        (180, model.distributions()),
    ]:
        shares = ((STEP[:stop, None] < probes) * 0.5 + (STEP[:stop, None] <= probes) * 0.5).T
        np.testing.assert_allclose(past, shares[:, :-50].mean(axis=1))
        np.testing.assert_allclose(window, shares[:, -50:].mean(axis=1))


def test_update_takes_a_single_sample():
    y, x = (
        np.column_stack([STEP, noise(300, seed=1)]),
        np.column_stack([np.ones(300), noise(300, seed=2)]),
    )
    for make, arrays in [
        (nunc.Nunc, [STEP]),
        (robobayes.RoboBayes, [STEP]),
        (lambda: robobayes.RoboBayes(2, 2), [y, x]),
        (lambda: robobayes.RoboBayes(1, 2), [STEP, x]),
        (lambda: create_detector("nunc", channels=2), [np.arange(300.0), y]),
    ]:
        model = make()
        singly = [event for row in zip(*arrays, strict=True) for event in model.update(*row)]
        assert singly == make().update(*arrays) != []


@pytest.mark.parametrize(
    "call",
    [
        lambda: bayeschange.detect(noise(3, 200)),
        lambda: bayeschange.cluster(noise(200, 5)),
        lambda: bayeschange.cluster(noise(4, 3, 200)),
        lambda: robobayes.detect(noise(2, 200)),
        lambda: robobayes.detect(STEP, noise(2, 300)),
        lambda: robobayes.RoboBayes(2).update(noise(2, 200)),
        lambda: nunc.detect(noise(1, 200)),
    ],
)
def test_a_matrix_the_wrong_way_round_is_named(call):
    with pytest.raises(UserError, match="wrong way round"):
        call()
