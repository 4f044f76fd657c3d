"""Frames, arrays, tensors and AnnData."""

import pickle
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import anndata
import igraph as ig
import joblib
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp

import cme_plugin
from cases import HALVES, T_LINKS, graph_in
from cme_plugin import Text, codelength, find_communities, metrics, tl, verify

T_BITS = pytest.approx(2.3207, abs=1e-4)
SOURCES, TARGETS = map(list, zip(*T_LINKS, strict=True))
EDGE_INDEX = np.array([SOURCES + TARGETS, TARGETS + SOURCES])
MATRIX = sp.csr_array((np.ones(14), EDGE_INDEX))
WORDS = np.array([[3, 0, 1], [2, 1, 0], [4, 0, 0], [0, 2, 1], [1, 5, 0], [0, 1, 1]])
frames = pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])


class Tensor:
    """Like PyTorch's, each element is an object of its own."""

    def __init__(self, values):
        self.values = np.asarray(values)
        self.shape = self.values.shape

    def __array__(self, dtype=None, copy=None):
        return self.values

    def __iter__(self):
        return map(Tensor, self.values)


class Data(dict):
    edge_index = property(lambda self: self["edge_index"])
    num_nodes = property(lambda self: self["x"].shape[0])


@frames
@pytest.mark.parametrize("name", [int, lambda node: f"n{node}"])
@pytest.mark.parametrize("ends", [("source", "target"), ("p", "q")])
def test_two_frames_are_the_graph_that_they_describe(frame, name, ends):
    weights = [1.0, 2, 3, 1, 2, 3, 1]
    links = frame(
        {ends[0]: [*map(name, SOURCES)], ends[1]: [*map(name, TARGETS)], "Weight": weights}
    )
    listed = [*map(name, (9, 4, 3, 2, 1, 0))]
    nodes = frame({"team": list("xyxyxy"), "who_id": listed})
    graph = nx.Graph()
    graph.add_nodes_from(
        (node, {"team": team}) for node, team in zip(listed, "xyxyxy", strict=True)
    )
    graph.add_weighted_edges_from(zip(map(name, SOURCES), map(name, TARGETS), weights, strict=True))
    assert find_communities(links, nodes, seed=1) == find_communities(graph, seed=1)
    assert "links       directed" in repr(find_communities(links, directed=True))


def test_a_pandas_index_holds_the_ids():
    links = pd.DataFrame({"from": SOURCES, "to": np.array(TARGETS, float)})
    expected = codelength(MATRIX, HALVES, WORDS).total
    for nodes in (pd.DataFrame(WORDS), pd.DataFrame(WORDS).iloc[::-1]):
        before = nodes.copy()
        assert codelength(links, dict(enumerate(HALVES)), nodes).total == pytest.approx(expected)
        assert nodes.equals(before)


@frames
def test_faults_in_frames_are_named(frame):
    with pytest.warns(UserWarning, match="1 row of links with an end missing"):
        assert find_communities(frame({"a": ["x", "z"], "b": ["y", None]})).nodes == ("x", "y", "z")
    links = frame({"source": ["x"], "target": ["y"]})
    with pytest.raises(ValueError, match="several rows for 'x'"):
        find_communities(links, frame({"id": ["x", "x", "y"], "t": [1, 2, 3]}))
    with pytest.raises(ValueError, match="none of the links' nodes"):
        find_communities(links, frame({"id": ["p", "q"]}))
    with pytest.raises(ValueError, match="call the two columns source and target"):
        find_communities(
            frame({"line": ["Z", "Y"], "no": [4, 5], "p": ["a", "b"], "q": ["b", "c"]})
        )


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


@pytest.mark.parametrize(
    "form", [Tensor, pl.Series, lambda a: pl.DataFrame({"a": a}), pd.Categorical]
)
def test_labels_in_any_array(form):
    assert metrics.ami(form(HALVES), form(HALVES)) == metrics.accuracy(HALVES, form(HALVES)) == 1
    assert codelength(MATRIX, form(HALVES)).total == T_BITS
    assert verify(MATRIX, find_communities(MATRIX, form(HALVES), initial=form(HALVES)), HALVES).ok


