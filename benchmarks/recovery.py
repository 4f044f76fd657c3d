"""How well the mixture model recovers known classes."""

from pathlib import Path
from typing import Any

import numpy as np

from baselines import by_infomap, by_k_means, by_leiden, by_spreading, by_tissue_k_means
from cme_plugin import Embedding, find_communities, metrics
from measure import Table
from networks import FAMILIES, Network, bands, load

_SEEDS = range(3)
_WITH_EXAMPLES = [
    *("cora", "citeseer", "pubmed", "arnetminer", "facebook_pages"),
    *("dlpfc151673", "merfish_hypothalamus"),
]


def mean_ami(network: Network, count: Any, seeds: range = _SEEDS) -> tuple[float, float]:
    """The mean AMI over the seeds, and the median number of communities."""
    results = [
        find_communities(network.links, network.attributes, n_communities=count, seed=seed)
        for seed in seeds
    ]
    scores = [metrics.ami(result, network.classes) for result in results]
    counts = [len(result.communities) for result in results]
    return float(np.mean(scores)), float(np.median(counts))


def as_cells(scores: Any, form: str = "{:.3f}") -> list[str]:
    """Figures for a table."""
    return [form.format(score) for score in scores]


def classes(data: Path) -> Table:
    """AMI on every network of the four families, beside the peers."""
    methods = ["default", '"auto"', "links alone", "Leiden", "Infomap"]
    methods += ["k given", "links alone", "k-means"]
    table: Table = [["network", *methods, "k", 'found by "auto"']]
    scores = {}
    for family, names in FAMILIES.items():
        for name in names:
            scores[name], counts = _beside_peers(load(data, name), family)
            table.append([name, *as_cells(scores[name]), *counts])
        means = np.mean([scores[name] for name in names], axis=0)
        table.append([f"**{family}, mean**", *as_cells(means, "**{:.3f}**"), "", ""])

    sentences = Embedding(np.load(data / "citeseer_m10_embedding.npy").astype(np.float64))
    embedded = load(data, "citeseer_m10")._replace(attributes=sentences)
    by_embedding, counts = _beside_peers(embedded, "topical")
    return [*table, ["citeseer_m10 by its embedding", *as_cells(by_embedding), *counts]]


def _beside_peers(network: Network, family: str) -> tuple[list[float], list[int]]:
    count = network.n_large_classes
    graph = network.as_igraph()
    k_means = by_tissue_k_means if family == "tissue" else by_k_means
    default, _ = mean_ami(network, None)
    auto, found = mean_ami(network, "auto")
    given, _ = mean_ami(network, count)
    free = [metrics.ami(peer(graph), network.classes) for peer in (by_leiden, by_infomap)]
    told = metrics.ami(k_means(network, count), network.classes)
    bare = [mean_ami(network._replace(attributes=[]), each)[0] for each in ("auto", count)]
    return [default, auto, bare[0], *free, given, bare[1], told], [count, round(found)]


def tissue_bands(_: Path) -> Table:
    """The lowest AMI with the four bands, over one to six sections of two sizes."""
    neighbours = (6, 15, 30)
    table: Table = [["counts in a spot", "call", *(f"{k} neighbours" for k in neighbours)]]
    shapes = [(sections, side) for sections in (1, 3, 6) for side in (16, 24)]
    for depth in (1, 0.1):
        for count, call in (("auto", '"auto"'), (4, "k = 4")):
            lowest = [
                min(mean_ami(bands(*shape, k, depth), count)[0] for shape in shapes)
                for k in neighbours
            ]
            table.append([round(150 * depth), call, *as_cells(lowest, "{:.2f}")])
    return table


def examples(data: Path) -> Table:
    """Accuracy on the other nodes, with 20 fixed nodes for each class."""
    scores = {}
    for name in _WITH_EXAMPLES:
        network = load(data, name)
        scores[name] = np.mean([_accuracies(network, seed) for seed in _SEEDS], axis=0)
    rows: Table = [[name, *as_cells(pair)] for name, pair in scores.items()]
    means = as_cells(np.mean(list(scores.values()), axis=0), "**{:.3f}**")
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
