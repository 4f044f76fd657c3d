"""Which attributes are used, and by which encoder, when the user does not say."""

import igraph as ig
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

from cases import HALVES, T_LINKS
from cme_plugin import codelength, find_communities
from forms import MATRIX, WORDS, both_frames, both_libraries, content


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
    assert dict(content("x", x=values).used)["x"].startswith(encoder)


def test_a_declared_category_is_a_category():
    codes = pd.Series([10, 20, 30, 10, 40, 50], dtype="category")
    for given in (codes, codes.values, pl.Series(list(map(str, codes)), dtype=pl.Categorical)):
        assert codelength(MATRIX, HALVES, given).total == pytest.approx(3.8774, abs=1e-4)
    obs = pd.DataFrame({"cut": pd.Categorical([str(i // 2) for i in range(40)])})
    assert "Categorical" in find_communities(nx.cycle_graph(40), obs).attributes.used["cut"]


@both_libraries
def test_with_no_argument_the_usable_attributes_are_used(library):
    nodes = range(30)
    skipped = {
        "name": [f"Ann Lee {i}" for i in nodes],
        "userId": [7919 * i % 1000 for i in nodes],
        "row": list(nodes),
        "token": [f"q{i}" for i in nodes],
        "picture": [f"https://example.org/{i % 3}.png" for i in nodes],
        "contact": [f"u{i % 4}@example.org" for i in nodes],
        "planet": ["Earth"] * 30,
        "x": [i / 7 for i in nodes],
        "y": [i / 3 for i in nodes],
        "color": ["red", "blue"] * 15,
        "tint": ["#ff0000", "#00ff00"] * 15,
        "nested": [{"a": {"b": i}} for i in nodes],
        "blank": [""] * 30,
    }
    used = {"label": ["a", "b"] * 15, "group_id": [i // 2 for i in nodes]}
    report = content(None, library, **skipped, **used)
    assert {name for name, _ in report.used} == set(used)
    assert dict(report.skipped).keys() == skipped.keys()
    assert dict(report.skipped)["nested"].startswith("unusable")
    assert content(None, library, height=[1.5 + i / 50 for i in nodes]).used


def test_the_marker_of_two_sides_is_skipped():
    result = find_communities(nx.davis_southern_women_graph(), seed=1, num_trials=10)
    assert "two sides" in result.attributes.skipped["bipartite"]
    assert list(map(len, result.communities)) == [17, 15]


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


@both_frames
def test_a_frames_columns_are_attributes_and_its_id_is_not(frame):
    people = {"age": [20, 25, 31, 52, 58, 61], "income": [2e4, 3e4, 2.5e4, 6e4, 5e4, 7e4]}
    assert list(find_communities(MATRIX, frame(people)).attributes.used) == ["age", "income"]
    assert "t" in find_communities(MATRIX, frame(people | {"t": list("aaabbb")})).attributes.used
    wide = frame({"id": range(100, 106)} | {f"w{j}": WORDS[:, j % 3] for j in range(60)})
    report = find_communities(MATRIX, wide).attributes
    assert report.used == {"matrix": "Vector, 60 features"}
    assert report.skipped == {"id": "an identifier"}
    graph = nx.relabel_nodes(nx.Graph(T_LINKS), dict(enumerate("abcdef")))
    shuffled = frame({"id": list("adbecf"), "t": list("xyxyxy")})
    assert find_communities(graph, shuffled).content_codelength == 0


@pytest.mark.parametrize("suffix", ["graphml", "gml"])
def test_both_libraries_read_a_file_to_the_same_answer(tmp_path, suffix):
    graph = nx.karate_club_graph()
    path = str(tmp_path / f"club.{suffix}")
    for node, data in graph.nodes(data=True):
        data["dorm"] = 160 + node % 3
        if node % 5:
            data["age"] = 20 + node * 7 % 31
            data["note"] = "a b"[node % 3]
    getattr(nx, f"write_{suffix}")(graph, path)
    first = find_communities(getattr(nx, f"read_{suffix}")(path), seed=0)
    second = find_communities(ig.read(path), seed=0)
    assert (first.membership, first.codelength) == (second.membership, second.codelength)
    assert first.attributes.used == second.attributes.used


@pytest.mark.parametrize(
    ("name", "drawn", "meant"),
    [
        ("position", ["0.1,2", "0.3,4"], ["guard", "centre"]),
        ("position", [(0.1, 2), (0.3, 4)], [4, 9]),
        ("size", [10, 20], ["small", "large"]),
        ("shape", ["circle", "ROUND_RECTANGLE"], ["rod", "spiral"]),
        ("color", ["lightblue", "SkyBlue2"], ["blonde", "auburn"]),
        ("style", ["filled", "dashed"], [{"jazz", "soul"}, {"pop"}]),
    ],
)
def test_a_name_means_drawing_only_if_the_values_agree(name, drawn, meant):
    assert content(None, **{name: drawn * 3}).skipped == ((name, "layout or styling"),)
    assert content(None, **{name: meant * 3}).skipped == ()


def test_selected_is_bookkeeping_only_beside_cytoscapes_ids():
    selected = [True, False] * 3
    assert content(None, selected=selected).skipped == ()
    assert content(None, selected=selected, SUID=[5, 9, 12, 40, 41, 77]).used == ()
