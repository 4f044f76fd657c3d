"""Rows of attributes go by the promised orders, with a warning where ids disagree."""

import re
import warnings

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse as sp

from cases import T_LINKS
from cme_plugin import Embedding, find_communities, metrics
from forms import MATRIX, T_BITS, both_frames

pytestmark = pytest.mark.filterwarnings("error")

IDS = [0, 3, 1, 4, 2, 5]
TEAMS = ["lab", "shop"] * 3


def bits(graph, attributes):
    return find_communities(graph, attributes, seed=1).codelength


def warned(graph, attributes):
    """The result, and its one warning."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = find_communities(graph, attributes, seed=1)
    [warning] = caught
    return result, str(warning.message)


@both_frames
@pytest.mark.parametrize("graph", [ig.Graph(T_LINKS), MATRIX])
@pytest.mark.parametrize(("name", "first"), [("id", 0), ("person", 0), ("id", 1)])
def test_ids_that_contradict_the_rows_get_a_remedy(frame, graph, name, first):
    attributes = frame({name: [first + node for node in IDS], "team": TEAMS})
    result, message = warned(graph, attributes)
    assert result.codelength == pytest.approx(3.1839, abs=1e-4)
    assert bits(graph, eval(message.partition("pass ")[2])) == T_BITS


@both_frames
@pytest.mark.parametrize("name", [lambda node: f"n{node}", lambda node: 100 + node])
def test_the_column_that_holds_a_graphs_names_is_found(frame, name):
    attributes = frame({"team": TEAMS, "person": list(map(name, IDS))})
    graph = nx.relabel_nodes(nx.Graph(T_LINKS), name)
    assert bits(graph, attributes) == T_BITS
    assert bits(ig.Graph.TupleList((str(a), str(b)) for a, b in graph.edges), attributes) == T_BITS


def test_a_column_that_lacks_a_node_is_not_taken_by_row():
    attributes = pl.DataFrame({"team": TEAMS, "person": [*"adbecz"]})
    with pytest.raises(ValueError, match="no row for node 'f'"):
        bits(nx.relabel_nodes(nx.Graph(T_LINKS), "abcdef".__getitem__), attributes)


def test_labels_of_unnamed_vertices_get_a_remedy():
    graph = ig.Graph(T_LINKS, vertex_attrs={"id": [*"abcdef"]})
    series = pd.Series(TEAMS, [*"adbecf"], name="team")
    for attributes in (series, series.to_frame()):
        assert "set graph.vs['name'] = graph.vs['id']" in warned(graph, attributes)[1]
    graph.vs["name"] = graph.vs["id"]
    assert bits(graph, series) == T_BITS


def planted():
    """Links in no order, and each node's class and words in the order of their numbers."""
    graph = nx.planted_partition_graph(4, 30, 0.3, 0.02, seed=1)
    classes = np.arange(120) // 30
    words = np.random.default_rng(1).poisson(0.2 + 2 * np.eye(4).repeat(5, axis=1)[classes])
    return nx.to_pandas_edgelist(graph).sample(frac=1, random_state=1), classes, words


@pytest.mark.parametrize("as_graph", [lambda links: links, pl.from_pandas, nx.from_pandas_edgelist])
@pytest.mark.parametrize("as_rows", [np.asarray, sp.csr_array, sp.csr_matrix])
def test_a_matrix_in_the_order_of_the_numbers_gets_a_remedy(as_graph, as_rows):
    links, classes, words = planted()
    graph = as_graph(links)
    wrong, message = warned(graph, as_rows(words))
    by_node = eval(re.search(r"{.*}", message)[0], {"rows": as_rows(words)})
    right = find_communities(graph, by_node, seed=1)
    assert metrics.ami(right, dict(enumerate(classes))) > 0.9
    assert (
        find_communities(graph, as_rows(words[list(wrong.nodes)]), seed=1).membership
        == right.membership
    )


def test_an_embedding_is_checked_too():
    links, _, words = planted()
    assert "key them by node" in warned(links, Embedding(words - 1.0))[1]


@both_frames
def test_no_links_and_three_nodes(frame):
    nodes = frame({"id": [*"abc"], "team": [*"xxy"]})
    with warnings.catch_warnings(action="ignore"):
        assert find_communities(frame({"source": [], "target": []}), nodes).nodes == (*"abc",)


@pytest.mark.parametrize(
    "change",
    [lambda f: f.reset_index(), lambda f: f.astype(str), lambda f: f.astype(str).set_index("id")],
)
def test_a_row_counter_or_text_hides_no_ids(change):
    attributes = change(pd.DataFrame({"id": IDS, "team": TEAMS}))
    _, message = warned(MATRIX, attributes)
    assert bits(MATRIX, eval(message.partition("pass ")[2])) == T_BITS


@both_frames
def test_ranks_do_not_move_the_rows_of_a_numbered_graph(frame):
    attributes = frame({"team": sorted(TEAMS), "rank": IDS})
    assert warned(nx.Graph(T_LINKS), attributes)[0].codelength == T_BITS


def test_what_was_guessed_or_left_out_is_in_the_summary():
    graph = nx.relabel_nodes(nx.Graph(T_LINKS), "abcdef".__getitem__)
    attributes = pl.DataFrame({"team": [*TEAMS, "lab"], "person": [*"adbecfz"]})
    summary = repr(find_communities(graph, attributes))
    assert "matched by 'person'" in summary
    assert "left out 1 row of attributes for no node: 'z'" in summary


def test_row_numbers_that_miss_the_links_nodes_get_a_warning():
    links = pd.DataFrame(T_LINKS, columns=["source", "target"])
    assert "none is 6" in warned(links + 1, pd.DataFrame({"team": TEAMS}))[1]
    with pytest.raises(ValueError, match="none of the links' nodes"):
        bits(links + 100, pd.DataFrame({"iq": [100, 90, 95, 120, 130, 110]}))
    assert bits(links, pd.DataFrame({"id": IDS, "team": TEAMS}).rename_axis("row")) == T_BITS


def test_a_frame_without_ids_is_checked_too():
    links, classes, _ = planted()
    graph = nx.from_pandas_edgelist(links)
    attributes = pl.DataFrame({"class": classes})
    assert "add those as a column called id" in warned(graph, attributes)[1]
    found = find_communities(graph, attributes.with_row_index("id"), seed=1)
    assert metrics.ami(found, dict(enumerate(classes))) == 1
