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
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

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
        team = pick.choice(["red", "dark blue", "é"])
        score = pick.randint(1, 99) / 8 + 1 / 16  # exact in binary, and never whole
        graph.add_node(name, team=team, age=pick.randint(20, 70), score=score)
    for name in names * 2:
        neighbour = pick.choice([other for other in names if other != name])
        graph.add_edge(name, neighbour, weight=pick.randint(1, 9) / 2)
    return graph


def assert_same(found, graph, keeps):
    """Compare an igraph graph with the original, in what the format keeps."""
    names = found.vs["name"] if "names" in keeps else list(graph)
    assert sorted(names) == sorted(graph)
    assert found.is_directed() == graph.is_directed()
    as_link = tuple if graph.is_directed() else frozenset
    links = [as_link(names[end] for end in ends) for ends in found.get_edgelist()]
    assert Counter(links) == Counter(map(as_link, graph.edges))
    if "weights" in keeps:
        expected = {as_link(ends): weight for *ends, weight in graph.edges(data="weight")}
        assert dict(zip(links, found.es["weight"], strict=True)) == expected
    if "attributes" in keeps:
        for key in ("team", "age", "score"):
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


class Writer(NamedTuple):
    write: Callable
    keeps: set[str]
    plain_names: bool = False


EVERYTHING = {"weights", "attributes", "directions", "names"}
NO_ATTRIBUTES = EVERYTHING - {"attributes"}
NO_DIRECTIONS = EVERYTHING - {"directions"}
WRITERS = {
    "graphml": Writer(nx.write_graphml, EVERYTHING),
    "gexf": Writer(nx.write_gexf, EVERYTHING),
    "gml": Writer(nx.write_gml, EVERYTHING),
    "pajek": Writer(nx.write_pajek, NO_ATTRIBUTES),
    "edge list": Writer(nx.write_edgelist, {"weights", "names"}, plain_names=True),
    "weighted edge list": Writer(
        nx.write_weighted_edgelist, {"weights", "names"}, plain_names=True
    ),
    "adjacency list": Writer(nx.write_adjlist, {"names"}, plain_names=True),
    "node-link": Writer(as_json(lambda graph: nx.node_link_data(graph, edges="edges")), EVERYTHING),
    "adjacency JSON": Writer(as_json(nx.adjacency_data), EVERYTHING),
    "cytoscape": Writer(as_json(nx.cytoscape_data), EVERYTHING),
    "igraph graphml": Writer(by_igraph("graphml"), EVERYTHING),
    "igraph graphmlz": Writer(by_igraph("graphmlz"), EVERYTHING),
    "igraph gml": Writer(by_igraph("gml"), EVERYTHING),
    "igraph pajek": Writer(by_igraph("pajek"), NO_ATTRIBUTES),
    "igraph ncol": Writer(by_igraph("ncol"), {"weights", "names"}, plain_names=True),
    "igraph adjacency": Writer(by_igraph("adjacency"), {"directions"}),
    "csv": Writer(by_pandas("csv"), NO_DIRECTIONS),
    "csv without index": Writer(by_pandas("csv", index=False, sep=";", decimal=","), NO_DIRECTIONS),
    "xlsx": Writer(by_pandas("excel"), NO_DIRECTIONS),
    "parquet": Writer(by_pandas("parquet"), NO_DIRECTIONS),
    "csv matrix": Writer(as_matrix("csv"), NO_ATTRIBUTES),
    "xlsx matrix": Writer(as_matrix("excel"), NO_ATTRIBUTES),
    "parquet matrix": Writer(as_matrix("parquet"), NO_ATTRIBUTES),
    "matrix market": Writer(as_matrix_market, {"weights", "directions"}),
}


def write_random_graph(kind, seed):
    """Write a graph to the file "g", and for a table its nodes to the file "nodes"."""
    writer = WRITERS[kind]
    graph = random_graph(seed, writer.plain_names)
    with warnings.catch_warnings(action="ignore"):
        writer.write(graph, "g")
    return graph


def node_file():
    return "nodes" if Path("nodes").exists() else None


@pytest.mark.parametrize("kind", WRITERS)
def test_a_graph_reads_back(kind):
    keeps = WRITERS[kind].keeps
    for seed in range(int(os.environ.get("ROUND_TRIPS", "12"))):
        graph = write_random_graph(kind, seed)
        directed = None if "directions" in keeps else graph.is_directed()
        assert_same(read("g", node_file(), directed=directed), graph, keeps)


@pytest.mark.parametrize("seed", range(6))
def test_our_graphml_reads_back_whole_in_both_libraries(command, seed):
    graph = write_random_graph("gml", seed)
    assert command("g -o out.graphml").status == 0
    in_igraph = ig.Graph.Read_GraphML("out.graphml")
    in_networkx = ig.Graph.from_networkx(nx.read_graphml("out.graphml"), "name")
    # igraph leaves an escaped ampersand in a node's id as "&#38;".
    in_igraph.vs["name"] = [node.replace("&#38;", "&") for node in in_igraph.vs["id"]]
    for found in (in_igraph, in_networkx, read("out.graphml")):
        assert_same(found, graph, EVERYTHING)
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
    """Replace a few runs of tokens by junk, by other tokens, by nothing or by random bytes."""
    tokens = re.findall(rb"\w+|\W", content)
    for _ in range(pick.randint(1, 4)):
        start = pick.randrange(len(tokens) + 1)
        copy_start = pick.randrange(len(tokens) + 1)
        length = pick.choice([0, 1, 1, 1, 5, 40, len(tokens)])
        junk = [pick.choice(JUNK).encode()]
        copied = tokens[copy_start : copy_start + pick.choice([1, 9])]
        replacement = pick.choice([junk, copied, []])
        if pick.random() >= 0.95:
            replacement = [pick.randbytes(3)]
        tokens[start : start + length] = replacement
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
    pick = random.Random(kind)
    samples = sorted(Path(__file__).with_name("files").iterdir())
    n_turns = int(os.environ.get("FUZZ_TURNS", "30"))
    if kind == "samples":
        n_turns *= 10
    for turn in range(n_turns):
        if kind == "samples":
            Path("g").write_bytes(pick.choice(samples).read_bytes())
        else:
            write_random_graph(kind, turn)
        damaged = Path("nodes" if node_file() and turn % 2 else "g")
        damaged.write_bytes(mutated(damaged.read_bytes(), pick))
        refusal = None
        with capped():
            try:
                graph = read("g", node_file())
            except ValueError as error:
                refusal = str(error)
        if refusal is None:
            assert graph.vcount() > 0, damaged.read_bytes()
        else:  # it names the file, and then the cause
            assert re.match(r"(?s)(g|nodes)\b.*: .+", refusal), damaged.read_bytes()
