"""Attributes as people have them."""

import datetime as dt
import tracemalloc
from decimal import Decimal

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from cases import HALVES, T_LINKS, graph_in, groups
from cme_plugin import (
    Categorical,
    Embedding,
    Numeric,
    Tags,
    Text,
    Vector,
    codelength,
    find_communities,
)
from cme_plugin._problem.attributes.content import read_attributes
from cme_plugin._read.objects.graphs import read_graph

both = pytest.mark.parametrize("library", ["igraph", "networkx"])


def content(attributes, library="networkx", **columns):
    n = len(next(iter(columns.values())))
    return read_attributes(attributes, read_graph(graph_in(library, [], n, **columns), None, None))


def rows(attributes, library="networkx", **columns):
    """Each node's shares, by the features' labels."""
    encoded = content(attributes, library, **columns)
    labels = [label for _, block in encoded.labels for label in block]
    return [
        {labels[j]: round(row[j], 9) for j in np.flatnonzero(row)}
        for row in encoded.shares.toarray()
    ]


def overlap(first, second):
    return sum(min(share, second.get(label, 0)) for label, share in first.items())


@both
@pytest.mark.parametrize("gap", [None, float("nan"), "", "  ", pd.NA, pd.NaT, np.float32("nan")])
@pytest.mark.parametrize(
    ("encoder", "value"),
    [
        (Categorical, "a"),
        (Tags, ["a"]),
        (Text, "a"),
        (Numeric, 1.5),
        (Vector, [1, 2]),
        (Embedding, [1, -2]),
    ],
)
def test_a_gap_is_no_value(library, gap, encoder, value):
    for attributes in (encoder("x"), "x"):
        encoded = rows(attributes, library, x=[value, gap, gap, value])
        assert [round(sum(row.values()), 6) for row in encoded] == [1, 0, 0, 1]


def test_codes_are_the_same_as_ints_and_as_floats():
    for values in ([165, 165, 7, 7, 30, 30], [[165], [165, 7], [7], [7], [30], [30]]):
        floats = [list(map(float, v)) if isinstance(v, list) else float(v) for v in values]
        first = find_communities(graph_in("networkx", dorm=values), seed=0)
        second = find_communities(graph_in("igraph", dorm=floats), seed=0)
        assert first == second
        assert first.describe() == second.describe()


def test_tags_in_every_form():
    half = {"a": 0.5, "b": 0.5}
    values = [["a", "b"], {"b", "a"}, "a, b,", {"a": 2, "b": 2, "c": 0}, ("b", None, "a"), "a", []]
    assert rows(Tags("x"), x=values) == [half] * 5 + [{"a": 1}, {}]
    assert rows(Tags("x"), x=["a|b", "b | a"]) == [half] * 2
    assert rows(Tags("x", separator="/"), x=["a/b", "a,b"]) == [half, {"a,b": 1}]


def test_text_is_words_in_any_script():
    texts = ["The cat, the HAT.", "Straße STRASSE", "cafe\u0301 café", "हिन्दी भाषा", "网络 science"]
    assert rows(Text("x"), x=texts) == [
        {"the": 0.5, "cat": 0.25, "hat": 0.25},
        {"strasse": 1},
        {"café": 1},
        {"हिन्दी": 0.5, "भाषा": 0.5},
        dict.fromkeys(["网", "络", "science"], 0.333333333),
    ]


def test_tfidf_of_text_and_of_a_matrix():
    texts, X = (
        ["the a b", "the a", "the c", "the c"],
        np.array([[1, 1, 1, 0], [1, 1, 0, 0]] + [[1, 0, 0, 1]] * 2),
    )
    expected = [[0.333333333, 0.666666667], [1], [1], [1]]
    for attributes in (
        Text("x", tfidf=True),
        Vector(X, tfidf=True),
        Vector(sp.csr_array(X), tfidf=True),
    ):
        assert [list(row.values()) for row in rows(attributes, x=texts)] == expected


@pytest.mark.parametrize(
    "make",
    [
        float,
        Decimal,
        str,
        lambda v: dt.date(2000, 1, 1) + dt.timedelta(v),
        lambda v: (dt.date(2000, 1, 1) + dt.timedelta(v)).isoformat(),
        lambda v: pd.Timestamp("2000-01-01", tz="UTC") + pd.Timedelta(days=v),
        lambda v: np.datetime64("2000-01-01") + np.timedelta64(v, "D"),
        lambda v: dt.timedelta(v),
    ],
)
def test_close_numbers_and_dates_are_alike(make):
    encoded = rows(Numeric("x"), x=[make(v) for v in [*range(100), 50_000]])
    assert min(overlap(encoded[i], encoded[i + 1]) for i in range(99)) > 0.9
    assert overlap(encoded[0], encoded[99]) < 0.1
    assert len(content(Numeric("x", bins=17), x=[make(v) for v in range(9)]).labels[0][1]) == 17


