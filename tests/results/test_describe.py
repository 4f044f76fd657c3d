"""Descriptions say what a person would, with figures that are true."""

import json
import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp

from cme_plugin import Embedding, Numeric, Tags, Text, describe, find_communities

GRAPH = nx.barbell_graph(10, 0)
HALVES = [0] * 10 + [1] * 10


def phrases(attributes, **options):
    return [record["attributes"] for record in describe(GRAPH, HALVES, attributes, **options)]


def test_a_category_has_its_share_of_the_nodes_here_and_overall():
    kinds = dict(enumerate("aaaaaaaaab" + "abbbbbbb"))  # the last two nodes have none
    assert phrases(kinds) == [
        ["values=a (90% here, 56% overall)"],
        ["values=b (88% here, 44% overall; no value for 2 members)"],
    ]


def test_a_tag_counts_nodes_and_a_small_difference_is_not_named():
    tags = [["x", "y", "z"]] * 6 + [["x"]] * 4 + [["y"]] * 5 + [["z"]] * 5
    assert phrases(Tags(tags)) == [["values=x (100% here, 50% overall)"], []]


def test_a_node_without_tags_counts_as_lacking_each():
    tags = [["flu"]] * 6 + [[]] * 14
    assert phrases(Tags(tags)) == [["values=flu (60% here, 30% overall)"], []]


def test_a_number_says_how_many_members_lack_it():
    first, _ = phrases(Numeric([100.5] + [None] * 9 + [7] * 10))
    assert first == ["values=100.5 (overall median 7; no value for 9 members)"]


def test_flows_follow_the_weights_that_are_named():
    path = nx.Graph([(0, 1, {"w": 3}), (1, 2, {"w": 1})])
    assert describe(path, [0, 0, 1], [], weight="w")[1]["flow"] == pytest.approx(1 / 8)


def test_a_number_comes_once_with_its_own_median_and_spread():
    stars = [1011, 500_000, 600_000, 700_000, 937_455, 937_457, 2e6, 3e6, 4e6, 5e7]
    first, second = phrases(Numeric([*stars, *[7] * 10]))
    assert first == [
        "values: median 937,456 (middle half 600,000 to 3,000,000; overall median 509)"
    ]
    assert second == ["values=7 (overall median 509)"]


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (range(1620, 1640), "median 1624.5 (middle half 1622 to 1627;"),
        (42.36 + np.arange(20) / 10_000, "median 42.36045 (middle half 42.3602 to 42.3607;"),
        (np.arange(20) * 1e-20, "median 4.5e-20 (middle half 2e-20 to 7e-20;"),
        ([f"2020-01-{day:02}" for day in range(1, 21)], "(middle half 2020-01-03 to 2020-01-08;"),
        ([f"2020-01-01 {hour:02}:00" for hour in range(20)], "median 2020-01-01 04:30:00"),
    ],
)
def test_numbers_and_dates_have_the_digits_that_tell_them_apart(values, expected):
    assert expected in phrases(Numeric(list(values)))[0][0]


def test_text_has_the_words_that_set_it_apart():
    texts = [f"founder of the colony und word{i}" for i in range(10)]
    texts += [f"preacher und word{i}" for i in range(10, 18)] + ["preacher"] * 2
    founders, preachers = phrases(Text(texts))
    assert set(founders) == {"values=colony", "values=founder"}  # they tie
    assert preachers == ["values=preacher"]


def test_an_embedding_has_its_most_typical_nodes():
    points = np.zeros((20, 8))
    points[:, 0] = np.repeat([5, -5], 10)
    points[:, 1] = [9, -9, 8, 0, -8, 2, 7, -7, -3, 1] * 2
    assert phrases(Embedding(points)) == [
        ["embedding: most typical are 3, 9, 5"],
        ["embedding: most typical are 13, 19, 15"],
    ]


def test_the_most_telling_attribute_comes_first():
    graph = GRAPH.copy()
    for node, values in graph.nodes.items():
        values.update(age=30.5 + node % 10, team="ab"[node // 10])
    [[first], _] = [record["attributes"] for record in describe(graph, HALVES, top=1)]
    assert first.startswith("team=a")


def test_a_result_describes_itself_as_describe_does_at_every_count_and_level():
    graph = nx.karate_club_graph()
    nx.set_node_attributes(graph, {node: 1.5 * node for node in graph}, "age")
    options = {"n_communities": "auto", "hierarchical": True, "weight": None}
    result = pickle.loads(pickle.dumps(find_communities(graph, seed=1, **options)))
    for each in (*result.levels, result.at(4)):
        assert describe(graph, each) == each.describe()


def test_any_partition_keeps_its_own_labels():
    labels = ["small"] * 5 + ["large"] * 15
    assert [(r["community"], r["size"]) for r in describe(GRAPH, labels)] == [
        ("large", 15),
        ("small", 5),
    ]
    sets = describe(GRAPH, [set(range(5)), set(range(5, 20))], top=0)
    assert [(r["community"], r["size"]) for r in sets] == [(0, 5), (1, 15)]
    assert sets[0]["flow"] == pytest.approx(45 / 182)
    with pytest.raises(ValueError, match="missing nodes"):
        describe(GRAPH, [{0}])


def test_a_result_shares_no_array_with_the_user():
    matrix = sp.csr_array(np.eye(2)[HALVES])
    result = find_communities(GRAPH, matrix, seed=1)
    before = result.describe()
    matrix.indices[:] = 0
    assert result.describe() == before


def test_the_command_describes_by_what_the_search_left_out(command):
    done = command("--example karate --seed 1 -k 2 --attributes none --describe-by club -o a.json")
    stored = json.loads(Path("a.json").read_text())
    assert stored["attributes"]["used"] == {}
    [phrase] = stored["communities"][0]["attributes"]
    assert phrase.startswith("club=")
    assert f"  {phrase}\n" in done.err
