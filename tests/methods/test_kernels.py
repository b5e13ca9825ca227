import doctest
import importlib
import inspect
import os
import subprocess
import sys
from math import lgamma

import numpy as np
import pytest

from edge_agent import PluginError, load_kernel
from edge_agent_bayeschange.kernels.gamma import log_gamma_ratio
from support.signals import alerts_of, correlated, cycling_load, noise, step

OWN_KERNELS = ("edge_agent.", "edge_agent_habits.")


def test_a_kernel_that_is_not_compiled_is_refused_though_its_source_is_there():
    assert importlib.import_module("edge_agent_robobayes.kernels.runs")
    with pytest.raises(PluginError, match="not compiled"):
        load_kernel("edge_agent_robobayes.kernels", "runs")


def test_the_generic_builds_match_the_definitions_too():
    folder = os.path.dirname(__file__)  # noqa: PTH120
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", folder]
    command += [
        "-k",
        "match_the_definition and not generic or matches_the_recursion or initial_share",
    ]
    done = subprocess.run(
        command, env=os.environ | {"EDGE_AGENT_KERNELS": "generic"}, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout


def test_the_streams_kernels_compile_to_what_their_source_says(monkeypatch):
    """They have no oracle of their own, and Pythran has been seen to change what code means."""
    time = np.arange(620)
    values = np.column_stack(
        [
            0.01 * correlated(620, 0.7) + step(620, 200, 0.08),
            noise(620) * (1 + step(620, 330, 9)),
            np.round(noise(620, seed=1) + 0.4 * np.maximum(time - 450, 0)),
            np.cumsum(np.round(20 + noise(620, seed=2) + step(620, 560, 6))),
        ]
    )
    values[120, 0] = 85
    values[500:590, 1] = values[500, 1]
    fridge, minutes = cycling_load(5.5, dies_at=5), 1.7e9 + 300 * np.arange(1584.0)
    minutes[900:] += 9000

    def alerts():
        fast = [alerts_of(values, **given) for given in ({"outliers": True}, {"period": 50})]
        return [*fast, alerts_of(fridge[::5], times=minutes, detector=["habits"])]

    compiled = alerts()
    for module in [m for name, m in list(sys.modules.items()) if name.startswith(OWN_KERNELS)]:
        for name, kernel in list(vars(module).items()):
            if inspect.ismodule(kernel) and kernel.__name__.endswith("_generic"):
                spec = importlib.util.find_spec(kernel.__name__.removesuffix("_generic"))
                source = importlib.util.module_from_spec(spec)
                spec.loader.exec_module(source)
                monkeypatch.setattr(module, name, source)
    with np.errstate(all="ignore"):
        assert alerts() == compiled
    kinds = {alert.get("kind", alert["event_type"]) for run in compiled for alert in run}
    assert kinds == {"level", "spread", "trend", "other", "outlier", "stuck", "stale", "recovered"}


@pytest.mark.parametrize(
    "module",
    [
        "edge_agent.registry",
        "edge_agent.api.options",
        "edge_agent_robobayes.model",
        "edge_agent_robobayes.batch",
        "edge_agent_nunc.model",
        "edge_agent_nunc.batch",
        "edge_agent_bayeschange.detection",
        "edge_agent_bayeschange.clustering",
        "edge_agent_bayeschange.simulate",
    ],
)
def test_docstring_examples_run(module):
    failed, attempted = doctest.testmod(importlib.import_module(module))
    assert attempted and not failed


def test_the_ratio_of_gammas_is_right_in_each_of_its_forms():
    for b in (0.3, 9.9, 10.0, 12.5, 200.0):
        for a in (0.1, *(b + gap for gap in (-0.2, 0.0, 1.0, 2.0, 2.1, 500.0))):
            assert log_gamma_ratio(a, b) == pytest.approx(lgamma(a) - lgamma(b), abs=1e-10)
