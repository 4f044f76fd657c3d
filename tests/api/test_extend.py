"""`extend` and --extend: new nodes among the communities of an earlier result."""

import json
import pickle
from pathlib import Path

import igraph as ig
import networkx as nx
import numpy as np
import pytest
from matplotlib.figure import Figure

import cme_plugin
from cme_plugin import extend, find_communities, metrics, verify
from networks import bands, blocks
from released.store import network as stored_network

RELEASED = Path(__file__).parents[1] / "released"
CALLS = [
    {},
    {"n_communities": 4},
    {"n_communities": "auto"},
    {"min_size": 3},
    {"markov_time": 0.8, "content_weight": 0.5},
    {"directed": True},
    {"hierarchical": True},
    {"n_communities": 2, "hierarchical": True},
    {"n_communities": 4, "initial": [node // 6 for node in range(24)]},
]


def cliques():
    graph = nx.ring_of_cliques(4, 6)
    nx.set_node_attributes(graph, {node: f"t{node // 6}" for node in graph}, "topic")
    return graph


def add_clique(graph, name):
    nodes = [f"{name}{i}" for i in range(6)]
    graph.add_nodes_from(nodes, topic=name)
    graph.add_edges_from([*nx.complete_graph(nodes).edges, (nodes[0], 0)])


def numbers(result):
    return dict(zip(result.nodes, result.membership, strict=True))


@pytest.mark.parametrize("options", CALLS, ids=str)
def test_old_nodes_keep_their_numbers_and_new_ones_find_their_place(options, tmp_path):
    graph = cliques()
    earlier = pickle.loads(pickle.dumps(find_communities(graph, seed=1, **options)))
    graph.remove_nodes_from([6, 7, 8, 9, 10, 11, 2])
    graph.add_edges_from((f"linked {i}", node) for i in range(3) for node in range(19, 24))
    graph.add_node("unlinked", topic="t2")
    result = extend(graph, earlier)
    for old, new in zip(earlier.levels, result.levels, strict=True):
        before, after = numbers(old), numbers(new)
        assert all(after[node] == before[node] for node in before.keys() & after.keys())
        assert (after["linked 0"], after["unlinked"]) == (after[20], after[14])
    assert "4 new nodes, and 7 deleted" in repr(result)
    assert result.model == earlier.model
    of_model = options.keys() & {"markov_time", "content_weight", "directed"}
    assert verify(graph, result, **{name: options[name] for name in of_model}).ok
    assert sum(record["size"] for record in result.describe()) == len(graph)
    assert all(node in result.communities[number] for node, number in numbers(result).items())
    if result.model == "mixture":
        assert result.probabilities.toarray().argmax(axis=1).tolist() == list(result.membership)
    assert result._repr_html_()
    cme_plugin.report(graph, result, tmp_path / "page.html")
    truth = dict(graph.nodes(data="topic"))
    cme_plugin.plot(graph, result, truth=truth, ax=Figure().subplots(1, 2))


def test_a_number_is_never_used_again():
    graph = cliques()
    result = find_communities(graph, seed=1)
    graph.remove_nodes_from(result.communities[3])
    result = extend(graph, result)
    add_clique(graph, "x")
    result = extend(graph, result)
    assert (numbers(result)["x3"], result.communities[3]) == (4, frozenset())
    assert repr(result).startswith("4 communities of 24 nodes")


def test_a_count_allows_no_new_community():
    graph = cliques()
    earlier = find_communities(graph, n_communities=4, seed=1)
    add_clique(graph, "x")
    assert len(extend(graph, earlier).communities) == 4


def test_a_new_community_of_a_tree_joins_the_branch_that_it_is_linked_to():
    graph = nx.disjoint_union_all([nx.ring_of_cliques(4, 5)] * 4)
    earlier = find_communities(graph, [], hierarchical=True, seed=1)
    add_clique(graph, "x")
    graph.add_edge("far", "away")
    top, finest = map(numbers, extend(graph, earlier, []).levels)
    assert (top["x1"], top["far"]) == (top[0], len(earlier.communities))
    assert (finest["x1"], finest["far"]) == (16, 17)


@pytest.mark.parametrize("network", [blocks(5, 100), bands(side=20)])
def test_a_matrix_may_gain_nodes_at_its_end(network):
    order = np.random.default_rng(0).permutation(len(network.classes))
    links, words = network.links[order][:, order], network.attributes[order]
    n_old = len(order) * 9 // 10
    count = network.n_classes
    earlier = find_communities(links[:n_old, :n_old], words[:n_old], n_communities=count, seed=1)
    result = extend(links, earlier, words)
    assert result.membership[:n_old] == earlier.membership
    assert metrics.ami(result.membership[n_old:], network.classes[order][n_old:]) > 0.9
    assert verify(links, result, words).ok


def test_nodes_that_cannot_be_matched_are_refused():
    graph = ig.Graph.from_networkx(cliques())
    named = find_communities(cliques(), seed=1)
    del graph.vs["_nx_name"]
    unnamed = find_communities(graph, seed=1)
    graph.delete_vertices([3])
    with pytest.raises(ValueError, match=r"23 nodes for the result's 24.*vs\['name'\]"):
        extend(graph, unnamed)
    graph.add_vertices(2)
    with pytest.raises(ValueError, match="may have been deleted or reordered"):
        extend(graph, unnamed)
    with pytest.raises(ValueError, match="none of the result's nodes"):
        extend(nx.relabel_nodes(cliques(), "n{}".format), named)
    with pytest.raises(ValueError, match="the graph's lack them"):
        extend(graph, find_communities(nx.relabel_nodes(cliques(), "n{}".format)))
    with pytest.raises(TypeError, match="give what an earlier search returned"):
        extend(graph, [0] * 25)


def test_other_attributes_get_a_warning():
    with pytest.warns(UserWarning, match="used the attributes 'topic', and this call uses none"):
        extend(cliques(), find_communities(cliques()), [])


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_results_of_earlier_releases(version):
    graph = stored_network()
    like = next(iter(graph))
    graph.add_node("new", **graph.nodes[like])
    graph.add_edges_from([("new", node) for node in [like, *graph[like]]])
    things = pickle.loads((RELEASED / version / "objects.pickle").read_bytes()).values()
    results = [getattr(thing, "result", thing) for thing in things]
    results = [result for result in results if isinstance(result, cme_plugin.Result)]
    assert results
    for earlier in results:
        assert earlier.probabilities is None
        with pytest.raises(ValueError, match="no partitions at other counts"):
            earlier.at(2)
        result = extend(graph, earlier)
        assert result.membership == (*earlier.membership, earlier.membership[0])
        assert verify(graph, result).ok


@pytest.mark.parametrize("flags", ["", "-k 4", "--hierarchical --markov-time 0.9"])
def test_the_command_goes_on_from_its_own_json(command, flags):
    graph = cliques()
    nx.write_graphml(graph, "old.graphml")
    assert command(f"old.graphml {flags} --seed 1 -o 1.json").status == 0
    graph.remove_nodes_from(range(18, 24))
    nx.write_graphml(graph, "less.graphml")
    assert "0 new nodes, and 6 deleted" in command("less.graphml --extend 1.json -o 2.json").err
    add_clique(graph, "x")
    nx.write_graphml(graph, "more.graphml")
    outputs = " ".join(f"-o 3.{ending}" for ending in ("json", "tree", "graphml", "html"))
    assert command(f"more.graphml --extend 2.json --verify {outputs}").status == 0
    first, last = (json.loads(Path(f"{i}.json").read_text()) for i in (1, 3))
    assert last["membership"][:18] == first["membership"][:18]
    assert last["options"]["markov_time"] == first["options"]["markov_time"]
    if not flags:
        assert last["membership"][18:] == [4] * 6


@pytest.mark.parametrize("ending", ["json", "csv", "tree", "clu"])
def test_the_command_extends_the_files_of_version_0_2(command, ending):
    old = json.loads((RELEASED / "0.2.0" / "karate.json").read_text())
    rows = command(f"--example karate --extend '{RELEASED}/0.2.0/karate.{ending}'").out.split()[1:]
    assert metrics.ami([int(row.split(",")[1]) for row in rows], old["membership"]) == 1


def test_the_command_refuses_what_it_cannot_keep(command):
    files = {"words.csv": "node,community\n0,a\n", "r.pickle": pickle.dumps([1])}
    assert "'a' is none" in command("--example karate --extend words.csv", files).err
    assert "this is a pickle" in command("--example karate --extend r.pickle").err
    assert "leave --n-communities out" in command("--example karate --extend words.csv -k 2").err
    assert "never written over" in command("--example karate --extend words.csv -o words.csv").err


def test_indices_are_never_taken_for_names():
    graph = ig.Graph(list(cliques().edges))
    earlier = find_communities(graph, seed=1)
    assert extend(graph.to_networkx(), earlier).membership == earlier.membership
    graph.delete_vertices([1, 2])
    with pytest.raises(ValueError, match="no names to tell which"):
        extend(graph.to_networkx(), earlier)


def test_the_command_matches_no_nodes_by_position_after_a_deletion(command):
    graph = nx.relabel_nodes(nx.ring_of_cliques(4, 5), "v{}".format)
    for name in ("old", "new"):
        nx.write_edgelist(graph, f"{name}.txt", data=False)
        np.savetxt(f"{name}.mat", nx.to_numpy_array(graph), "%d")
        graph.remove_nodes_from(["v1", "v2"])
    assert (
        command("old.txt -o r.clu -o r.graphml").status == command("old.mat -o r.json").status == 0
    )
    assert "by their old positions" in command("new.txt --extend r.clu").err
    assert "this is XML" in command("new.txt --extend r.graphml").err
    assert "no names to tell which" in command("new.mat --extend r.json").err


def test_the_earlier_weights_are_kept():
    graph = ig.Graph.Famous("Zachary")
    graph.es["weight"] = range(1, 79)
    earlier = graph.community_content_map(seed=1)
    assert extend(graph, earlier).codelength == pytest.approx(earlier.codelength)


def test_a_community_that_shrank_below_the_least_size_forbids_no_new_one():
    graph = cliques()
    earlier = find_communities(graph, min_size=6, seed=1)
    graph.remove_node(3)
    add_clique(graph, "x")
    assert numbers(extend(graph, earlier))["x2"] == 4


@pytest.mark.parametrize("kept", [range(12, 24), [20]])
@pytest.mark.parametrize(
    "options", [{}, {"n_communities": 4}, {"n_communities": 2, "hierarchical": True}]
)
def test_a_result_with_several_gaps_can_be_drawn(kept, options, tmp_path):
    graph = nx.ring_of_cliques(4, 6)
    result = extend(graph.subgraph(kept), find_communities(graph, seed=1, **options))
    cme_plugin.report(graph.subgraph(kept), result, tmp_path / "page.html")
    ax = cme_plugin.plot(graph.subgraph(kept), result, ax=Figure().subplots())
    shown = [int(text.get_text().partition(":")[0]) for text in ax.get_legend().texts]
    assert sorted(shown) == sorted(set(result.membership))