def test_results_as_frames():
    graph = nx.relabel_nodes(nx.Graph(T_LINKS), lambda node: (node, "a"))
    result = find_communities(graph, seed=1)
    assert result.to_series().to_dict() == dict(zip(graph, HALVES, strict=True))
    assert result.to_dataframe()["flow"].sum() == pytest.approx(1)
    assert metrics.ami(result.to_series(), result) == 1


def test_symmetric_but_for_rounding():
    matrix = MATRIX * 0.3
    matrix[0, 1] = 0.1 + 0.2
    for given in (
        matrix,
        sp.csr_array(matrix.astype(np.float32) + 1e-7 * sp.triu(matrix).astype(np.float32)),
    ):
        assert find_communities(given).codelength == T_BITS


@frames
def test_a_frames_columns_are_attributes_and_its_id_is_not(frame):
    people = {"age": [20, 25, 31, 52, 58, 61], "income": [2e4, 3e4, 2.5e4, 6e4, 5e4, 7e4]}
    assert list(find_communities(MATRIX, frame(people)).attributes.used) == ["age", "income"]
    assert "t" in find_communities(MATRIX, frame(people | {"t": list("aaabbb")})).attributes.used
    wide = frame({"id": range(100, 106)} | {f"w{j}": WORDS[:, j % 3] for j in range(60)})
    report = find_communities(MATRIX, wide).attributes
    assert (report.used, report.skipped) == (
        {"matrix": "Vector, 60 features"},
        {"id": "an identifier"},
    )
    graph = nx.relabel_nodes(nx.Graph(T_LINKS), dict(enumerate("abcdef")))
    shuffled = frame({"id": list("adbecf"), "t": list("xyxyxy")})
    assert find_communities(graph, shuffled).content_codelength == 0


