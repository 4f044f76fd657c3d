"""Graphs as data frames of links and of nodes, and results as frames."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from cases import HALVES, T_LINKS
from cme_plugin import codelength, find_communities, metrics
from forms import MATRIX, SOURCES, TARGETS, WORDS, both_frames


@both_frames
@pytest.mark.parametrize("name", [int, lambda node: f"n{node}"])
@pytest.mark.parametrize("ends", [("source", "target"), ("p", "q")])
def test_two_frames_are_the_graph_that_they_describe(frame, name, ends):
    weights = [1.0, 2, 3, 1, 2, 3, 1]
    source, target = ends
    sources = list(map(name, SOURCES))
    targets = list(map(name, TARGETS))
    links = frame({source: sources, target: targets, "Weight": weights})
    listed = [*map(name, (9, 4, 3, 2, 1, 0))]
    nodes = frame({"team": list("xyxyxy"), "who_id": listed})
    graph = nx.Graph()
    graph.add_nodes_from(
        (node, {"team": team}) for node, team in zip(listed, "xyxyxy", strict=True)
    )
    graph.add_weighted_edges_from(zip(sources, targets, weights, strict=True))
    assert find_communities(links, nodes, seed=1) == find_communities(graph, seed=1)
    assert "links       directed" in repr(find_communities(links, directed=True))


def test_a_pandas_index_holds_the_ids():
    links = pd.DataFrame({"from": SOURCES, "to": np.array(TARGETS, float)})
    expected = codelength(MATRIX, HALVES, WORDS).total
    for nodes in (pd.DataFrame(WORDS), pd.DataFrame(WORDS).iloc[::-1]):
        before = nodes.copy()
        assert codelength(links, dict(enumerate(HALVES)), nodes).total == pytest.approx(expected)
        assert nodes.equals(before)


@both_frames
def test_faults_in_frames_are_named(frame):
    with pytest.warns(UserWarning, match="1 row with an end missing"):
        assert find_communities(frame({"a": ["x", "z"], "b": ["y", None]})).nodes == ("x", "y", "z")
    links = frame({"source": ["x"], "target": ["y"]})
    with pytest.raises(ValueError, match="'x' is repeated"):
        find_communities(links, frame({"id": ["x", "x", "y"], "t": [1, 2, 3]}))
    with pytest.raises(ValueError, match="none of the links' nodes"):
        find_communities(links, frame({"id": ["p", "q"]}))
    for ends in ({"a": [[1], [2]], "b": [[2], [3]]}, {"a": [1, 2], "b": [[2, 3], [3]]}):
        with pytest.raises(ValueError, match="give each link its own row"):
            find_communities(frame(ends))
    with pytest.raises(ValueError, match="call the two columns source and target"):
        find_communities(
            frame({"line": ["Z", "Y"], "no": [4, 5], "p": ["a", "b"], "q": ["b", "c"]})
        )


def test_results_as_frames():
    graph = nx.relabel_nodes(nx.Graph(T_LINKS), lambda node: (node, "a"))
    result = find_communities(graph, seed=1)
    assert result.to_series().to_dict() == dict(zip(graph, HALVES, strict=True))
    assert result.to_dataframe()["flow"].sum() == pytest.approx(1)
    assert metrics.ami(result.to_series(), result) == 1
