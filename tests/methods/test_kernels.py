import doctest
import importlib
import os
import subprocess
import sys

import numpy as np
import pytest

from edge_agent import PluginError, load_kernel
from edge_agent.pipeline import channel, gating
from support.signals import alerts_of, correlated, noise, step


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


def test_the_pipeline_kernels_compile_to_what_their_source_says(monkeypatch):
    """They have no oracle of their own, and Pythran has been seen to change what code means."""
    time = np.arange(620)
    values = np.column_stack(
        [
            0.01 * correlated(620, 0.7) + step(620, 200, 0.08),
            noise(620) * (1 + step(620, 330, 9)),
            np.round(noise(620, seed=1) + 0.15 * np.maximum(time - 450, 0)),
            np.cumsum(np.round(20 + noise(620, seed=2) + step(620, 560, 6))),
        ]
    )
    values[120, 0] = 85
    settings = [{"outliers": True}, {"period": 50}]
    compiled = [alerts_of(values, **given) for given in settings]
    for module, name in [(channel, "condition"), (gating, "gate")]:
        source = importlib.util.find_spec(f"edge_agent.pipeline.kernels.{name}")
        interpreted = importlib.util.module_from_spec(source)
        source.loader.exec_module(interpreted)
        monkeypatch.setattr(module, name, interpreted)
    with np.errstate(all="ignore"):
        assert [alerts_of(values, **given) for given in settings] == compiled
    assert {alert.get("kind") for alert in compiled[0]} == {None, "level", "spread", "trend"}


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
