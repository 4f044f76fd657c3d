"""Graphs of igraph and NetworkX, with their weights and directions."""

import copy
import pickle

import igraph as ig
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st

from cases import HALVES, T_LINKS, graph_in
from cme_plugin import codelength, find_communities
from cme_plugin._read.objects.graphs import read_graph
from forms import T_BITS, both_libraries


def test_the_same_node_objects_come_back_unsorted():
    names = ["a", 7, (1, 2), frozenset(), 100, -3.5]
    graph = nx.relabel_nodes(nx.Graph(T_LINKS), dict(enumerate(names)))
    found = graph.community_content_map(seed=0)
    assert found == [set(names[:3]), set(names[3:])]
    assert found.result.nodes == tuple(names)
    assert codelength(graph, found).total == found.codelength


@both_libraries
@pytest.mark.parametrize("bad", [-1, float("nan"), float("inf"), "10.0", 1j, [1], 10**400])
def test_a_bad_weight_names_its_link(library, bad):
    graph = graph_in(library, weights=[1, 1, 1, bad, 1, 1, 1])
    error = TypeError if isinstance(bad, str | complex | list) else ValueError
    with pytest.raises(error, match=r"link \(2, 3\)"):
        find_communities(graph)


@both_libraries
def test_parallel_links_add_up(library):
    two = graph_in(library, [*T_LINKS, (3, 2)], weights=[1, 1, 1, 2, 1, 1, 1, 3])
    one = graph_in(library, weights=[1, 1, 1, 5, 1, 1, 1])
    assert codelength(two, HALVES) == codelength(one, HALVES)
    assert codelength(one, HALVES, weight=None) == codelength(graph_in(library), HALVES)
    assert codelength(one, HALVES, weight=None) != codelength(one, HALVES)


@both_libraries
def test_direction_can_be_dropped_or_added(library):
    directed = graph_in(library, directed=True)
    undirected = graph_in(library)
    assert codelength(directed, HALVES, directed=False) == codelength(undirected, HALVES)
    mutual = graph_in(library, T_LINKS + [(v, u) for u, v in T_LINKS], directed=True)
    assert codelength(undirected, HALVES, directed=True) == codelength(mutual, HALVES)


@both_libraries
def test_a_misspelt_name_lists_the_real_ones(library):
    graph = graph_in(library, weights=[1] * 7, role=list("aabbcc"))
    with pytest.raises(ValueError, match=r"'wieght'.*'weight'"):
        find_communities(graph, weight="wieght")
    with pytest.raises(ValueError, match=r"'rloe'.*'role'"):
        find_communities(graph, "rloe")


def test_what_is_no_graph_is_refused():
    with pytest.raises(TypeError, match="adjacency matrix"):
        find_communities([(0, 1)])
    with pytest.raises(ValueError, match="square"):
        find_communities(sp.csr_array((2, 3)))


def test_views_frozen_graphs_and_subclasses():
    class Mine(nx.Graph):
        pass

    view = nx.Graph([*T_LINKS, (5, 6)]).subgraph(range(6))
    for graph in (view, nx.freeze(nx.Graph(T_LINKS)), Mine(T_LINKS), nx.MultiGraph(T_LINKS)):
        assert graph.community_content_map(seed=0) == [{0, 1, 2}, {3, 4, 5}]


@both_libraries
def test_the_graph_is_never_changed(library):
    graph = graph_in(library, weights=[1, 2, 3, 4, 5, 6, 7], tags=[["a"], ["a", "b"]] * 3)
    before = copy.deepcopy(graph)
    graph.community_content_map()
    if library == "igraph":
        assert pickle.dumps(graph) == pickle.dumps(before)
    else:
        assert nx.utils.graphs_equal(graph, before)


def test_igraph_gets_a_working_clustering():
    graph = graph_in("igraph", weights=[1, 1, 1, 90, 1, 1, 1])
    found = graph.community_content_map(seed=0)
    assert isinstance(found, ig.VertexClustering)
    assert found.membership == HALVES
    assert found.modularity == graph.modularity(HALVES)
    assert found.cluster_graph().vcount() == 2
    assert pickle.loads(pickle.dumps(found)).result == found.result
    for weights in ("weight", graph.es["weight"], np.array(graph.es["weight"])):
        weighted = graph.community_content_map(weights=weights, seed=0)
        assert weighted.membership[2] == weighted.membership[3]
        assert weighted.modularity == graph.modularity(weighted.membership, "weight")
    with pytest.raises(ValueError, match="2 weights for 7 links"):
        graph.community_content_map(weights=[1, 2])


def test_igraphs_weights_and_names():
    graph = graph_in("igraph", weights=[float("nan")] + [1.0] * 6)
    with pytest.raises(ValueError, match="igraph's readers give NaN"):
        graph.community_content_map(weights="weight")
    assert graph.community_content_map(weights=map(float, "1111111")).modularity > 0.3
    graph = ig.Graph.from_networkx(nx.Graph(T_LINKS))
    graph.vs["name"] = list("abcdef")
    initial = dict(zip("abcdef", HALVES, strict=True))
    assert graph.community_content_map(initial=initial).codelength == T_BITS


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), max_size=20), st.booleans())
def test_igraph_links_without_weights_are_those_of_weight_one(links, is_directed):
    """They are read by another way. Self-loops and parallel links are common here."""
    graph = ig.Graph(n=6, edges=links, directed=is_directed)
    unweighted = read_graph(graph, None, None).adjacency
    weighted = read_graph(graph, [1.0] * len(links), None).adjacency
    assert unweighted.toarray().tolist() == weighted.toarray().tolist()
