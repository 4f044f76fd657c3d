"""Networks for the tests, each in a form for the engine and one for the reference."""

import random
from dataclasses import dataclass, field

import igraph as ig
import networkx as nx
import numpy as np
import scipy.sparse as sp
from hypothesis import strategies as st

import cme_plugin
import cme_reference

T_LINKS = [(0, 1), (0, 2), (1, 2), (2, 3), (3, 4), (3, 5), (4, 5)]  # two joined triangles
HALVES = [0, 0, 0, 1, 1, 1]


@dataclass
class Case:
    n: int
    links: list
    X: np.ndarray
    directed: bool = False
    model: dict = field(default_factory=dict)

    @property
    def local(self):
        return not self.directed and self.model.get("markov_time", 1) <= 1

    def networkx(self):
        graph = nx.MultiDiGraph() if self.directed else nx.MultiGraph()
        graph.add_nodes_from(range(self.n))
        graph.add_weighted_edges_from(self.links)
        return graph

    def igraph(self):
        graph = ig.Graph(self.n, [link[:2] for link in self.links], directed=self.directed)
        graph.es["weight"] = [link[2] for link in self.links]
        return graph

    def scipy(self):
        dense = np.zeros((self.n, self.n))
        for u, v, weight in self.links:
            dense[u, v] += weight
            if not self.directed and u != v:
                dense[v, u] += weight
        return sp.csr_array(dense)

    def walk(self):
        rows = {a: {j: w for j, w in enumerate(row) if w} for a, row in enumerate(self.X.tolist())}
        network = cme_reference.Network(range(self.n), self.links, rows, self.directed)
        return cme_reference.walk(network, **self.model)

    def find(self, **options):
        return cme_plugin.find_communities(self.igraph(), self.X, **self.model, **options)

    def bits(self, labels):
        return cme_reference.codelength(self.walk(), groups(labels)).total


def groups(labels):
    """Labels in node order as a set of sets."""
    labels = list(labels)
    return {frozenset(a for a, own in enumerate(labels) if own == label) for label in set(labels)}


def labels_for(n, most=None):
    return st.lists(st.integers(0, (most or n) - 1), min_size=n, max_size=n)


@st.composite
def cases(draw, min_nodes=1, max_nodes=9):
    """Anything goes: loops, sinks, lone nodes, parallel links, ties and far-apart weights."""
    n = draw(st.integers(min_nodes, max_nodes))
    weight = draw(
        st.sampled_from(
            [
                st.just(1.0),
                st.sampled_from([0.0, 0.1, 0.2, 0.3]),
                st.floats(0.5, 2),
                st.floats(-9, 9).map(lambda exponent: 10**exponent),
            ]
        )
    )
    node = st.integers(0, n - 1)
    fewest = draw(st.sampled_from([0, n, 2 * n]))
    links = draw(st.lists(st.tuples(node, node, weight), min_size=fewest, max_size=3 * n))
    width = draw(st.sampled_from([3, 6, 12, 0]))
    X = np.zeros((n, width))
    for row in X if width else ():
        for j, w in draw(st.dictionaries(st.integers(0, width - 1), weight, max_size=5)).items():
            row[j] = w
    directed = draw(st.booleans())
    model = {
        "content_weight": draw(st.sampled_from([1.0, 0.3, 2.5, 0.0])),
        "markov_time": draw(st.sampled_from([1.0, 0.5, 1.7, 6.0])),
    }
    if directed:
        model["teleportation_probability"] = draw(st.sampled_from([0.15, 0.05, 0.6, 1.0]))
    return Case(n, links, X, directed, model)


def generic_case(seed, n, width=6):
    """Weights with no ties, and attributes that cut across the links."""
    rng = np.random.default_rng(seed)
    pairs = rng.integers(n, size=(rng.integers(n, 3 * n), 2)).tolist()
    X = rng.random((n, width)) * (rng.random((n, width)) < min(0.5, 4 / width))
    X[0] = rng.random(width)  # one long row
    directed = bool(rng.random() < 0.5)
    model = {
        "content_weight": float(rng.choice([0.2, 0.5, 1.0])),
        "markov_time": float(rng.choice([0.6, 1.0, 1.0, 3.0])),
    }
    if directed:
        model["teleportation_probability"] = float(rng.choice([0.15, 0.5]))
    return Case(n, [(u, v, rng.uniform(0.2, 3)) for u, v in pairs], X, directed, model)


def graph_in(library, links=T_LINKS, n=6, weights=None, directed=False, **columns):
    """The same graph in either library. A None in a NetworkX column is an absent attribute."""
    if library == "igraph":
        graph = ig.Graph(n, links, directed=directed, vertex_attrs=columns)
        if weights is not None:
            graph.es["weight"] = weights
        return graph
    graph = nx.MultiDiGraph() if directed else nx.MultiGraph()
    for node in range(n):
        graph.add_node(node, **{k: v[node] for k, v in columns.items() if v[node] is not None})
    for i, link in enumerate(links):
        graph.add_edge(*link, **({} if weights is None else {"weight": weights[i]}))
    return graph


def planted_case(count, size, seed=0, inside=0.3, outside=0.02, words=5):
    """Groups that show in both links and words: a graph, its matrix, and the groups."""
    graph = nx.planted_partition_graph(count, size, inside, outside, seed=seed)
    graph = nx.relabel_nodes(graph, int)
    truth, pick = np.arange(count * size) // size, random.Random(seed)
    X = np.zeros((len(truth), 10 * count))
    for row, node in zip(X, graph, strict=True):
        for _ in range(words):
            topic = truth[node] if pick.random() < 0.7 else pick.randrange(count)
            row[10 * topic + pick.randrange(10)] += 1
    return graph, X, truth[list(graph)]
