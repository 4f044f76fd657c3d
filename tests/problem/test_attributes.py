"""Attributes as matrices, mappings, views and lists, matched to the graph's nodes."""

import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from cases import HALVES, T_LINKS, graph_in
from cme_plugin import Categorical, Vector, codelength, find_communities
from forms import MATRIX, WORDS


def test_rows_follow_the_graph_and_mappings_go_by_node():
    graph = nx.barbell_graph(5, 1)
    X = np.random.default_rng(0).random((11, 3))
    mapping = dict(sorted(zip(graph, X, strict=True), key=lambda pair: pair[0]))
    frame = pd.DataFrame(X, index=list(graph)).sample(frac=1, random_state=0)
    expected = find_communities(graph, X, seed=0)
    dicts = {node: dict(enumerate(row)) for node, row in mapping.items()}
    for form in (
        mapping,
        dicts,
        frame,
        X.tolist(),
        sp.coo_matrix(X),
        pd.Series(mapping),
        X.astype(object),
    ):
        assert codelength(graph, expected, form).total == pytest.approx(
            expected.codelength, abs=1e-12
        )
    for wrong in (X[:-1], sp.csr_array(X.T), X[:-1].tolist(), frame.iloc[:-1]):
        with pytest.raises(ValueError, match="row"):
            find_communities(graph, wrong)
    with pytest.raises(ValueError, match="not nodes: '0'"):
        find_communities(graph, {str(node): row for node, row in mapping.items()})


def test_networkx_views_go_by_node():
    graph = nx.karate_club_graph()
    for view in (graph.nodes(data="club"), graph.degree, dict(graph.degree).items()):
        assert find_communities(graph, view, seed=1) == find_communities(graph, dict(view), seed=1)
        assert codelength(graph, view) == codelength(graph, dict(view))


def test_a_list_of_a_name_and_a_matrix():
    graph = graph_in("networkx", team=list("aabbcc"))
    X = np.eye(6)
    expected = codelength(graph, HALVES, [Categorical("team"), Vector(X)])
    assert codelength(graph, HALVES, ["team", X]) == expected


def test_memory_follows_the_entries():
    n = 50_000
    rng = np.random.default_rng(0)
    X = sp.csr_array((np.ones(3 * n), (np.repeat(range(n), 3), rng.integers(100_000, size=3 * n))))
    ring = sp.csr_array(sp.eye_array(n, k=1) + sp.eye_array(n, k=-1))
    find_communities(nx.Graph(T_LINKS), np.array(HALVES))  # compiled before measuring
    tracemalloc.start()
    try:
        find_communities(ring, X, seed=0).describe()
        _, peak = tracemalloc.get_traced_memory()
        assert peak < 80e6
    finally:
        tracemalloc.stop()


def test_rows_go_by_position_where_the_graph_has_no_names():
    barcodes = [f"AAC{i}" for i in range(6)]
    expected = codelength(MATRIX, HALVES, WORDS)
    labels = pd.Series(HALVES, index=barcodes)
    assert codelength(MATRIX, labels, pd.DataFrame(WORDS, index=barcodes)) == expected
    for words in (sp.dok_array(WORDS), WORDS.astype(">f8"), WORDS.astype(">i4")):
        assert codelength(MATRIX, HALVES, words) == expected
