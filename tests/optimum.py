"""The default search beside the optimum by enumeration. Run this file for a larger sample."""

from functools import cache
from math import log2

import networkx as nx
import numpy as np

import cme_reference
from cases import Case
from cme_reference.equation import content_rates, entropy, exit_rate


def partitions(nodes):
    if not nodes:
        yield []
        return
    for rest in partitions(nodes[1:]):
        yield [nodes[:1], *rest]
        for i, part in enumerate(rest):
            yield [*rest[:i], nodes[:1] + part, *rest[i + 1 :]]


def optimum(case):
    walk = case.walk()

    @cache
    def terms(community):
        q, seen = exit_rate(walk, community), content_rates(walk, community)
        book = [q, *(walk.visit_rate[node] for node in community)]
        own = sum(book) * entropy(book) + walk.content_weight * sum(seen) * entropy(seen)
        return q, own - (q * log2(q) if q else 0)

    def bits(partition):
        q, own = map(sum, zip(*map(terms, partition), strict=True))
        return own + (q * log2(q) if q else 0)

    return cme_reference.codelength(walk, min(partitions(tuple(range(case.n))), key=bits)).total


def random_connected_case(rng):
    n, directed = int(rng.integers(4, 9)), bool(rng.random() < 0.3)
    graph = nx.empty_graph(n)
    while not nx.is_connected(nx.Graph(graph)):
        graph = nx.gnp_random_graph(n, rng.uniform(0.2, 0.7), int(rng.integers(2**31)), directed)
    weighted = rng.random() < 0.5
    links = [(u, v, rng.uniform(0.2, 3) if weighted else 1.0) for u, v in graph.edges]
    width = rng.integers(2, 7)
    X = np.eye(width)[rng.integers(width, size=n)]
    if rng.random() < 0.5:
        X = rng.random((n, width)) * (rng.random((n, width)) < 0.5)
    return Case(n, links, X, directed)


def hit_rate(graphs, trials=10):
    rng, hits = np.random.default_rng(0), 0
    for seed in range(graphs):
        case = random_connected_case(rng)
        found, best = case.find(seed=seed, num_trials=trials).codelength, optimum(case)
        assert found >= best - 1e-9
        hits += found <= best + 1e-9
    return hits / graphs


if __name__ == "__main__":
    print(f"1 trial: {hit_rate(2000, 1):.2%}; 10 trials: {hit_rate(2000):.2%}")
