"""The benchmark's own rendering of a rival is a fair one."""

import numpy as np
import pytest

from bacg import by_bacg
from cme_plugin import metrics
from networks import blocks, simple


@pytest.mark.parametrize("count", [2, 3, 5])
def test_bacg_recovers_a_clean_planted_network(count):
    """It starts from the nodes of highest degree, so each class gets a hub."""
    network = blocks(count, size=100, inside=0.9, topical=0.8)
    nodes = np.arange(0, 100 * count, 3)
    ends = np.c_[network.links.nonzero(), (nodes, nodes // 100 * 100)]
    found = by_bacg(network._replace(links=simple(*ends, 100 * count)), count)
    assert metrics.ami(found, network.classes) == pytest.approx(1)
