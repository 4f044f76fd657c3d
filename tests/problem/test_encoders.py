"""How each encoder turns values into shares, and how attributes are combined."""

import datetime as dt
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from cases import HALVES, graph_in, groups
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
from forms import MATRIX, both_libraries, content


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


@both_libraries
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


def test_accents_and_scripts_without_spaces():
    towns = dict(enumerate(["K\xf6ln", "Ko\u0308ln", "K\xf6ln", *"bbb"]))
    assert codelength(MATRIX, HALVES, towns).content == 0
    thai = dict(enumerate(["ฉันชอบกินข้าว", "เขาชอบกินข้าวผัด"]))
    pair = nx.path_graph(2)
    together, apart = (codelength(pair, labels, Text(thai)).content for labels in ([0, 0], [0, 1]))
    assert together - apart < 0.6  # 1 bit if they shared nothing


def test_tfidf_of_text_and_of_a_matrix():
    texts = ["the a b", "the a", "the c", "the c"]
    X = np.array([[1, 1, 1, 0], [1, 1, 0, 0], [1, 0, 0, 1], [1, 0, 0, 1]])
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
    [(_, bins)] = content(Numeric("x", bins=17), x=[make(v) for v in range(9)]).labels
    assert len(bins) == 17


@pytest.mark.parametrize("width", [1, 2, 8, 64])
def test_near_embeddings_share_content(width):
    rng = np.random.default_rng(0)
    kind = np.arange(60) % 2
    centres = np.outer(2 * kind - 1, rng.normal(size=width) + 2)
    vectors = centres + 0.2 * rng.normal(size=(60, width)) + 50
    by_name = find_communities(
        graph_in("igraph", [], 60, x=list(vectors - 50)), "x", n_communities=2
    )
    whole = find_communities(
        nx.complete_graph(60), Embedding(vectors), n_communities=2, content_weight=3, seed=0
    )
    assert groups(whole.membership) == groups(kind)
    assert by_name.attributes.used["x"].startswith("Embedding")


@both_libraries
def test_attributes_share_a_nodes_weight(library):
    columns = {"x": ["a", "a", None], "y": [["b", "c"], None, None]}
    assert rows(["x", "y"], library, **columns) == [{"a": 0.5, "b": 0.25, "c": 0.25}, {"a": 1}, {}]
    weighted = rows([Categorical("x", weight=3), "y"], library, **columns)
    assert weighted[:2] == [{"a": 0.75, "b": 0.125, "c": 0.125}, {"a": 1}]
    assert rows([Categorical("x", weight=0), "y"], library, **columns)[1] == {}


@both_libraries
def test_the_second_attribute_counts_and_order_does_not(library):
    ring = list(nx.cycle_graph(6).edges)
    graph = graph_in(library, ring, a=["same"] * 6, b=list("xyyyxx"))
    first, second = (
        find_communities(graph, list(names), content_weight=2, seed=0) for names in ("ab", "ba")
    )
    assert first == second
    assert groups(first.membership) == groups("xyyyxx")


@both_libraries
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