@pytest.mark.parametrize("width", [1, 2, 8, 64])
def test_near_embeddings_share_content(width):
    rng = np.random.default_rng(0)
    kind = np.arange(60) % 2
    vectors = (
        np.outer(2 * kind - 1, rng.normal(size=width) + 2) + 0.2 * rng.normal(size=(60, width)) + 50
    )
    by_name = find_communities(
        graph_in("igraph", [], 60, x=list(vectors - 50)), "x", n_communities=2
    )
    whole = find_communities(
        nx.complete_graph(60), Embedding(vectors), n_communities=2, content_weight=3, seed=0
    )
    assert groups(whole.membership) == groups(kind)
    assert by_name.attributes.used["x"].startswith("Embedding")


@pytest.mark.parametrize(
    ("values", "encoder"),
    [
        (["red", "blue"] * 20, "Categorical"),
        (["New York", "San Diego", "Paris"] * 20, "Categorical"),
        ([True, False] * 20, "Categorical"),
        ([1, 2, 3] * 20, "Categorical"),
        (["007", "008"] * 20, "Categorical"),
        (list(range(20, 60)), "Numeric"),
        ([0.5, 1.5, 2.25] * 20, "Numeric"),
        (["2020-01-05", "2021-03-01"] * 20, "Numeric"),
        (["rock, pop", "pop", "jazz, rock", "jazz, pop, soul"] * 5, "Tags"),
        ([["a"], ["a", "b"]], "Tags"),
        ([[3], [4, 17]], "Tags"),
        ([{"a": 1.5}, {"b": 2}], "Tags"),
        ([f"Notes on graphs, flows and topic {i} in practice" for i in range(9)], "Text"),
        ([[0.5, 1], [2, 0]], "Vector"),
        ([np.array([0.5, -1]), np.array([-2, 0])], "Embedding"),
    ],
)
def test_a_bare_name_picks_the_encoder(values, encoder):
    assert content("x", x=values).used[0][1].startswith(encoder)


@both
def test_attributes_share_a_nodes_weight(library):
    columns = {"x": ["a", "a", None], "y": [["b", "c"], None, None]}
    assert rows(["x", "y"], library, **columns) == [{"a": 0.5, "b": 0.25, "c": 0.25}, {"a": 1}, {}]
    weighted = rows([Categorical("x", weight=3), "y"], library, **columns)
    assert weighted[:2] == [{"a": 0.75, "b": 0.125, "c": 0.125}, {"a": 1}]
    assert rows([Categorical("x", weight=0), "y"], library, **columns)[1] == {}


@both
def test_the_second_attribute_counts_and_order_does_not(library):
    ring = list(nx.cycle_graph(6).edges)
    graph = graph_in(library, ring, a=["same"] * 6, b=list("xyyyxx"))
    first, second = (
        find_communities(graph, list(names), content_weight=2, seed=0) for names in ("ab", "ba")
    )
    assert first == second
    assert groups(first.membership) == groups("xyyyxx")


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


def test_a_table_of_measurements_is_not_a_matrix():
    frame = pd.DataFrame(
        {"age": [20, 21, 25, 60, 61, 66], "year": [2001, 2002, 2004, 1961, 1962, 1969]}
    )
    graph = nx.Graph(T_LINKS)
    assert set(find_communities(graph, frame).attributes.used) == {"age", "year"}
    frame["role"] = pd.Categorical(["a", "a", None, "b", "b", "b"])
    frame["id"] = list("uvwxyz")
    report = find_communities(graph, frame).attributes
    assert (set(report.used), set(report.skipped)) == ({"age", "year", "role"}, {"id"})


@pytest.mark.parametrize(
    ("columns", "used"),
    [
        ({"pay": [3e4, 3.1e4, 0, 7e4, 7.2e4, 8e4], "kids": [0, 0, 1, 2, 1, 2]}, {"pay", "kids"}),
        ({"lat": np.linspace(40, 42, 6), "lon": np.linspace(-74, -70, 6)}, {"lat", "lon"}),
        ({"id": range(6), "dept": [0, 0, 1, 1, 2, 2]}, {"dept"}),
        ({"a": np.linspace(0.9, 1, 6), "b": np.linspace(0.1, 0, 6)}, {"matrix"}),
        ({"the": [3, 4, 2, 5, 2, 3], "cat": [1, 0, 1, 0, 0, 0]}, {"matrix"}),
    ],
)
def test_a_frame_of_numbers_is_measurements_or_counts(columns, used):
    assert set(find_communities(nx.Graph(T_LINKS), pd.DataFrame(columns)).attributes.used) == used


def test_networkx_views_go_by_node():
    graph = nx.karate_club_graph()
    for view in (graph.nodes(data="club"), graph.degree, dict(graph.degree).items()):
        assert find_communities(graph, view, seed=1) == find_communities(graph, dict(view), seed=1)
        assert codelength(graph, view) == codelength(graph, dict(view))


