"""Time beside Infomap, growth with size, threads, and start-up."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import infomap
import numpy as np
import pandas as pd
import scipy.sparse as sp
from scipy.stats import gmean

from baselines import by_leiden
from cme_plugin import find_communities
from measure import Table, run, side_by_side
from networks import SPEED, Network, load, planted, star


def beside_infomap(data: Path) -> Table:
    """Whole warm calls on the same igraph graph, as shares of Infomap's whole call."""
    head = ["default call", "k given", "Infomap's search alone", "Leiden"]
    table: Table = [["network", "Infomap, s", *head]]
    shares = []
    for name in SPEED:
        network = load(data, name)
        graph = network.as_igraph()
        converted = infomap.Network.from_igraph(graph)
        calls: list[partial[Any]] = [
            partial(_infomap, graph),
            partial(_search, graph, network.attributes),
            partial(_search, graph, network.attributes, n_communities=network.n_classes),
            partial(_infomap, converted),
            partial(_leiden, graph),
        ]
        whole, *others = (seconds for seconds, _ in side_by_side(calls, 5))
        shares.append(np.array(others) / whole)
        table.append([name, f"{whole:.2f}", *(f"{share:.2f}" for share in shares[-1])])
    for title, row in (("geometric mean", gmean(shares)), ("worst", np.max(shares, axis=0))):
        table.append([f"**{title}**", "", *(f"**{share:.2f}**" for share in row)])
    return table


def other_work(data: Path) -> Table:
    """A star, and the two cases in which both programs minimise one equation."""
    table: Table = [["work", "ours, s", "Infomap, s", "ratio", "our bits", "Infomap's bits"]]

    def add(work: str, network: Network, attributes: Any) -> None:
        graph = network.as_igraph()
        graph.vs["class"] = network.classes.tolist()
        category = isinstance(attributes, str)

        def theirs(seed: int) -> float:
            if category:
                return _infomap(infomap.Network.from_igraph(graph, meta_attribute="class"), seed)
            return _infomap(graph, seed)

        ours = partial(_search, graph, attributes)
        (mine, my_bits), (other, their_bits) = side_by_side([ours, theirs], 3)
        same_equation = category or isinstance(attributes, list)
        bits = [f"{median(b):.3f}" if same_equation else "" for b in (my_bits, their_bits)]
        table.append([work, f"{mine:.2f}", f"{other:.2f}", f"{mine / other:.2f}", *bits])

    pubmed, hub = load(data, "pubmed"), star()
    add("pubmed, links only", pubmed, [])
    add("pubmed, its class as the one category for both", pubmed, "class")
    add("star", hub, hub.attributes)
    return table


def threads(data: Path) -> Table:
    """How many times faster one call is with `n_jobs=2`. Its result must be the same."""
    table: Table = [["network", "k given", '"auto"']]
    gains = []
    for name in SPEED:
        network = load(data, name)
        gains.append([_gain(network, count) for count in (network.n_classes, "auto")])
        table.append([name, *(f"{gain:.2f}" for gain in gains[-1])])
    return [*table, ["**geometric mean**", *(f"**{gain:.2f}**" for gain in gmean(gains))]]


def _gain(network: Network, count: Any) -> float:
    call = partial(_search, network.links, network.attributes, n_communities=count)
    (one, alone), (two, shared) = side_by_side([partial(call, n_jobs=n) for n in (1, 2)], 3)
    if alone != shared:
        raise AssertionError("the result depends on n_jobs")
    return one / two


def _infomap(graph: Any, seed: int) -> float:
    return float(infomap.run(graph, two_level=True, seed=seed + 1).codelength)


def _leiden(graph: Any, _: int) -> None:
    by_leiden(graph)


def hierarchy(data: Path) -> Table:
    """The hierarchical call beside Infomap's multilevel search, and beside our flat call."""
    head = ["links: bits", "Infomap's", "time ratio", "content: bits", "flat", "time ratio"]
    table: Table = [["network", *head]]
    for name in ("cora", "citeseer", "pubmed", "acm", "coauthor_cs", "amazon_photo"):
        network = load(data, name)
        graph, words = network.as_igraph(), network.attributes
        calls = [partial(_tree, graph, [], True), partial(_infomaps_tree, graph)]
        calls += [partial(_tree, graph, words, nested) for nested in (True, False)]
        seconds, bits = zip(*side_by_side(calls, 5), strict=True)
        cells = [f"{median(values):.4f}" for values in bits]
        ratios = [f"{seconds[i] / seconds[i + 1]:.2f}" for i in (0, 2)]
        table.append([name, *cells[:2], ratios[0], *cells[2:], ratios[1]])
    return table


