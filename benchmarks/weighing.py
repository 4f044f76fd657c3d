"""Whether columns, and the links' weights, count as far as they tell."""

from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

from cme_plugin import find_communities, metrics
from measure import Table
from networks import FAMILIES, WEIGHTED, blocks, idle_columns, load, telling_columns, uneven
from recovery import as_cells, mean_ami


def columns(data: Path) -> Table:
    """AMI with a made table of staff beside the links."""
    networks = {
        "`blocks(6, inside=0.5)`": blocks(6, inside=0.5),
        "`uneven(1000, 0.35, 6, (40, 200))`": uneven(1000, 0.35, 6, (40, 200)),
        "cora": load(data, "cora"),
    }
    table: Table = [["links", "call", "alone", "idle columns", "telling columns", "all nine"]]
    for name, network in networks.items():
        idle, telling = idle_columns(len(network.classes)), telling_columns(network.classes)
        for call, count in (('"auto"', "auto"), ("k given", network.n_large_classes)):
            tables: list[object] = [[], idle, telling, telling.join(idle)]
            scores = [mean_ami(network._replace(attributes=each), count)[0] for each in tables]
            table.append([name, call, *as_cells(scores)])
    return table


def influence(data: Path) -> Table:
    """Each column's influence, beside how far the partition moves when it is left out."""
    moves = []
    for name in FAMILIES["tables"]:
        network = load(data, name)
        search = partial(
            find_communities, network.links, n_communities=network.n_large_classes, seed=0
        )
        whole = search(network.attributes)
        for column, share in (whole.influence or {}).items():
            without = search(network.attributes.drop(columns=column))
            moves.append((share, 1 - metrics.ami(without, whole)))
    shares, changes = np.array(moves).T
    table: Table = [["influence", "columns", "median change", "mean change"]]
    bands = np.searchsorted([0, 0.01, 0.05], shares)
    for band, words in enumerate(["0", "up to 1%", "1% to 5%", "above 5%"]):
        own = changes[bands == band]
        table.append([words, len(own), *as_cells([np.median(own), own.mean()])])
    correlation = spearmanr(shares, changes).statistic
    return [*table, [f"**rank correlation {correlation:.2f}**", len(shares), "", ""]]


def link_weights(data: Path) -> Table:
    """AMI under "auto" on links alone, with their stored weights and without."""
    scores = {
        name: [
            mean_ami(load(data, name, weighted=weighted)._replace(attributes=[]), "auto")[0]
            for weighted in (False, True)
        ]
        for name in WEIGHTED
    }
    rows: Table = [[name, *as_cells(pair)] for name, pair in scores.items()]
    means = as_cells(np.mean(list(scores.values()), axis=0), "**{:.3f}**")
    return [["network", "without weights", "with them"], *rows, ["**mean**", *means]]
