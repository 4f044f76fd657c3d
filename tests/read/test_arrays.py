"""Graphs as adjacency matrices, as an `edge_index`, and as PyTorch Geometric's `Data`."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from cases import HALVES, T_LINKS
from cme_plugin import codelength, find_communities
from cme_plugin._base import arrays
from forms import EDGE_INDEX, MATRIX, T_BITS, WORDS, Tensor


class Data(dict):
    edge_index = property(lambda self: self["edge_index"])
    num_nodes = property(lambda self: self["x"].shape[0])


@pytest.mark.parametrize("form", [sp.csr_array, sp.coo_matrix, sp.lil_array, sp.csc_matrix])
def test_matrices(form):
    dense = nx.to_numpy_array(nx.Graph(T_LINKS), dtype=int)
    assert find_communities(form(dense), seed=0) == find_communities(nx.Graph(T_LINKS), seed=0)
    directed = codelength(nx.DiGraph(T_LINKS), HALVES)
    assert codelength(form(np.triu(dense)), HALVES) == directed
    dense[2, 3] = -1
    with pytest.raises(ValueError, match=r"link \(2, 3\)"):
        find_communities(form(dense))


@pytest.mark.parametrize(
    "graph",
    [
        EDGE_INDEX,
        EDGE_INDEX.T,
        Tensor(EDGE_INDEX),
        MATRIX.toarray(),
        pd.DataFrame(MATRIX.toarray()),
    ],
)
def test_arrays(graph):
    assert find_communities(graph, Tensor(WORDS), seed=1) == find_communities(MATRIX, WORDS, seed=1)


def test_a_matrix_that_is_nearly_symmetric_is_directed():
    dense = nx.to_numpy_array(nx.Graph(T_LINKS))
    dense[2, 3] = 1 + 1e-9
    both_ways = codelength(nx.Graph(T_LINKS), HALVES, directed=True).total
    assert codelength(sp.csr_array(dense), HALVES).total == pytest.approx(both_ways)
    cycle = nx.cycle_graph(6, nx.DiGraph)
    assert codelength(nx.to_scipy_sparse_array(cycle), HALVES) == codelength(cycle, HALVES)


def test_symmetric_but_for_rounding():
    matrix = MATRIX * 0.3
    matrix[0, 1] = 0.1 + 0.2
    single = sp.csr_array(matrix.astype(np.float32) + 1e-7 * sp.triu(matrix).astype(np.float32))
    for given in (matrix, single):
        assert find_communities(given).codelength == T_BITS


@pytest.mark.parametrize("fault", [None, "weight", "swapped weights", "link"])
def test_a_large_matrix_is_directed_if_one_entry_is_not_mirrored(monkeypatch, fault):
    monkeypatch.setattr(arrays, "_PIECE", 50)
    table = np.triu(np.random.default_rng(0).integers(0, 3, (40, 40))).astype(float)
    table[0, 1:3] = 1, 2
    table += table.T
    changes = {None: (1, 2), "weight": (1, 3), "swapped weights": (2, 1), "link": (0, 2)}
    table[0, 1:3] = changes[fault]
    assert arrays.is_symmetric(sp.csr_array(table)) == (fault is None)


def test_an_untidy_matrix_is_read_and_left_as_it_was():
    data = np.array([1.0, 0.0, 2.0, 3.0, 1.0, 5.0])
    indices = np.array([2, 0, 1, 1, 0, 0])
    matrix = sp.csr_array((data.copy(), indices.copy(), [0, 4, 5, 6]), shape=(3, 3))
    tidy = sp.csr_array(matrix.toarray())
    assert find_communities(matrix, matrix, seed=0) == find_communities(tidy, tidy, seed=0)
    assert (matrix.data.tolist(), matrix.indices.tolist()) == (data.tolist(), indices.tolist())


def test_an_edge_index_with_weights_directions_and_lone_nodes():
    assert "links       directed" in repr(find_communities(EDGE_INDEX, weight=np.arange(1, 15)))
    assert find_communities(EDGE_INDEX, weight=Tensor([2.0] * 14)).codelength == T_BITS
    assert len(find_communities(EDGE_INDEX, np.ones((8, 2))).nodes) == 8
    with pytest.raises(ValueError, match=r"2 by 2.*csr_array"):
        find_communities(np.array([[0, 1], [1, 0]]))


def test_pygs_data_uses_x_and_never_y():
    data = Data(edge_index=Tensor(EDGE_INDEX), x=Tensor(WORDS), y=Tensor(HALVES))
    result = find_communities(data, seed=1)
    assert result.codelength == find_communities(MATRIX, WORDS, seed=1).codelength
    assert (list(result.attributes.used), list(result.attributes.skipped)) == (["x"], ["y"])
    data["x"] = Tensor(WORDS - 1.5)
    assert find_communities(data).attributes.used["x"].startswith("Embedding")
