"""What other libraries write reads back the same, and damaged files never crash a reader."""

import contextlib
import json
import os
import random
import re
import signal
import tracemalloc
import warnings
from collections import Counter
from pathlib import Path

import igraph as ig
import networkx as nx
import pandas as pd
import pytest
import scipy.io

from cme_plugin import read

pytestmark = pytest.mark.usefixtures("command")  # for its empty folder
ODD_NAMES = ["Zoë", "a, b", "<&>", "李", "007", "7", "x;y", "it's"]


def random_graph(seed, plain=False):
    """Each node has a link. `plain` names suit formats that cannot quote."""
    pick = random.Random(seed)
    n = pick.randint(5, 14)
    names = [f"v{i}" for i in range(n)] if seed % 3 else list(map(str, range(n)))
    if not plain and seed % 2:
        names[: len(ODD_NAMES)] = pick.sample(ODD_NAMES, min(n, len(ODD_NAMES)))
    graph = pick.choice([nx.Graph, nx.DiGraph])()
    for name in names:
        team, score = pick.choice(["red", "dark blue", "é"]), pick.randint(1, 99) / 8
        graph.add_node(name, team=team, age=pick.randint(20, 70), score=score + 1 / 16)
    for name in names * 2:
        graph.add_edge(
            name, pick.choice([a for a in names if a != name]), weight=pick.randint(1, 9) / 2
        )
    return graph


def same(found, graph, keeps):
    """`keeps` says what the format holds: weights, attributes, directions, names."""
    names = found.vs["name"] if "n" in keeps else list(graph)
    assert sorted(names) == sorted(graph)
    assert found.is_directed() == graph.is_directed()
    order = tuple if graph.is_directed() else frozenset
    weights = found.es["weight"] if "w" in keeps else [None] * found.ecount()
    pairs = (order(names[end] for end in pair) for pair in found.get_edgelist())
    assert Counter(zip(pairs, weights, strict=True)) == Counter(
        (order((a, b)), w if "w" in keeps else None) for a, b, w in graph.edges(data="weight")
    )
    for key in ("team", "age", "score") if "a" in keeps else ():
        assert dict(zip(names, found.vs[key], strict=True)) == dict(graph.nodes(data=key))


def as_json(convert):
    return lambda graph, path: Path(path).write_text(json.dumps(convert(graph)))


def by_igraph(kind):
    def write(graph, path):
        converted = ig.Graph.from_networkx(graph, vertex_attr_hashable="name")
        converted.write(path, format=kind)

    return write


def by_pandas(kind, **options):
    def write(graph, path):
        nodes = pd.DataFrame([{"id": node, **data} for node, data in graph.nodes(data=True)])
        for frame, name in ((nx.to_pandas_edgelist(graph), path), (nodes, "nodes")):
            with Path(name).open("wb") as file:
                getattr(frame, f"to_{kind}")(file, **options)

    return write


def as_matrix(kind):
    def write(graph, path):
        with Path(path).open("wb") as file:
            getattr(nx.to_pandas_adjacency(graph), f"to_{kind}")(file)

    return write


def as_matrix_market(graph, path):
    with Path(path).open("wb") as file:
        scipy.io.mmwrite(file, nx.to_scipy_sparse_array(graph))


WRITERS = {  # with what they keep; "p" if names must be plain
    "graphml": (nx.write_graphml, "wadn"),
    "gexf": (nx.write_gexf, "wadn"),
    "gml": (nx.write_gml, "wadn"),
    "pajek": (nx.write_pajek, "wdn"),
    "edge list": (nx.write_edgelist, "wnp"),
    "weighted edge list": (nx.write_weighted_edgelist, "wnp"),
    "adjacency list": (nx.write_adjlist, "np"),
    "node-link": (as_json(lambda graph: nx.node_link_data(graph, edges="edges")), "wadn"),
    "adjacency JSON": (as_json(nx.adjacency_data), "wadn"),
    "cytoscape": (as_json(nx.cytoscape_data), "wadn"),
    "igraph graphml": (by_igraph("graphml"), "wadn"),
    "igraph graphmlz": (by_igraph("graphmlz"), "wadn"),
    "igraph gml": (by_igraph("gml"), "wadn"),
    "igraph pajek": (by_igraph("pajek"), "wdn"),
    "igraph ncol": (by_igraph("ncol"), "wnp"),
    "igraph adjacency": (by_igraph("adjacency"), "d"),
    "csv": (by_pandas("csv"), "wan"),
    "csv without index": (by_pandas("csv", index=False, sep=";", decimal=","), "wan"),
    "xlsx": (by_pandas("excel"), "wan"),
    "parquet": (by_pandas("parquet"), "wan"),
    "csv matrix": (as_matrix("csv"), "wdn"),
    "xlsx matrix": (as_matrix("excel"), "wdn"),
    "parquet matrix": (as_matrix("parquet"), "wdn"),
    "matrix market": (as_matrix_market, "wd"),
}


