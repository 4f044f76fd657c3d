"""How well the mixture model recovers known classes."""

import math
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from baselines import by_infomap, by_k_means, by_leiden, by_spreading, by_tissue_k_means
from cme_plugin import Embedding, find_communities, metrics
from cme_plugin._mixture import constants
from measure import Table
from networks import FAMILIES, SET_ASIDE, Network, bands, load

_SEEDS = range(3)
_WITH_EXAMPLES = [
    *("cora", "citeseer", "pubmed", "arnetminer", "facebook_pages"),
    *("dlpfc151673", "merfish_hypothalamus"),
]

# For a constant, the value that takes it out, and the families on which it can act.
_EVERYWHERE = tuple(FAMILIES)
_NEUTRAL: dict[str, tuple[Any, tuple[str, ...]]] = {
    "LEVEL": (3.0, _EVERYWHERE),
    "BEND": (2, _EVERYWHERE),
    "EVENNESS": (0.0, _EVERYWHERE),
    "EVENNESS_NODES": (math.inf, _EVERYWHERE),
    "REAL_POWER": (0, ("social",)),
    "BANDS": (1, ("topical", "social")),
    "CONTENT_DEPTHS": ((2,), ("topical", "social")),
    "STEP_SIZE": (1.0, _EVERYWHERE),
    "KMEANS_EFFORT": (1, ("topical", "social")),
    "DESCENTS": (1, _EVERYWHERE),
    "DIMENSIONS": ((0, math.inf), ("topical",)),
    "ARBITRARY_SHARE": (0.0, ("social",)),
    "NEIGHBOURHOOD": (12, ("tissue",)),
    "NEIGHBOURHOOD_AXES": (64, ("tissue",)),
    "NEIGHBOURHOOD_WEIGHT": (1.0, ("tissue",)),
    "EXPLAINABLE_IN_A_CELL": (0.99, ("tissue",)),
}


def _ours(network: Network, count: Any, seeds: range = _SEEDS) -> tuple[float, float]:
    """The mean AMI over the seeds, and the median number of communities."""
    results = [
        find_communities(network.links, network.attributes, n_communities=count, seed=seed)
        for seed in seeds
    ]
    scores = [metrics.ami(result, network.classes) for result in results]
    counts = [len(result.communities) for result in results]
    return float(np.mean(scores)), float(np.median(counts))


def _cells(scores: Any, form: str = "{:.3f}") -> list[str]:
    return [form.format(score) for score in scores]


def classes(data: Path) -> Table:
    """AMI on every network of the three families, beside the peers."""
    methods = ["default", '"auto"', "Leiden", "Infomap", "k given", "k-means"]
    table: Table = [["network", *methods, "k", 'found by "auto"']]
    scores = {}
    for family, names in FAMILIES.items():
        for name in names:
            scores[name], counts = _beside_peers(load(data, name), family)
            mark = " †" if name in SET_ASIDE else ""
            table.append([name + mark, *_cells(scores[name]), *counts])
        means = np.mean([scores[name] for name in names], axis=0)
        table.append([f"**{family}, mean**", *_cells(means, "**{:.3f}**"), "", ""])
    means = np.mean([scores[name] for name in SET_ASIDE], axis=0)
    table.append(["**all †, mean**", *_cells(means, "**{:.3f}**"), "", ""])

    sentences = Embedding(np.load(data / "citeseer_m10_embedding.npy").astype(np.float64))
    embedded = load(data, "citeseer_m10")._replace(attributes=sentences)
    by_embedding, counts = _beside_peers(embedded, "topical")
    return [*table, ["citeseer_m10 by its embedding", *_cells(by_embedding), *counts]]


def _beside_peers(network: Network, family: str) -> tuple[list[float], list[int]]:
    count = network.n_large_classes
    graph = network.as_igraph()
    k_means = by_tissue_k_means if family == "tissue" else by_k_means
    default, _ = _ours(network, None)
    auto, found = _ours(network, "auto")
    given, _ = _ours(network, count)
    free = [metrics.ami(peer(graph), network.classes) for peer in (by_leiden, by_infomap)]
    told = metrics.ami(k_means(network, count), network.classes)
    return [default, auto, *free, given, told], [count, round(found)]


def tissue_bands(_: Path) -> Table:
    """The lowest AMI with the four bands, over one to six sections of two sizes."""
    neighbours = (6, 15, 30)
    table: Table = [["counts in a spot", "call", *(f"{k} neighbours" for k in neighbours)]]
    shapes = [(sections, side) for sections in (1, 3, 6) for side in (16, 24)]
    for depth in (1, 0.1):
        for count, call in (("auto", '"auto"'), (4, "k = 4")):
            lowest = [
                min(_ours(bands(*shape, k, depth), count)[0] for shape in shapes)
                for k in neighbours
            ]
            table.append([round(150 * depth), call, *_cells(lowest, "{:.2f}")])
    return table


def examples(data: Path) -> Table:
    """Accuracy on the other nodes, with 20 fixed nodes for each class."""
    scores = {}
    for name in _WITH_EXAMPLES:
        network = load(data, name)
        scores[name] = np.mean([_accuracies(network, seed) for seed in _SEEDS], axis=0)
    rows: Table = [[name, *_cells(pair)] for name, pair in scores.items()]
    means = _cells(np.mean(list(scores.values()), axis=0), "**{:.3f}**")
    return [["network", "ours", "label spreading"], *rows, ["**mean**", *means]]


def _accuracies(network: Network, seed: int) -> list[float]:
    random = np.random.default_rng(seed)
    classes = network.classes
    members = [np.flatnonzero(classes == each) for each in np.unique(classes[classes >= 0])]
    fixed = np.concatenate([random.permutation(nodes)[:20] for nodes in members])
    initial = dict(zip(fixed.tolist(), classes[fixed].tolist(), strict=True))
    options: dict[str, Any] = {"n_communities": len(members), "initial": initial, "fixed": initial}
    result = find_communities(network.links, network.attributes, seed=seed, **options)
    membership = np.array(result.membership)
    class_of = np.zeros(len(members), int)
    class_of[membership[fixed]] = classes[fixed]
    others = np.setdiff1d(np.flatnonzero(classes >= 0), fixed)
    found = class_of[membership], by_spreading(network, fixed)
    return [float(np.mean(each[others] == classes[others])) for each in found]


def without_each_constant(data: Path) -> Table:
    """How each family's mean AMI changes without a constant: under "auto", and with k given."""
    networks = {family: [load(data, name) for name in names] for family, names in FAMILIES.items()}

    def means(family: str) -> np.ndarray:
        scores = [
            [_ours(network, count, range(2))[0] for count in ("auto", network.n_large_classes)]
            for network in networks[family]
        ]
        return np.asarray(np.mean(scores, axis=0))

    usual = {family: means(family) for family in FAMILIES}
    table: Table = [["constant", "is", "set to", *FAMILIES]]
    for name, (neutral, families) in _NEUTRAL.items():
        row = [f"`{name}`", getattr(constants, name), neutral]
        with patch.object(constants, name, neutral):
            for family in FAMILIES:
                changes = means(family) - usual[family] if family in families else []
                row.append(", ".join(_cells(changes, "{:+.3f}")))
        table.append(row)
    return table