def test_a_list_of_a_name_and_a_matrix():
    graph, X = graph_in("networkx", team=list("aabbcc")), np.eye(6)
    expected = codelength(graph, HALVES, [Categorical("team"), Vector(X)])
    assert codelength(graph, HALVES, ["team", X]) == expected


@both
@pytest.mark.parametrize("bad", [-1, float("nan"), float("inf"), "10.0"])
def test_a_bad_attribute_weight_names_its_node(library, bad):
    vectors = [[1, 2]] * 4 + [[1, bad], [1, 2]]
    graph = graph_in(library, v=vectors, d=[dict(enumerate(row)) for row in vectors])
    forms = ["v", "d", vectors, np.array(vectors, dtype=object), dict(enumerate(vectors))]
    if not isinstance(bad, str):
        forms += [np.array(vectors), sp.csr_array(np.array(vectors))]
    for form in forms:
        with pytest.raises(TypeError if isinstance(bad, str) else ValueError, match="node 4"):
            find_communities(graph, form)


def test_signed_vectors_as_weights_point_to_embedding():
    signed = np.random.default_rng(0).normal(size=(6, 4))
    graph = graph_in("networkx", v=list(signed))
    for form in (signed, Vector("v"), pd.DataFrame(signed), dict(enumerate(signed))):
        with pytest.raises(ValueError, match="Embedding"):
            find_communities(graph, form)


@pytest.mark.parametrize(
    ("make", "values", "message"),
    [
        (lambda: Numeric("x"), [1, "tall"], "node 1 is 'tall'"),
        (lambda: Numeric("x"), [1, float("inf")], "node 1 is infinite"),
        (lambda: Categorical("x"), ["a", ["b"]], "node 1 is a list"),
        (lambda: Vector("x"), [[1, 2], [1]], "node 1 has 1 entries"),
        (lambda: Embedding("x"), [[1, 2], [1, float("nan")]], "node 1 has an entry"),
        (lambda: Tags("x"), [["a"], [["b"]]], "node 1 holds"),
        (lambda: Tags("x", weight=-1), [1], "weight of Tags"),
        (lambda: Tags("x", separator=""), [1], "separator"),
        (lambda: Numeric("x", bins=1), [1], "bins"),
        (lambda: Text(np.ones((1, 2))), [1], "not a matrix"),
        (lambda: 3.5, [1], "attributes is a float"),
    ],
)
def test_other_mistakes_are_named(make, values, message):
    with pytest.raises((TypeError, ValueError), match=message):
        content(make(), x=values)


@both
def test_with_no_argument_the_usable_attributes_are_used(library):
    n = range(30)
    skipped = {
        "name": [f"Ann Lee {i}" for i in n],
        "userId": [7919 * i % 1000 for i in n],
        "row": list(n),
        "token": [f"q{i}" for i in n],
        "picture": [f"https://example.org/{i % 3}.png" for i in n],
        "contact": [f"u{i % 4}@example.org" for i in n],
        "planet": ["Earth"] * 30,
        "x": [i / 7 for i in n],
        "y": [i / 3 for i in n],
        "color": ["red", "blue"] * 15,
        "tint": ["#ff0000", "#00ff00"] * 15,
        "nested": [{"a": {"b": i}} for i in n],
        "blank": [""] * 30,
    }
    used = {"label": ["a", "b"] * 15, "group_id": [i // 2 for i in n]}
    report = content(None, library, **skipped, **used)
    assert {name for name, _ in report.used} == set(used)
    assert dict(report.skipped).keys() == skipped.keys()
    assert dict(report.skipped)["nested"].startswith("unusable")
    assert content(None, library, height=[1.5 + i / 50 for i in n]).used


@pytest.mark.parametrize("suffix", ["graphml", "gml"])
def test_both_libraries_read_a_file_to_the_same_answer(tmp_path, suffix):
    graph, path = nx.karate_club_graph(), str(tmp_path / f"club.{suffix}")
    for node, data in graph.nodes(data=True):
        data |= {"dorm": 160 + node % 3} | (
            {"age": 20 + node * 7 % 31, "note": "a b"[node % 3]} if node % 5 else {}
        )
    getattr(nx, f"write_{suffix}")(graph, path)
    first = find_communities(getattr(nx, f"read_{suffix}")(path), seed=0)
    second = find_communities(ig.read(path), seed=0)
    assert (first.membership, first.codelength) == (second.membership, second.codelength)
    assert first.attributes.used == second.attributes.used


def test_memory_follows_the_entries():
    n, rng = 50_000, np.random.default_rng(0)
    X = sp.csr_array((np.ones(3 * n), (np.repeat(range(n), 3), rng.integers(100_000, size=3 * n))))
    ring = sp.csr_array(sp.eye_array(n, k=1) + sp.eye_array(n, k=-1))
    find_communities(nx.Graph(T_LINKS), np.array(HALVES))  # compiled before measuring
    tracemalloc.start()
    try:
        find_communities(ring, X, seed=0).describe()
        assert tracemalloc.get_traced_memory()[1] < 80e6
    finally:
        tracemalloc.stop()
