"""One table gives one network, from a CSV file, a workbook, Parquet, pandas or Polars."""

import tempfile
import warnings
from pathlib import Path

import networkx as nx
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cme_plugin import find_communities, read
from cme_plugin._problem.problem import prepare

WRITERS = {"csv": "to_csv", "xlsx": "to_excel", "parquet": "to_parquet"}
NAMINGS = [int, lambda node: 10 * node + 7, lambda node: f"n{node}", lambda node: f"Zoë, {node}"]
ENDS = [("source", "target"), ("From", "To"), ("gene_a", "gene_b"), (":START_ID", ":END_ID")]
WEIGHTS = st.sampled_from([1, 2, 0.5, 1.234, 2.125, 1500])

some_examples = settings(max_examples=40, deadline=None)


@st.composite
def graphs(draw, kind=nx.Graph):
    """A ring with chords, so that every node has a link out and a link in."""
    n = draw(st.integers(4, 9))
    name = draw(st.sampled_from(NAMINGS))
    chords = draw(st.lists(st.tuples(st.integers(0, n - 1), st.integers(0, n - 1)), max_size=6))
    graph = kind()
    for source, target in [*nx.utils.pairwise(range(n), cyclic=True), *chords]:
        if source != target:
            graph.add_edge(name(source), name(target), weight=draw(WEIGHTS))
    return graph


def shuffled(draw, frame):
    return frame.iloc[draw(st.permutations(range(len(frame))))][draw(st.permutations([*frame]))]