def written(kind, seed):
    write, keeps = WRITERS[kind]
    graph = random_graph(seed, "p" in keeps)
    with warnings.catch_warnings(action="ignore"):
        write(graph, "g")
    return graph, keeps


@pytest.mark.parametrize("kind", WRITERS)
def test_a_graph_reads_back(kind):
    for seed in range(int(os.environ.get("ROUND_TRIPS", "12"))):
        graph, keeps = written(kind, seed)
        directed = None if "d" in keeps else graph.is_directed()
        same(
            read("g", "nodes" if Path("nodes").exists() else None, directed=directed), graph, keeps
        )


@pytest.mark.parametrize("seed", range(6))
def test_our_graphml_reads_back_whole_in_both_libraries(command, seed):
    graph, _ = written("gml", seed)
    assert command("g -o out.graphml").status == 0
    by_igraph = ig.Graph.Read_GraphML("out.graphml")
    by_networkx = ig.Graph.from_networkx(nx.read_graphml("out.graphml"), "name")
    # igraph leaves an escaped ampersand in a node's id as "&#38;".
    by_igraph.vs["name"] = [node.replace("&#38;", "&") for node in by_igraph.vs["id"]]
    for found in (by_igraph, by_networkx, read("out.graphml")):
        same(found, graph, "wadn")
        assert len(found.vs["community"]) == len(graph)


JUNK = [
    *'"\n,;\t []{}<>#%*&:-.\0',
    "",
    "0",
    "1",
    "NA",
    "1e999",
    "9" * 30,
    "9" * 5000,
    "null",
    "²",
    "٣",
]


def mutated(content, pick):
    tokens = re.findall(rb"\w+|\W", content)
    for _ in range(pick.randint(1, 4)):
        at, other = (pick.randrange(len(tokens) + 1) for _ in range(2))
        span = pick.choice([0, 1, 1, 1, 5, 40, len(tokens)])
        new = pick.choice(
            [[pick.choice(JUNK).encode()], tokens[other : other + pick.choice([1, 9])], []]
        )
        tokens[at : at + span] = new if pick.random() < 0.95 else [pick.randbytes(3)]
    return b"".join(tokens)


@contextlib.contextmanager
def capped(seconds=20, memory=400e6):
    """Against a reader that hangs or grows without end; a sound one needs a thousandth."""

    def give_up(*_):
        raise TimeoutError

    before = signal.signal(signal.SIGALRM, give_up)
    signal.alarm(seconds)
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < memory
    finally:
        tracemalloc.stop()
        signal.alarm(0)
        signal.signal(signal.SIGALRM, before)


@pytest.mark.skipif(not hasattr(signal, "alarm"), reason="needs a way to stop a reader that hangs")
@pytest.mark.parametrize("kind", [*WRITERS, "samples"])
def test_a_damaged_file_gives_a_graph_or_a_refusal(kind):
    pick, samples = random.Random(kind), sorted(Path(__file__).with_name("files").iterdir())
    for turn in range(int(os.environ.get("FUZZ_TURNS", "30")) * (10 if kind == "samples" else 1)):
        if kind == "samples":
            Path("g").write_bytes(pick.choice(samples).read_bytes())
        else:
            written(kind, turn)
        has_nodes = Path("nodes").exists()
        victim = Path("nodes" if has_nodes and turn % 2 else "g")
        victim.write_bytes(mutated(victim.read_bytes(), pick))
        with capped():
            try:
                outcome = read("g", "nodes" if has_nodes else None).vcount() > 0
            except ValueError as refusal:
                outcome = re.match(r"(?s)(g|nodes)\b.*: .+", str(refusal)) or refusal
        assert outcome is True or isinstance(outcome, re.Match), (outcome, victim.read_bytes())
