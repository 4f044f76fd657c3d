"""Graphs, weights, partitions and options as users give them."""

import copy
import pickle
import warnings

import igraph as ig
import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

import cme_plugin
from cases import HALVES, T_LINKS, graph_in
from cme_plugin import codelength, find_communities
from cme_plugin._base import arrays

both = pytest.mark.parametrize("library", ["igraph", "networkx"])
methods = pytest.mark.parametrize("method", ["multilevel", "bottom_up", "top_down"])


@both
@methods
def test_a_lone_node_comes_back_alone(library, method):
    result = find_communities(graph_in(library, n=7), np.ones((7, 1)), method=method, seed=0)
    assert sorted(node for community in result.communities for node in community) == [*range(7)]
    assert {6} in result.communities


def test_the_same_node_objects_come_back_unsorted():
    names = ["a", 7, (1, 2), frozenset(), 100, -3.5]
    graph = nx.relabel_nodes(nx.Graph(T_LINKS), dict(enumerate(names)))
    found = graph.community_content_map(seed=0)
    assert found == [set(names[:3]), set(names[3:])]
    assert found.result.nodes == tuple(names)
    assert codelength(graph, found).total == found.codelength


@both
@methods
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
    graph, X = graph_in(library, links, n, weights, directed), np.ones((n, 2))
    result = find_communities(graph, X, method=method)
    assert len(result.membership) == n
    assert cme_plugin.verify(graph, result, X).ok
    assert len(result.describe()) == len(result.communities)
    assert f"of {n} node" in str(result)
    assert len(graph.community_content_map()) <= n
    if not directed and not (links and any(weights or [1])):
        assert (result.membership, result.codelength) == (tuple(range(n)), 0)


@both
@pytest.mark.parametrize("bad", [-1, float("nan"), float("inf"), "10.0", 1j, [1], 10**400])
def test_a_bad_weight_names_its_link(library, bad):
    graph = graph_in(library, weights=[1, 1, 1, bad, 1, 1, 1])
    error = TypeError if isinstance(bad, str | complex | list) else ValueError
    with pytest.raises(error, match=r"link \(2, 3\)"):
        find_communities(graph)


@pytest.mark.parametrize("form", [sp.csr_array, sp.coo_matrix, sp.lil_array, sp.csc_matrix])
def test_matrices(form):
    dense = nx.to_numpy_array(nx.Graph(T_LINKS), dtype=int)
    assert find_communities(form(dense), seed=0) == find_communities(nx.Graph(T_LINKS), seed=0)
    directed = codelength(nx.DiGraph(T_LINKS), HALVES)
    assert codelength(form(np.triu(dense)), HALVES) == directed
    dense[2, 3] = -1
    with pytest.raises(ValueError, match=r"link \(2, 3\)"):
        find_communities(form(dense))


def test_a_matrix_that_is_nearly_symmetric_is_directed():
    dense = nx.to_numpy_array(nx.Graph(T_LINKS))
    dense[2, 3] = 1 + 1e-9
    both_ways = codelength(nx.Graph(T_LINKS), HALVES, directed=True).total
    assert codelength(sp.csr_array(dense), HALVES).total == pytest.approx(both_ways)
    cycle = nx.cycle_graph(6, nx.DiGraph)
    assert codelength(nx.to_scipy_sparse_array(cycle), HALVES) == codelength(cycle, HALVES)


def test_an_untidy_matrix_is_read_and_left_as_it_was():
    data, indices = np.array([1.0, 0.0, 2.0, 3.0, 1.0, 5.0]), np.array([2, 0, 1, 1, 0, 0])
    matrix = sp.csr_array((data.copy(), indices.copy(), [0, 4, 5, 6]), shape=(3, 3))
    tidy = sp.csr_array(matrix.toarray())
    assert find_communities(matrix, matrix, seed=0) == find_communities(tidy, tidy, seed=0)
    assert (matrix.data.tolist(), matrix.indices.tolist()) == (data.tolist(), indices.tolist())


@both
def test_parallel_links_add_up(library):
    two = graph_in(library, [*T_LINKS, (3, 2)], weights=[1, 1, 1, 2, 1, 1, 1, 3])
    one = graph_in(library, weights=[1, 1, 1, 5, 1, 1, 1])
    assert codelength(two, HALVES) == codelength(one, HALVES)
    assert codelength(one, HALVES, weight=None) == codelength(graph_in(library), HALVES)
    assert codelength(one, HALVES, weight=None) != codelength(one, HALVES)


@both
def test_direction_can_be_dropped_or_added(library):
    directed, undirected = graph_in(library, directed=True), graph_in(library)
    assert codelength(directed, HALVES, directed=False) == codelength(undirected, HALVES)
    mutual = graph_in(library, T_LINKS + [(v, u) for u, v in T_LINKS], directed=True)
    assert codelength(undirected, HALVES, directed=True) == codelength(mutual, HALVES)


