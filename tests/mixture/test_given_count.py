"""A number for `n_communities`, with and without fixed nodes."""

import networkx as nx
import numpy as np
import pytest

from baselines import by_spreading
from cme_plugin import find_communities, verify
from cme_plugin.metrics import ami
from networks import bands, blocks


@pytest.mark.parametrize("seed", range(3))
def test_the_count_is_not_filled_with_single_nodes(seed):
    """Ten classes in five grades. The links' gain is higher with the grades whole."""
    group = np.arange(10)
    chances = np.where(np.equal.outer(group // 2, group // 2), 0.65, 0.1)
    np.fill_diagonal(chances, 0.98)
    graph = nx.stochastic_block_model([24] * 10, chances.tolist(), seed=seed)
    result = find_communities(graph, [], n_communities=10, seed=seed)
    assert min(map(len, result.communities)) > 1
    assert ami(result, np.repeat(group, 24)) >= 0.95


def accuracy_with_examples(network, classes, fixed):
    initial = {int(node): int(classes[node]) for node in fixed}
    options = {"n_communities": classes.max() + 1, "initial": initial, "fixed": initial}
    result = find_communities(network.links, network.attributes, seed=0, **options)
    assert verify(network.links, result, network.attributes).ok
    membership = np.array(result.membership)
    class_of = dict(zip(membership[fixed], classes[fixed], strict=True))
    assert [class_of[community] for community in membership[fixed]] == classes[fixed].tolist()
    return np.mean([class_of[community] for community in membership] == classes)


@pytest.mark.parametrize("network", [blocks(6, 100, 0.7, 0.2), bands(1, 32, depth=0.2)])
def test_examples_say_which_groups_belong_together(network):
    """The first group is a class, and the others take turns, which no score would find."""
    classes = np.where(network.classes == 0, 0, 1 + network.classes % 2)
    fixed = np.random.default_rng(0).permutation(len(classes))[:90]
    spread = np.mean(by_spreading(network._replace(classes=classes), fixed) == classes)
    assert accuracy_with_examples(network, classes, fixed) >= max(0.9, spread)


@pytest.mark.parametrize("examples", [1, 10])
def test_content_places_the_nodes_that_no_example_reaches(examples):
    network = blocks(3, 60)
    network = network._replace(links=0 * network.links)
    fixed = np.flatnonzero(np.arange(180) % 60 < examples)
    assert accuracy_with_examples(network, network.classes, fixed) > 0.95


@pytest.mark.parametrize("examples", [(5, 5, 5, 5), (40, 5, 5, 5)])
@pytest.mark.parametrize(("inside", "topical"), [(0.75, 0), (0, 0.5)])
def test_uneven_examples_and_useless_links_do_no_harm(inside, topical, examples):
    network = blocks(4, 100, inside, topical)
    fixed = np.flatnonzero(np.arange(400) % 100 < np.repeat(examples, 100))
    assert accuracy_with_examples(network, network.classes, fixed) > 0.95


def test_it_warns_when_examples_would_need_too_much_memory(monkeypatch):
    monkeypatch.setattr("cme_plugin._mixture.examples._MOST_CELLS", 500)
    network = blocks(3, 60)
    fixed = np.flatnonzero(np.arange(180) % 60 < 10)
    with pytest.warns(UserWarning, match="3 labels over 180 nodes .* do not serve as examples"):
        assert accuracy_with_examples(network, network.classes, fixed) > 0.95
