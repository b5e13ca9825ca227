"""What the API offers beside the plugin classes."""

import subprocess
import sys

import numpy as np
import pytest

from edge_agent import Analyzer, UserError, median, quantile
from edge_agent.registry import Registry

REVIEW_IN_A_DAEMON = """
import sys
import numpy as np
import edge_agent.daemon.process.service
from edge_agent import Reviewer
from edge_agent.registry import installed

values = np.random.default_rng(0).normal(size=(200, 1)) + 8 * (np.arange(200) >= 150)[:, None]
assert installed().get(Reviewer, "bayeschange")().review(values, 150).confirmed
print(*sys.modules)
"""


@pytest.mark.parametrize("rows", [1, 2, 7, 30])
def test_quantiles_are_numpy_s(rows):
    table = np.random.default_rng(rows).normal(size=(rows, 3)).round(1)
    table[0, 2] = np.nan
    for axis in (0, 1):
        np.testing.assert_array_equal(median(table, axis), np.median(table, axis))
        for share in (0, 0.16, 0.75, 1):
            wanted = np.quantile(table, share, axis)
            np.testing.assert_allclose(quantile(table, share, axis), wanted, atol=1e-15)


def test_a_quantile_of_a_cube_keeps_the_order_of_the_other_axes():
    cube = np.random.default_rng(0).normal(size=(2, 3, 4))
    np.testing.assert_array_equal(median(cube, 2), np.median(cube, 2))


@pytest.mark.parametrize("share", [-0.25, 95])
def test_a_share_must_be_one(share):
    with pytest.raises(UserError, match="from 0 to 1"):
        quantile([1.0, 2.0], share)


def test_the_median_of_nothing_is_missing_and_of_infinities_infinite():
    assert np.isnan(median([]))
    assert median([1.0, np.inf, np.inf]) == median([np.inf, np.inf]) == np.inf


def test_a_daemon_loads_nothing_that_only_recordings_need():
    loaded = subprocess.check_output([sys.executable, "-c", REVIEW_IN_A_DAEMON], text=True).split()
    unwanted = ("numpy.ma", ".analyzer", ".clustering", ".epidemic_chain")
    unwanted += ("statistics", "modbus.polling", "sparkplug.host")
    assert "edge_agent_bayeschange.reviewer" in loaded
    assert [name for name in loaded if name.endswith(unwanted)] == []


def test_a_part_that_fails_to_load_late_is_named_and_spoils_no_other(monkeypatch):
    monkeypatch.setitem(sys.modules, "edge_agent_nunc.analyzer", None)
    registry = Registry()
    assert set(registry.all(Analyzer)) == {"bayeschange", "robobayes"}
    assert list(registry.failures) == ["nunc"]