@both
def test_a_misspelt_name_lists_the_real_ones(library):
    graph = graph_in(library, weights=[1] * 7, role=list("aabbcc"))
    with pytest.raises(ValueError, match=r"'wieght'.*'weight'"):
        find_communities(graph, weight="wieght")
    with pytest.raises(ValueError, match=r"'rloe'.*'role'"):
        find_communities(graph, "rloe")


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"content_weight": -1}, ValueError),
        ({"content_weight": "1"}, TypeError),
        ({"markov_time": 0}, ValueError),
        ({"markov_time": float("nan")}, ValueError),
        ({"teleportation_probability": 1.5, "directed": True}, ValueError),
        ({"teleportation_probability": 0.3}, ValueError),
        ({"method": "louvain"}, ValueError),
        ({"num_trials": 0}, ValueError),
        ({"num_trials": 2.0}, TypeError),
        ({"num_trials": 2, "method": "bottom_up"}, ValueError),
        ({"n_jobs": 0}, ValueError),
        ({"seed": "a"}, TypeError),
        ({"seed": -1}, ValueError),
        ({"directed": "yes"}, TypeError),
        ({"progress": 1}, TypeError),
        ({"resolution": 1}, TypeError),
    ],
)
@both
def test_a_bad_option_is_named(library, options, error):
    with pytest.raises(error, match=next(iter(options))):
        graph_in(library).community_content_map(**options)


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


def test_a_result_follows_vertex_names_when_indices_shift():
    graph = graph_in("igraph", name=list("uvwxyz"))
    earlier = graph.community_content_map(seed=0)
    later = graph.permute_vertices([3, 1, 2, 0, 4, 5])
    assert codelength(later, earlier).total == pytest.approx(earlier.codelength)
    later.add_vertex("new")
    found = later.community_content_map(initial=earlier, fixed=list("uvwxyz"))
    assert [set(later.vs[c]["name"]) for c in found] == [set("xyz"), set("uvw"), {"new"}]


def test_numbers_that_fit_names_and_indices_alike_get_a_warning():
    graph = graph_in("igraph", name=[3, 1, 2, 0, 4, 5])
    with pytest.warns(UserWarning, match="taken as indices") as caught:
        assert codelength(graph, HALVES, dict(enumerate("aaabbb"))).content == 0
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert cme_plugin.verify(graph, graph.community_content_map(seed=0)).ok


@pytest.mark.parametrize("labels", [np.eye(2)[HALVES], np.c_[HALVES]])
def test_labels_as_a_matrix_are_refused(labels):
    with pytest.raises(TypeError, match="one label per node"):
        cme_plugin.metrics.accuracy(HALVES, labels)


def test_every_form_of_a_partition():
    graph = graph_in("igraph", name=list("uvwxyz"))
    found = graph.community_content_map(seed=0)
    for form in (
        [{0, 1, 2}, {3, 4, 5}],
        [["u", "v", "w"], ["x", "y", "z"], []],
        iter([range(3), range(3, 6)]),
        dict(zip([5, 4, 3, 2, 1, 0], "aaabbb", strict=True)),
        np.array([7, 7, 7, -1, -1, -1]),
        ig.VertexClustering(graph, HALVES),
        found,
        found.result,
    ):
        assert codelength(graph, form).total == pytest.approx(found.codelength, abs=1e-12)


@pytest.mark.parametrize(
    ("communities", "message"),
    [
        ([{0, 1, 2}, {3, 4}], r"missing nodes \(1\): 5"),
        ([{0, 1, 2, 3}, {3, 4, 5}], r"more than once \(1\): 3"),
        ([{0, 1, 2}, {3, 4, 5, 9}], r"not in the graph \(1\): 9"),
        ([0, 1], "2 labels for 6 nodes"),
        ([0, 0, 0, 1, 1, None], "missing nodes"),
    ],
)
def test_what_is_no_partition_is_refused(communities, message):
    with pytest.raises(ValueError, match=message):
        codelength(nx.Graph(T_LINKS), communities)


@both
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


@pytest.mark.parametrize("fault", [None, "weight", "swapped weights", "link"])
def test_a_large_matrix_is_directed_if_one_entry_is_not_mirrored(monkeypatch, fault):
    monkeypatch.setattr(arrays, "_PIECE", 50)
    table = np.triu(np.random.default_rng(0).integers(0, 3, (40, 40))).astype(float)
    table[0, 1:3] = 1, 2
    table += table.T
    changes = {None: (1, 2), "weight": (1, 3), "swapped weights": (2, 1), "link": (0, 2)}
    table[0, 1:3] = changes[fault]
    assert arrays.is_symmetric(sp.csr_array(table)) == (fault is None)
