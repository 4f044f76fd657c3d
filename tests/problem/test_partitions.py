"""Partitions as users give them, and finding their nodes in a graph."""

import warnings

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import cme_plugin
from cases import HALVES, T_LINKS, graph_in
from cme_plugin import codelength, find_communities, metrics, verify
from forms import MATRIX, T_BITS, Tensor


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
    "form", [Tensor, pl.Series, lambda labels: pl.DataFrame({"a": labels}), pd.Categorical]
)
def test_labels_in_any_array(form):
    assert metrics.ami(form(HALVES), form(HALVES)) == metrics.accuracy(HALVES, form(HALVES)) == 1
    assert codelength(MATRIX, form(HALVES)).total == T_BITS
    assert verify(MATRIX, find_communities(MATRIX, form(HALVES), initial=form(HALVES)), HALVES).ok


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


@pytest.mark.parametrize("labels", [np.eye(2)[HALVES], np.c_[HALVES]])
def test_labels_as_a_matrix_are_refused(labels):
    with pytest.raises(TypeError, match="one label per node"):
        cme_plugin.metrics.accuracy(HALVES, labels)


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


def test_nodes_that_are_called_like_attributes():
    names = ["membership", "nodes", "result", "codelength", "e", "f"]
    graph = nx.relabel_nodes(nx.Graph(T_LINKS), dict(enumerate(names)))
    labels = pd.Series(HALVES, names)
    assert verify(graph, labels).engine == T_BITS
    assert metrics.ami(labels, labels) == metrics.ami(HALVES, labels) == 1