def network(graph, attributes=None):
    """The links, the directedness and each node's features, by the nodes' names as text."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*took 'person' for the ids")
        problem = prepare(graph, attributes)
    names = list(map(str, problem.network.nodes.names or problem.network.nodes.ids))
    entries = problem.network.adjacency.todok().items()
    links = {(names[i], names[j]): weight for (i, j), weight in entries}
    labels = [(name, label) for name, own in problem.content.labels for label in own]
    shares = problem.content.shares.todok().items()
    features = {(names[i], labels[j]): round(share, 9) for (i, j), share in shares}
    return sorted(names), links, problem.network.directed, features


def assert_all_forms_give(graph, table, nodes=None, index=False):
    expected = network(graph)
    frames = [table] if nodes is None else [table, nodes]
    assert network(*frames) == expected
    if not index:
        assert network(*(pl.from_pandas(frame) for frame in frames)) == expected
    with tempfile.TemporaryDirectory() as folder:
        for ending, writer in WRITERS.items():
            paths = [Path(folder, f"{i}.{ending}") for i in range(len(frames))]
            for frame, path in zip(frames, paths, strict=True):
                getattr(frame, writer)(
                    path, index=(None if ending == "parquet" else True) if index else False
                )
            assert network(read(*paths)) == expected, ending


@some_examples
@given(graphs(), st.sampled_from(ENDS), st.data())
def test_a_table_of_links(graph, ends, data):
    table = nx.to_pandas_edgelist(graph, *ends).assign(kind="tie")
    table = shuffled(data.draw, table)
    if ends[0] == "gene_a":  # these names settle it only where one of them is in front
        table = table[[*table.drop(columns="kind"), "kind"]]
    assert_all_forms_give(graph, table)


@some_examples
@given(graphs() | graphs(nx.DiGraph), st.booleans(), st.data())
def test_an_adjacency_matrix(graph, in_index, data):
    table = nx.to_pandas_adjacency(graph).rename(columns=str)
    if not in_index:
        table = table.reset_index(names="who")
    assert_all_forms_give(graph, shuffled(data.draw, table), index=in_index)


@some_examples
@given(graphs(), st.sampled_from(["id", "person"]), st.data())
def test_a_table_of_nodes(graph, id_name, data):
    for i, node in enumerate(graph):
        graph.nodes[node].update(team=data.draw(st.sampled_from("xy")), age=20.5 + 3 * i)
        graph.nodes[node].update(position="guard" if i % 2 else "centre", x=i / 7, y=i / 9)
    nodes = pd.DataFrame([{id_name: node, **values} for node, values in graph.nodes(data=True)])
    nodes = shuffled(data.draw, nodes).reset_index(drop=True)
    assert_all_forms_give(graph, shuffled(data.draw, nx.to_pandas_edgelist(graph)), nodes)


@pytest.mark.parametrize("name", NAMINGS)
def test_a_cross_table_of_the_ends(name):
    graph = nx.relabel_nodes(nx.barbell_graph(3, 0), name)
    both_ways = nx.to_pandas_edgelist(graph.to_directed())
    table = pd.crosstab(both_ways["source"], both_ways["target"])
    assert prepare(table).network.nodes.ids == list(table.index)
    assert_all_forms_give(graph, table.rename(columns=str), index=True)


def test_gephis_directions():
    graph = nx.DiGraph([("a", "b"), ("b", "c")])
    assert_all_forms_give(graph, nx.to_pandas_edgelist(graph).assign(Type="Directed"))


def test_a_link_without_a_weight_weighs_one():
    graph = nx.Graph([("a", "b", {"weight": 3}), ("b", "c")])
    table = pd.DataFrame({"source": [*"ab"], "target": [*"bc"], "weight": pd.array([3, None])})
    with pytest.warns(UserWarning, match="found no weight in 1 row, so took 1"):
        assert_all_forms_give(graph, table)
    with pytest.raises(ValueError, match=r"row 1 is nan.*fillna\({'weight': 1}\)"):
        prepare(table.astype({"weight": float}))


TRIANGLES = nx.relabel_nodes(nx.barbell_graph(3, 0), "abcdef".__getitem__)


@pytest.mark.parametrize(
    "labels", [["to", "from", "the", "a", "of", "in"], [*"uvwxyz"], ["Weight", *"bcdef"]]
)
@pytest.mark.parametrize("cells", [lambda m: m, lambda m: m > 0, lambda m: m.where(m > 0)])
def test_labels_that_agree_make_a_matrix_whatever_they_say(labels, cells):
    graph = nx.relabel_nodes(nx.barbell_graph(3, 0), labels.__getitem__)
    table = cells(nx.to_pandas_adjacency(graph))
    assert_all_forms_give(graph, table, index=True)
    assert_all_forms_give(graph, table.iloc[::-1], index=True)


def test_a_matrix_with_more_than_links_says_so():
    with pytest.raises(ValueError, match="a matrix, but for the columns 'team'; move them"):
        prepare(nx.to_pandas_adjacency(TRIANGLES).assign(team="x"))
    links = nx.to_pandas_edgelist(TRIANGLES)
    with pytest.warns(UserWarning, match="may hold totals"):
        prepare(pd.crosstab(links["source"], links["target"], margins=True))


def test_a_cross_table_of_sources_and_targets_has_one_kind_of_node():
    links = nx.to_pandas_edgelist(nx.barbell_graph(3, 0))
    directed = nx.from_pandas_edgelist(links, create_using=nx.DiGraph)
    assert network(pd.crosstab(links["source"], links["target"])) == network(directed)


def test_unlabelled_rows_take_the_order_that_is_symmetric():
    assert_all_forms_give(
        TRIANGLES, nx.to_pandas_adjacency(TRIANGLES)[[*"dbface"]].reset_index(drop=True)
    )


def test_links_stay_links_under_any_index():
    graph = nx.karate_club_graph()
    links = nx.to_pandas_edgelist(graph, "p", "q").assign(hour=range(78))
    links = links.rename(columns={"weight": "amount"})
    expected = network(links)
    for index in (pd.date_range("2020", periods=78), [f"r{i}" for i in range(78)]):
        assert network(links.set_axis(index)) == expected
    assert network(links.set_index(["p", "q"])) == expected


def test_columns_that_are_not_used_do_no_harm():
    links = nx.to_pandas_edgelist(nx.path_graph(30))
    odd = links.assign(when=pd.date_range("2020", periods=29), tags=[None] * 25 + [["x"]] * 4)
    assert network(odd) == network(pl.from_pandas(odd)) == network(links)


def test_spaces_strays_and_partitions_are_as_in_files():
    links = pd.DataFrame({"source": ["a", "b"], "target": [" b", "c"]})
    nodes = pd.DataFrame({"id": [*"zba"], "team": [*"xxy"], "community": [0, 0, 1]})
    graph = nx.Graph([("a", "b"), ("b", "c")])
    graph.add_nodes_from([("z", {"team": "x"}), ("b", {"team": "x"}), ("a", {"team": "y"})])
    assert_all_forms_give(graph, links, nodes)
    assert "1 node only in the link table, kept: 'c'" in repr(find_communities(links, nodes))
