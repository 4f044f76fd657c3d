"""Searches on graphs that are empty, have lone nodes, are stars, or trap the walk."""

import networkx as nx
import numpy as np
import pytest

import cme_plugin
from cases import T_LINKS, graph_in
from cme_plugin import find_communities, verify
from forms import both_libraries

every_method = pytest.mark.parametrize("method", ["multilevel", "bottom_up", "top_down"])


@both_libraries
@every_method
def test_a_lone_node_comes_back_alone(library, method):
    result = find_communities(graph_in(library, n=7), np.ones((7, 1)), method=method, seed=0)
    assert sorted(node for community in result.communities for node in community) == [*range(7)]
    assert {6} in result.communities


@both_libraries
@every_method
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    ("n", "links", "weights"),
    [
        (0, [], None),
        (1, [], None),
        (1, [(0, 0)], None),
        (5, [], None),
        (6, T_LINKS, [0] * 7),
        (6, T_LINKS, [0, 0, 1, 1, 1, 1, 1]),
    ],
)
def test_degenerate_graphs(library, method, directed, n, links, weights):
    graph = graph_in(library, links, n, weights, directed)
    X = np.ones((n, 2))
    result = find_communities(graph, X, method=method)
    assert len(result.membership) == n
    assert cme_plugin.verify(graph, result, X).ok
    assert len(result.describe()) == len(result.communities)
    assert f"of {n} node" in str(result)
    assert len(graph.community_content_map()) <= n
    has_flow = bool(links) if weights is None else any(weights)
    if not directed and not has_flow:
        assert (result.membership, result.codelength) == (tuple(range(n)), 0)


@pytest.mark.parametrize(
    "graph", [nx.gnm_random_graph(300, 1200, 1, True), nx.path_graph(300, nx.DiGraph)]
)
def test_a_walk_that_seldom_teleports(graph):
    graph.add_edges_from([(299, 300), (300, 301), (301, 300)])
    assert verify(graph, [node % 3 for node in graph], teleportation_probability=0.004).ok


def test_a_star_is_cut_in_batches():
    assert len(find_communities(nx.star_graph(3000), n_communities=3).communities) == 3


def test_a_star_with_an_attribute_for_each_leaf():
    found = find_communities(nx.star_graph(20_000), np.arange(20_001), content_weight=0.01)
    assert found.codelength <= found.one_level_codelength