def _tree(graph: Any, attributes: Any, nested: bool, seed: int) -> float:
    result = find_communities(graph, attributes, seed=seed + 1, hierarchical=nested)
    return result.hierarchical_codelength


def _infomaps_tree(graph: Any, seed: int) -> float:
    return float(infomap.run(graph, seed=seed + 1).codelength)


def frames(_: Path) -> Table:
    """Whole calls on the planted network as a frame of links, beside the same as a matrix."""
    links, words, *_rest = planted()
    once, n = sp.coo_array(sp.triu(links)), links.shape[0]
    names = np.array([f"user{i}" for i in range(n)], object)
    table: Table = [["frame of links", "attributes", "s", "as a SciPy matrix, s", "ratio"]]
    for kind, ids in (("numbered", np.arange(n)), ("named", names)):
        frame = pd.DataFrame({"source": ids[once.row], "target": ids[once.col]})
        order = pd.unique(np.column_stack([once.row, once.col]).ravel())  # the frame's nodes
        for used, pair in (("words", (words[order], words)), ("none", ([], []))):
            calls = [partial(_search, frame, pair[0]), partial(_search, links, pair[1])]
            (mine, _a), (other, _b) = side_by_side(calls, 3)
            times = f"{mine:.2f}", f"{other:.2f}", f"{mine / other:.2f}"
            table.append([f"{len(frame):,} {kind}", used, *times])
    return table


def _search(graph: Any, attributes: Any, seed: int, **options: Any) -> float:
    return find_communities(graph, attributes, seed=seed, **options).codelength


def growth(_: Path) -> Table:
    """The planted network from a SciPy matrix. The largest needs about 10 GB in all."""
    head = ["s", "ns per link", "peak MB", "bytes per link or entry"]
    table: Table = [["nodes", "links", "attribute entries", "call", *head]]
    for scale, repeats, counts in ((1, 5, (None, 8)), (10, 1, (None, 8)), (43.5, 1, (None,))):
        links, attributes, *_rest = planted(scale)
        sizes = links.shape[0], links.nnz // 2, attributes.nnz
        for count in counts:
            call = partial(_search, links, attributes, n_communities=count)
            runs = [run(call, seed) for seed in range(repeats)]
            seconds, peak = median(r.seconds for r in runs), median(r.peak for r in runs)
            figures = 1e9 * seconds / sizes[1], peak / 1e6, peak / sum(sizes[1:])
            work = [*(f"{size:,}" for size in sizes), f"k = {count}" if count else "default"]
            table.append([*work, f"{seconds:.1f}", *(f"{figure:.0f}" for figure in figures)])
    return table


def overheads(data: Path) -> Table:
    """Threads, and the cost of starting."""
    links, words, *_ = load(data, "pubmed")

    def trials(n_jobs: int) -> Any:
        return lambda seed: find_communities(links, words, seed=seed, num_trials=8, n_jobs=n_jobs)

    (one, _), (two, _) = side_by_side([trials(1), trials(2)], 5)
    karate = "import cme_plugin, networkx; networkx.karate_club_graph().community_content_map()"
    imports = "import igraph, joblib, networkx, numba, numpy, scipy.sparse, tqdm"
    with tempfile.TemporaryDirectory() as cache:

        def python(script: str) -> Any:
            env = os.environ | {"NUMBA_CACHE_DIR": cache}
            return lambda _: subprocess.run([sys.executable, "-c", script], env=env, check=True)

        first = run(python(karate), 0).seconds
        (later, _), (bare, _) = side_by_side([python(karate), python(imports)], 7)
    return [
        ["what", "s", "beside", "s", "ratio"],
        [
            "8 trials on pubmed, 1 thread",
            f"{one:.2f}",
            "2 threads",
            f"{two:.2f}",
            f"{one / two:.2f}",
        ],
        [
            "import and karate",
            f"{later:.2f}",
            "importing the dependencies",
            f"{bare:.2f}",
            f"{later / bare:.2f}",
        ],
        ["the same, first time (compiles)", f"{first:.1f}", "", "", ""],
    ]
