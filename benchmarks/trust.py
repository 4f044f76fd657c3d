"""Whether the assessment can be trusted: false alarms, power, confidence, and cost."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.metrics import roc_auc_score

from cme_plugin import Assessment, Categorical, assess, find_communities
from measure import Table, side_by_side
from networks import Network, blocks, load, simple

_NETWORKS = 400
_N = 200
_IS_APART = np.arange(_N) % 5 == 0  # the nodes that are isolated, or of the second kind
_RANDOM_LINKS = (
    *("even degrees", "hubs", "hubs, directions and weights"),
    *("a fifth isolated", "two-mode"),
)


def _hubs(random: np.random.Generator) -> np.ndarray:
    activity = np.minimum(1 + random.pareto(1.5, _N), 30)
    return random.choice(_N, 3 * _N, p=activity / activity.sum())


def _noise(kind: str, seed: int) -> sp.csr_array:
    random = np.random.default_rng([seed, 1])
    if kind == "even degrees":
        return blocks(4, size=50, inside=0, topical=0, seed=seed).links
    sources, targets = _hubs(random), _hubs(random)
    if kind == "hubs":
        return simple(sources, targets, _N)
    if kind == "a fifth isolated":
        return _without_links(simple(sources, targets, _N), _IS_APART)
    if kind == "two-mode":
        return _two_mode(sources, targets)
    links = sp.csr_array((np.ones(3 * _N), (sources, targets)), shape=(_N, _N))
    links.data = random.lognormal(size=links.nnz)
    return links


def _without_links(links: sp.csr_array, is_isolated: np.ndarray) -> sp.csr_array:
    sources, targets = links.nonzero()
    kept = ~is_isolated[sources] & ~is_isolated[targets]
    return simple(sources[kept], targets[kept], _N)


def _two_mode(sources: np.ndarray, targets: np.ndarray) -> sp.csr_array:
    """Each link's ends move to nodes close by, so that only its target is one of `_IS_APART`."""
    return simple(sources + _IS_APART[sources], targets - targets % 5, _N)


def _tested(seed: int, links: Any, categories: dict[str, Any], used: list[str]) -> Assessment:
    graph = Network(links, links, np.zeros(_N)).as_igraph()
    for name, values in categories.items():
        graph.vs[name] = [f"c{value}" for value in values]
    return assess(graph, [Categorical(name) for name in used], seed=seed, num_resamples=1)


def alarms(_: Path) -> Table:
    """How often each test gives p <= 0.05, on networks of 200 nodes."""
    fired: dict[tuple[str, str], list[float]] = {}
    for seed in range(_NETWORKS):
        random, p = np.random.default_rng([seed, 2]), {}
        for kind in _RANDOM_LINKS:
            found = assess(_noise(kind, seed), [], seed=seed, num_resamples=1)
            p[f"random links: {kind}", "noise"] = found.p_links
        links, _words, classes, *_rest = blocks(4, size=50, inside=0.8, seed=seed)
        noise = {f"{count} categories": random.integers(count, size=_N) for count in (3, 50)}
        for used in (list(noise), []):
            found = _tested(seed + len(used) * _NETWORKS, links, noise, used)
            for name in noise:
                how = "used in the search" if used else "not used"
                p[f"a random attribute: {name}, {how}", "noise"] = found.p_attributes[name]
        for how, changed in (
            ("on the isolated fifth", _without_links(links, _IS_APART)),
            ("on each side of a two-mode network", _two_mode(*sp.triu(links).nonzero())),
        ):
            values = {"apart": random.integers(3, size=_N) + 3 * _IS_APART}
            found = _tested(seed, changed, values, ["apart"])
            p[f"a random attribute: other values {how}", "noise"] = found.p_attributes["apart"]
        copy = np.where(random.random(_N) < 0.6, classes, random.integers(4, size=_N))
        found = _tested(seed, links, {"copy": copy}, ["copy"])
        p["links of four planted classes", "real"] = found.p_links
        p["a category that copies the class for 60% of nodes", "real"] = found.p_attributes["copy"]
        for key, value in p.items():
            fired.setdefault(key, []).append(value <= 0.05)
    rows: Table = [[*key, f"{np.mean(times):.1%}"] for key, times in fired.items()]
    return [["what is tested", "it is", "p ≤ 0.05"], *rows]


def confidence(data: Path) -> Table:
    """Confidence and probability as predictors with k given, and the default assessment's cost."""
    table: Table = [["network", "AUC of confidence", "AUC of probability", "time / one search"]]
    for name in ("cora", "citeseer", "pubmed", "acm"):
        network = load(data, name)
        areas = np.mean([_areas(network, seed) for seed in range(3)], axis=0)
        graph, words = network.as_igraph(), network.attributes
        calls = [partial(_seeded, call, graph, words) for call in (assess, find_communities)]
        (assessed, _a), (searched, _b) = side_by_side(calls, 3)
        table.append([name, *(f"{area:.3f}" for area in areas), f"{assessed / searched:.0f}"])
    return table


def _seeded(call: Callable[..., Any], graph: Any, words: Any, seed: int) -> None:
    call(graph, words, seed=seed)


def _areas(network: Network, seed: int) -> list[float]:
    links, words, classes, *_ = network
    found = assess(links, words, n_communities=network.n_classes, seed=seed, num_shuffles=1)
    membership, classes = np.array(found.result.membership)[classes >= 0], classes[classes >= 0]
    commonest = sp.csr_array((np.ones(len(classes)), (membership, classes))).toarray().argmax(1)
    table = found.to_dataframe()[network.classes >= 0]
    is_right = commonest[membership] == classes
    return [float(roc_auc_score(is_right, table[name])) for name in ("confidence", "probability")]
