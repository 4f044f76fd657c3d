"""An attribute, or a link's weight, counts as far as it tells about the communities."""

import json
import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from cme_plugin import (
    Categorical,
    Embedding,
    Numeric,
    Tags,
    Vector,
    extend,
    find_communities,
    report,
    verify,
)
from cme_plugin.metrics import ami
from networks import blocks, idle_columns, nearest_neighbours, telling_columns, uneven

COUNTS = pytest.mark.parametrize("count", [5, "auto"])


def find(links, attributes, count="auto", **options):
    return find_communities(links, attributes, n_communities=count, seed=0, **options)


def numbers(table):
    return [Numeric(column) for column in np.transpose(table)]


def idle(kind, n):
    rng = np.random.default_rng(1)
    city = rng.integers(6, size=n)
    return {
        "staff": idle_columns(n),
        "mostly zero": pd.DataFrame({"x": rng.lognormal(3, 1, n) * (rng.random(n) < 0.3)}),
        "postcode": pd.DataFrame({"x": [f"p{each}" for each in rng.integers(n // 4, size=n)]}),
        "nested": pd.DataFrame({"city": city, "country": city // 2}).map("place {}".format),
        "tags": Tags([[f"{each}-{tag}" for tag in rng.integers(8, size=4)] for each in city]),
        "mostly one tag": Tags([[each] for each in city[:-1]] + [[0, 1]]),
        "embedding": Embedding(3 * rng.normal(size=(6, 10))[city] + rng.normal(size=(n, 10))),
        "one factor": numbers(city[:, None] + rng.normal(0, 0.2, (n, 20))),
    }[kind]


@COUNTS
@pytest.mark.parametrize(
    "kind",
    [
        "staff",
        "mostly zero",
        "postcode",
        "nested",
        "one factor",
        "tags",
        "mostly one tag",
        "embedding",
    ],
)
@pytest.mark.parametrize("inside", [0.53, 0.6])
def test_idle_attributes_change_nothing(inside, kind, count):
    links = blocks(5, 120, inside).links
    result, alone = find(links, idle(kind, 600), count), find(links, [], count)
    assert (result.membership, result.mixture_score) == (alone.membership, alone.mixture_score)
    assert set(result.influence.values()) == {0}
    assert "ignored" in repr(result)


@COUNTS
@pytest.mark.parametrize("inside", [0, 0.35])
def test_idle_columns_change_nothing_beside_words(inside, count):
    links, words, *_ = blocks(5, 120, inside, topical=0.25)
    staff = idle_columns(600)
    columns = [Numeric(staff["age"]), Numeric(staff["salary"]), Categorical(staff["grade"])]
    result = find(links, [Vector(words), *columns], count)
    assert result.membership == find(links, words, count).membership


@pytest.mark.parametrize("count", [None, "auto"])
@pytest.mark.parametrize("network", [blocks(6, inside=0.5), uneven(1000, 0.4, 6, (40, 200))])
def test_telling_columns_gain_among_idle_ones(network, count):
    links, _, classes, _ = network
    count = count or network.n_classes
    table = telling_columns(classes).join(idle_columns(len(classes)))
    result = find(links, table, count)
    assert ami(result, classes) > ami(find(links, [], count), classes) + 0.1
    counted = {name for name, share in result.influence.items() if share}
    assert counted == {"visits", "rating", "office", "tool"}
    assert verify(links, result, table).ok


def test_faint_words_count_beside_faint_links():
    links, words, classes, _ = blocks(5, 200, inside=0.48, topical=0.08)
    assert ami(find(links, words, 5), classes) > ami(find(links, [], 5), classes) + 0.05


def test_the_weight_of_an_ignored_column_changes_nothing():
    links, words, *_ = blocks(5, 120)
    result = find(links, [Vector(words), Numeric(idle_columns(600)["age"], weight=20)])
    assert result.mixture_score == pytest.approx(find(links, words).mixture_score)


@pytest.mark.parametrize("content_weight", [1, 1.5])
def test_a_copy_adds_nothing(content_weight):
    links, _, classes, _ = blocks(5, 120, inside=0.5)
    table = telling_columns(classes)
    doubled = table.assign(room=table["office"] + "!", stars=1 - 3 * table["rating"])
    once, twice = (find(links, each, content_weight=content_weight) for each in (table, doubled))
    assert (once.membership, once.mixture_score) == (twice.membership, twice.mixture_score)


def test_a_near_copy_shares_the_weight():
    links, _, classes, _ = blocks(5, 120, inside=0.55)
    rating = telling_columns(classes)[["rating"]].to_numpy()
    copies = rating + np.random.default_rng(0).normal(0, 0.02, (600, 6))
    once, often = (sum(find(links, numbers(x), 5).influence.values()) for x in (rating, copies))
    assert often == pytest.approx(once, rel=0.2)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", ["words", "columns"])
def test_the_attributes_decide_where_the_links_hold_nothing(kind, seed):
    links, words, classes, _ = blocks(3, 100, inside=0, seed=seed)
    noise = np.random.default_rng(seed).normal(0, 0.3, (300, 4))
    table = numbers(classes[:, None] + noise)
    result = find(links, words if kind == "words" else table, 3)
    assert ami(result, classes) > 0.9
    assert "the attributes decided" in repr(result)


def test_the_attributes_decide_without_links():
    classes = np.arange(90) // 30
    result = find(sp.csr_array((90, 90)), Categorical(classes), 3)
    assert ami(result, classes) == 1
    assert "the attributes decided" in repr(result)


def test_a_lone_column_beside_random_links_needs_a_count():
    links, colour = blocks(1, 600, 0).links, np.arange(600) % 2
    assert "nothing bears the columns out; give a count" in repr(find(links, Categorical(colour)))
    result = find(links, Categorical(colour), 5)
    assert ami(result, colour) > 0.9
    assert verify(links, result, Categorical(colour)).ok


@pytest.mark.parametrize("seed", range(3))
def test_faint_links_beat_a_lone_idle_column(seed):
    graph = nx.planted_partition_graph(3, 40, 0.11, 0.02, seed=seed)
    noise = Categorical(np.random.default_rng(seed).integers(3, size=120))
    assert find(graph, noise, 3).membership == find(graph, [], 3).membership


def test_content_weight_lets_idle_columns_decide():
    links = blocks(5, 120).links
    colour = np.arange(600) % 3
    result = find(links, Categorical(colour), 3, content_weight=10)
    assert ami(result, colour) == 1
    assert verify(links, result, Categorical(colour), content_weight=10).ok


def test_an_encoders_weight_says_which_telling_attribute_decides():
    grid = np.arange(240) % 4
    chances = np.where(np.equal.outer(grid, grid), 0.15, 0.01)
    graph = nx.from_numpy_array(np.triu(np.random.default_rng(0).random((240, 240)) < chances, 1))
    for first, second in ((grid // 2, grid % 2), (grid % 2, grid // 2)):
        result = find(graph, [Categorical(first, weight=5), Categorical(second)], 2)
        assert ami(result, first) == 1


@pytest.mark.parametrize("as_columns", [False, True])
@pytest.mark.parametrize("clouds", [1, 3])
def test_links_built_from_the_content_do_not_confirm_it(clouds, as_columns):
    rng = np.random.default_rng(0)
    cloud = np.arange(300 * clouds) // 300
    points = 2 * rng.normal(size=(clouds, 12))[cloud] + rng.normal(size=(len(cloud), 12))
    with_idle = np.c_[points, rng.normal(size=points.shape)]
    attributes = numbers(with_idle) if as_columns else Embedding(points)
    links = nearest_neighbours(points, 15)
    result = find(links, attributes)
    assert len(result.communities) == clouds
    assert "built from the content" in repr(result)
    assert verify(links, result, attributes).ok


def test_a_maps_own_coordinates_do_not_count():
    rng = np.random.default_rng(0)
    places = rng.random((900, 2))
    ring = np.digitize(np.hypot(*(places - 0.5).T), [0.25, 0.42])
    telling = ring[:, None] + rng.normal(size=(900, 3))
    links = nearest_neighbours(places, 6)
    result = find(links, numbers(np.c_[telling, places]), 3)
    assert ami(result, find(links, numbers(telling), 3)) > 0.99


def test_words_that_tell_two_sides_apart_do_not_decide():
    rng = np.random.default_rng(0)
    side, group = np.arange(180) // 90, np.arange(180) % 3
    chances = np.where(np.equal.outer(group, group), 0.2, 0.015) * np.less.outer(side, side)
    graph = nx.from_numpy_array(rng.random((180, 180)) < chances)
    words = rng.random((180, 60)) < 0.4 * np.equal.outer(side, np.arange(60) // 30)
    assert ami(find(graph, words.astype(float)), group) > 0.9


def test_weights_that_tell_nothing_are_ignored():
    links = blocks(5, 120).links
    half = sp.csr_array(sp.triu(links))
    half.data = np.random.default_rng(0).lognormal(0, 2, half.nnz)
    result = find(half + half.T, [])
    assert result.membership == find(links, []).membership
    assert "their weights tell nothing" in repr(result)


@pytest.mark.parametrize("ratio", [1.2, 3, 1000])
def test_groups_that_show_only_in_the_weights(ratio):
    group = np.arange(120) // 30
    links = nx.to_numpy_array(nx.gnp_random_graph(120, 0.25, seed=0))
    weighted = sp.csr_array(links * np.where(np.equal.outer(group, group), ratio, 1))
    result = find(weighted, [])
    assert ami(result, group) > 0.95
    assert verify(weighted, result, []).ok


@pytest.fixture
def staff():
    links, _, classes, _ = blocks(4, 60, inside=0.6)
    graph = nx.from_scipy_sparse_array(links)
    table = telling_columns(classes)[["office"]].join(idle_columns(240)[["age", "grade"]])
    nx.set_node_attributes(graph, table.to_dict("index"))
    return graph


def test_the_influence_is_kept_and_shown(staff, tmp_path):
    result = pickle.loads(pickle.dumps(find(staff, None)))
    assert result.influence == {"age": 0, "grade": 0, "office": result.influence["office"]}
    assert 0.05 < result.influence["office"] < 0.5
    assert result.at(2).influence != result.influence
    assert set(result.at(1).influence.values()) == {0}
    report(staff, result, tmp_path / "page.html")
    for text in (repr(result), (tmp_path / "page.html").read_text()):
        assert f"office {result.influence['office']:.1%}" in text
        assert "age, grade (no further evidence" in text
    assert find_communities(staff).influence is None


def test_extend_keeps_the_weights(staff, command):
    nx.write_graphml(staff.subgraph(range(230)), "old.graphml")
    nx.write_graphml(staff, "new.graphml")
    assert command("old.graphml -k auto --seed 0 --no-geometry -o old.json").status == 0
    assert command("new.graphml --extend old.json --verify -o new.json").status == 0
    old, new = (json.loads(Path(name).read_text()) for name in ("old.json", "new.json"))
    assert old["attributes"]["ignored"] == ["age", "grade"]
    assert old["influence"]["office"] > 0.05
    assert new["mixture"] == old["mixture"]

    earlier = find(staff.subgraph(range(230)), None)
    assert extend(staff, earlier)._choice.learnt == earlier._choice.learnt


def test_new_nodes_do_not_vouch_for_each_other():
    graph = nx.barbell_graph(10, 0)
    earlier = find(graph, [], 2)
    graph.update(nx.complete_graph("abcde"))
    assert extend(graph, earlier).to_dataframe()["probability"].tail(5).max() < 0.75
