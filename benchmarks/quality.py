"""Codelengths, and how well communities match known classes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import mean, median
from typing import Any

import numpy as np
from sklearn.decomposition import TruncatedSVD
from sklearn.metrics import adjusted_mutual_info_score as ami
from sklearn.metrics import normalized_mutual_info_score as nmi

from baselines import by_codicil, by_infomap, by_lda, by_leiden
from cme_plugin import Embedding, codelength, find_communities, metrics
from measure import Table, run
from networks import Network, load

_COMPARED = ("citeseer", "pubmed", "facebook_ego107", "cora")
_MEASURES = ["bits", "communities", "F", "purity", "accuracy", "NMI", "AMI"]


def _ours(network: Network, attributes: Any = None, seed: int = 0, **options: Any) -> np.ndarray:
    attributes = network.attributes if attributes is None else attributes
    return np.array(find_communities(network.links, attributes, seed=seed, **options).membership)


def _scores(network: Network, found: np.ndarray) -> list[object]:
    """NMI and AMI count the nodes with a single class only."""
    truth, known = network.circles or network.classes, network.classes >= 0
    paper = [f(found, truth) for f in (metrics.f_measure, metrics.purity, metrics.accuracy)]
    information = [f(network.classes[known], found[known]) for f in (nmi, ami)]
    bits = codelength(network.links, found, network.attributes).total
    return [f"{bits:.3f}", len(set(found)), *(f"{score:.3f}" for score in paper + information)]


def codelengths(data: Path) -> Table:
    """The default search on every network in the folder."""
    table: Table = [
        ["network", "nodes", "links", "bits", "communities", "alone", "s", "bits, 20 trials"]
    ]
    for path in sorted(data.glob("*.npz")):
        links, words, *_ = load(data, path.stem)
        runs = [run(find_communities, links, words, seed=seed) for seed in range(3)]
        middle = sorted((done.value for done in runs), key=lambda result: result.codelength)[1]
        sizes = np.bincount(middle.membership)
        best = find_communities(links, words, seed=0, num_trials=20, n_jobs=-1).codelength
        size = [f"{links.shape[0]:,}", f"{links.nnz // 2:,}"]
        found = [f"{middle.codelength:.3f}", len(sizes), f"{(sizes == 1).sum() / sizes.sum():.0%}"]
        seconds = median(done.seconds for done in runs)
        table.append([path.stem, *size, *found, f"{seconds:.2f}", f"{best:.3f}"])
    return table


def methods(data: Path) -> Table:
    """Our methods beside the baselines, one run each."""
    table: Table = [["network", "method", "s", "peak MB", *_MEASURES]]
    for name in _COMPARED:
        network = load(data, name)
        graph = network.as_igraph()
        calls: dict[str, Callable[[], np.ndarray]] = {
            "multilevel": partial(_ours, network),
            "bottom_up": partial(_ours, network, method="bottom_up"),
            "top_down": partial(_ours, network, method="top_down"),
            "n_communities": partial(_ours, network, n_communities=network.n_classes),
            "Infomap": partial(by_infomap, graph),
            "Leiden": partial(by_leiden, graph),
            "LDA": partial(by_lda, network),
            "CODICIL (our rendering)": partial(by_codicil, network),
        }
        for method, call in calls.items():
            done = run(call)
            cost = [f"{done.seconds:.2f}", f"{done.peak / 1e6:.0f}"]
            table.append([name, method, *cost, *_scores(network, done.value)])
    return table


def starts(data: Path) -> Table:
    """The paper's comparison of starts for the top-down method."""
    table: Table = [["network", "start", *_MEASURES]]
    for name in _COMPARED:
        network = load(data, name)
        initials = {"random": None, "links only": _ours(network, []), "LDA": by_lda(network)}
        for start, initial in initials.items():
            found = _ours(network, method="top_down", initial=initial)
            table.append([name, start, *_scores(network, found)])
    return table


def classes(data: Path) -> Table:
    """NMI with as many communities as classes, on networks where every node has one class."""
    table: Table = [["network", "k", "ours", "ours on an SVD", "Leiden", "s"]]
    for path in sorted(data.glob("*.npz")):
        network = load(data, path.stem)
        if network.circles or network.classes.min() < 0:
            continue
        count = network.n_classes
        runs = [run(_ours, network, seed=seed, n_communities=count) for seed in range(3)]
        width = min(64, network.attributes.shape[1])
        svd = Embedding(TruncatedSVD(width, random_state=0).fit_transform(network.attributes))
        scores = [
            mean(nmi(network.classes, done.value) for done in runs),
            mean(
                nmi(network.classes, _ours(network, svd, s, n_communities=count)) for s in range(3)
            ),
            nmi(network.classes, by_leiden(network.as_igraph())),
        ]
        seconds = median(done.seconds for done in runs)
        table.append([path.stem, count, *(f"{score:.3f}" for score in scores), f"{seconds:.1f}"])
    return table
