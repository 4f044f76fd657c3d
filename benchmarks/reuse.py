"""What a result is good for afterwards: its probabilities, its other counts, and `extend`."""

from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linear_sum_assignment

from cme_plugin import Embedding, Result, extend, find_communities, metrics
from measure import Table, side_by_side
from networks import FAMILIES, Network, blocks, load

_SEEDS = range(3)
_SHAPES = [(2, 500), (3, 200), (5, 150), (5, 1000), (10, 150), (25, 100)]  # classes, and their size
_NOISE = list(
    product((0, 0.2, 0.35, 0.45, 0.5, 0.55), (0, 0.08, 0.12, 0.16, 0.2))
)  # inside, topical
_ACCURACIES = [(0.7, 0.8), (0.8, 0.9), (0.9, 0.95)]


def calibration(_: Path) -> Table:
    """The mean probability of the chosen community less the accuracy, on planted classes."""
    runs = []
    for seed, (shape, noise) in enumerate(product(_SHAPES, _NOISE), 100):
        links, words, classes, *_rest = blocks(*shape, *noise, seed=seed)
        result = find_communities(links, words, n_communities=shape[0], seed=0)
        overlap = sp.coo_array((np.ones(len(classes)), (result.membership, classes))).toarray()
        accuracy = overlap[linear_sum_assignment(overlap, maximize=True)].sum() / len(classes)
        runs.append((accuracy, result.to_dataframe()["probability"].mean() - accuracy))
    table: Table = [["accuracy", "networks", "within 0.05", "mean", "lowest", "highest"]]
    for low, high in _ACCURACIES:
        errors = np.array([error for accuracy, error in runs if low <= accuracy < high])
        figures = [f"{figure:+.3f}" for figure in (errors.mean(), errors.min(), errors.max())]
        table.append([f"{low} to {high}", len(errors), int((abs(errors) <= 0.05).sum()), *figures])
    return table


def other_counts(data: Path) -> Table:
    """Mean AMI of `at(k)` for the true k, beside a call with k given."""
    table: Table = [["family", "networks", "`at(k)`", "k given", "difference"]]
    by_family = {
        family: [pair for name in names if (pair := _at_and_given(load(data, name)))]
        for family, names in FAMILIES.items()
    }
    by_family["all"] = [pair for pairs in by_family.values() for pair in pairs]
    for family, pairs in by_family.items():
        at, given = np.mean(pairs, axis=0)
        table.append([family, len(pairs), f"{at:.3f}", f"{given:.3f}", f"{at - given:+.3f}"])
    return table


def _at_and_given(network: Network) -> list[float]:
    """The two mean AMIs, over the seeds at which the true count was kept."""
    count = network.n_large_classes
    scores = []
    for seed in _SEEDS:
        search = partial(find_communities, network.links, network.attributes, seed=seed)
        auto = search(n_communities="auto")
        if count in auto.evidence:
            results = auto.at(count), search(n_communities=count)
            scores.append([metrics.ami(result, network.classes) for result in results])
    return list(np.mean(scores, axis=0)) if scores else []


def new_nodes(data: Path) -> Table:
    """`extend` with a random tenth of the nodes new, beside a fresh search of the whole network."""
    table: Table = [
        [
            "network",
            "call",
            "AMI of the new nodes",
            "in a fresh search",
            "AMI of the old nodes",
            "in a fresh search",
            "time ratio",
        ]
    ]
    for name in ("cora", "pubmed", "citeseer_m10"):
        network = load(data, name)
        if name == "citeseer_m10":
            network = network._replace(attributes=np.load(data / f"{name}_embedding.npy"))
            name += " by its embedding"
        calls = {'"auto"': "auto", "k given": network.n_large_classes, "default": None}
        for call, count in calls.items():
            figures = np.mean([_extending(network, count, seed) for seed in _SEEDS], axis=0)
            table.append(
                [name, call, *(f"{figure:.3f}" for figure in figures[:-1]), f"{figures[-1]:.2f}"]
            )
    return table


def _extending(network: Network, count: Any, seed: int) -> list[float]:
    order = np.random.default_rng(seed).permutation(len(network.classes))
    n_old = len(order) * 9 // 10
    links, rows = network.links[order][:, order], network.attributes[order]
    encoded = (lambda values: values) if sp.issparse(rows) else Embedding
    search = partial(find_communities, n_communities=count, seed=seed)
    earlier = search(links[:n_old, :n_old], encoded(rows[:n_old]))
    results: dict[str, Result] = {}

    def extending(_: int) -> None:
        results["extended"] = extend(links, earlier, encoded(rows))

    def afresh(_: int) -> None:
        results["fresh"] = search(links, encoded(rows))

    (extended, _a), (fresh, _b) = side_by_side([extending, afresh], 1)
    classes = network.classes[order]
    scores = [
        metrics.ami(results[key].membership[nodes], classes[nodes])
        for nodes in (slice(n_old, None), slice(n_old))
        for key in ("extended", "fresh")
    ]
    return [*scores, extended / fresh]