def test_a_declared_category_is_a_category():
    codes = pd.Series([10, 20, 30, 10, 40, 50], dtype="category")
    for given in (codes, codes.values, pl.Series(list(map(str, codes)), dtype=pl.Categorical)):
        assert codelength(MATRIX, HALVES, given).total == pytest.approx(3.8774, abs=1e-4)
    obs = pd.DataFrame({"cut": pd.Categorical([str(i // 2) for i in range(40)])})
    assert "Categorical" in find_communities(nx.cycle_graph(40), obs).attributes.used["cut"]


def test_the_marker_of_two_sides_is_skipped():
    result = find_communities(nx.davis_southern_women_graph(), seed=1, num_trials=10)
    assert "two sides" in result.attributes.skipped["bipartite"]
    assert list(map(len, result.communities)) == [17, 15]


def test_accents_and_scripts_without_spaces():
    towns = dict(enumerate(["K\xf6ln", "Ko\u0308ln", "K\xf6ln", *"bbb"]))
    assert codelength(MATRIX, HALVES, towns).content == 0
    thai = dict(enumerate(["ฉันชอบกินข้าว", "เขาชอบกินข้าวผัด"]))
    pair = nx.path_graph(2)
    together, apart = (codelength(pair, labels, Text(thai)).content for labels in ([0, 0], [0, 1]))
    assert together - apart < 0.6  # 1 bit if they shared nothing


def test_rows_go_by_position_where_the_graph_has_no_names():
    barcodes = [f"AAC{i}" for i in range(6)]
    expected = codelength(MATRIX, HALVES, WORDS)
    labels = pd.Series(HALVES, index=barcodes)
    assert codelength(MATRIX, labels, pd.DataFrame(WORDS, index=barcodes)) == expected
    for words in (sp.dok_array(WORDS), WORDS.astype(">f8"), WORDS.astype(">i4")):
        assert codelength(MATRIX, HALVES, words) == expected


def test_igraphs_weights_and_names():
    graph = graph_in("igraph", weights=[float("nan")] + [1.0] * 6)
    with pytest.raises(ValueError, match="igraph's readers give NaN"):
        graph.community_content_map(weights="weight")
    assert graph.community_content_map(weights=map(float, "1111111")).modularity > 0.3
    graph = ig.Graph.from_networkx(nx.Graph(T_LINKS))
    graph.vs["name"] = list("abcdef")
    assert (
        graph.community_content_map(initial=dict(zip("abcdef", HALVES, strict=True))).codelength
        == T_BITS
    )


def test_nodes_that_are_called_like_attributes():
    names = ["membership", "nodes", "result", "codelength", "e", "f"]
    graph, labels = (
        nx.relabel_nodes(nx.Graph(T_LINKS), dict(enumerate(names))),
        pd.Series(HALVES, names),
    )
    assert verify(graph, labels).engine == T_BITS
    assert metrics.ami(labels, labels) == metrics.ami(HALVES, labels) == 1


def test_the_functions_and_methods_pickle():
    graph = nx.Graph(T_LINKS)
    for function in (cme_plugin.content_map_communities, nx.community.content_map_equation):
        assert pickle.loads(pickle.dumps(function)) is function
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert pool.submit(graph.community_content_map).result().codelength == T_BITS
        assert pool.submit(nx.community.content_map_equation, graph, HALVES).result() == T_BITS
    assert (
        pickle.loads(pickle.dumps(graph_in("igraph").community_content_map))().codelength == T_BITS
    )


@pytest.mark.filterwarnings("ignore:.*fork")
def test_trials_on_joblibs_oldest_backend():
    with joblib.parallel_config(backend="multiprocessing"):
        found = find_communities(MATRIX, WORDS, num_trials=2, n_jobs=2, seed=1)
    assert found == find_communities(MATRIX, WORDS, num_trials=2, seed=1)


def test_other_libraries_are_left_alone():
    script = """
import sys, networkx, cme_plugin
networkx.path_graph(3).community_content_map()
assert not {"pandas", "polars", "anndata", "torch", "narwhals"} & sys.modules.keys()
from numba.core import event
assert not event._registered["numba:compile"]
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    "graph", [nx.gnm_random_graph(300, 1200, 1, True), nx.path_graph(300, nx.DiGraph)]
)
def test_a_walk_that_seldom_teleports(graph):
    graph.add_edges_from([(299, 300), (300, 301), (301, 300)])
    assert verify(graph, [node % 3 for node in graph], teleportation_probability=0.004).ok


def test_a_star_is_cut_in_batches():
    assert len(find_communities(nx.star_graph(3000), n_communities=3).communities) == 3


@pytest.fixture
def adata():
    data = anndata.AnnData(sp.csr_matrix(WORDS.astype(np.float32)))
    data.obs_names = [f"cell{i}" for i in range(6)]
    data.obsp["connectivities"] = MATRIX
    return data


def test_anndata_by_scanpys_conventions(adata, tmp_path):
    copied = tl.content_map(adata, copy=True, key_added="c", n_communities=2)
    assert ("c" in adata.obs, "c" in adata.uns) == (False, False)
    assert copied.obs["c"].tolist() == list("000111")
    assert tl.content_map(adata, initial={"cell0": 0, "cell5": 0}, fixed=["cell0", "cell5"]) is None
    assert adata.obs["content_map"]["cell0"] == adata.obs["content_map"]["cell5"]
    copied.write_h5ad(tmp_path / "a.h5ad")
    stored = anndata.read_h5ad(tmp_path / "a.h5ad")
    assert list(stored.obs["c"].cat.categories) == ["0", "1"]
    assert stored.uns["c"]["params"]["n_communities"] == 2
    assert stored.uns["c"]["codelength"] == pytest.approx(codelength(MATRIX, HALVES, WORDS).total)


def test_anndatas_graphs_and_contents(adata):
    adata.obsp["spatial_connectivities"] = adata.obsp.pop("connectivities")
    adata.uns["near"] = {"connectivities_key": "spatial_connectivities"}
    adata.layers["scaled"], adata.obsm["X_pca"] = WORDS - 1.0, WORDS - 1.0
    with pytest.raises(ValueError, match=r"obsp=.*'spatial_connectivities'"):
        tl.content_map(adata)
    with pytest.warns(UserWarning, match="taken as an embedding"):
        tl.content_map(adata, neighbors_key="near", layer="scaled", key_added="a")
    tl.content_map(adata, obsp="spatial_connectivities", use_rep="X_pca", key_added="b")
    assert adata.uns["a"]["codelength"] == adata.uns["b"]["codelength"]
    tl.content_map(adata, adjacency=MATRIX, content_weight=0, initial="a")
    assert adata.uns["content_map"]["codelength"] == T_BITS
    with pytest.raises(ValueError, match="give one"):
        tl.content_map(adata, obsp="x", adjacency=MATRIX)
