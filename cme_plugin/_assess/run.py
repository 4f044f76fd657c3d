"""The shuffles and the resamples of one assessment. Importing this module loads Numba."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cme_plugin._assess import links
from cme_plugin._assess.assessment import Assessment, Basis
from cme_plugin._assess.attributes import (
    Values,
    foretold,
    share_explained,
    spread_between,
    values_of,
)
from cme_plugin._assess.resample import agreement, has_links, resampled
from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._base.kernels.jit import announcing_compiles
from cme_plugin._base.monitor import Inner, Monitor
from cme_plugin._base.trials import run_steps
from cme_plugin._problem.attributes.content import own_attributes
from cme_plugin._problem.problem import Problem
from cme_plugin._read.network import Network
from cme_plugin._read.nodes import Nodes
from cme_plugin._results.result import Result

Search = Callable[[Problem, Monitor], Ints]

_FOLDS = 5  # a resample hides the attributes of one fold of the nodes


@dataclass(frozen=True)
class _Shuffling:
    network: links.Rewirable
    by_links: Ints
    attributes: list[Values]
    seed: int


@dataclass(frozen=True)
class _Resampling:
    problem: Problem
    search: Search
    membership: Ints
    attributes: list[Values]
    order: Ints  # the nodes with links, which take turns at being hidden


def run_assessment(
    problem: Problem, result: Result, search: Search, shuffles: int, resamples: int
) -> Assessment:
    """Test the links and the attributes, and search resampled data."""
    options = problem.options
    used = values_of(problem.content)
    values = used | values_of(own_attributes(problem.network, apart_from=used))
    attributes, membership = list(values.values()), np.array(result.membership)
    random = np.random.default_rng(options.seed).spawn(2)[1]
    bar = Monitor(options.progress, shuffles + resamples, unit="sample")

    with announcing_compiles(), closing(bar):
        network = links.rewirable(problem.network.adjacency)
        modularity, by_links = links.by_modularity(network.links, random, bar)
        found = [modularity, *(spread_between(a, by_links[a.nodes]) for a in attributes)]
        shuffling = _Shuffling(network, by_links, attributes, options.seed)
        chance = np.array([*run_steps(_shuffle, shuffling, shuffles, options.n_jobs, bar)])
        order = random.permutation(np.flatnonzero(has_links(problem.network.adjacency)))
        resampling = _Resampling(
            _for_workers(problem, len(result.communities)), search, membership, attributes, order
        )
        outcomes = run_steps(_resample, resampling, resamples, options.n_jobs, bar)
        stability, confidence, foreseen = _means(outcomes)

    as_high = chance >= np.array(found) * (1 - 1e-9) - 1e-12  # a tie counts, rounding or not
    p = (1 + as_high.sum(axis=0)) / (1 + shuffles)
    unused: tuple[Hashable, ...] = tuple(
        name for name in values if name not in used or not options.content_weight
    )
    return Assessment(
        result=replace(result, _confidence=tuple(confidence.round(4).tolist())),
        p_links=float(p[0]),
        p_attributes=dict(zip(values, p[1:].tolist(), strict=True)),
        explained=dict(zip(values, map(share_explained, foreseen), strict=True)),
        stability=tuple(stability.round(4).tolist()),
        _basis=Basis(shuffles, resamples, modularity, float(chance[:, 0].mean()), unused),
    )


def _for_workers(problem: Problem, count: int) -> Problem:
    """The same search on one thread, without the user's own objects. "auto" keeps its count."""
    network = problem.network
    plain = Network(Nodes(range(len(network.nodes))), network.adjacency, network.directed)
    options = replace(problem.options, n_jobs=1)
    if options.n_communities is not None:  # a count sets the top level by itself
        options = replace(options, n_communities=count, hierarchical=False)
    return replace(problem, network=plain, options=options)


def _shuffle(task: _Shuffling, i: int, monitor: Monitor) -> list[float]:
    """The modularity of a rewired graph, and each attribute's spread when dealt out at random."""
    random = np.random.default_rng([i, task.seed, 1])
    measures = [links.modularity_by_chance(task.network, random, monitor)]
    for values in task.attributes:
        monitor.pause()
        measures.append(spread_between(values, random.permutation(task.by_links[values.nodes])))
    return measures


def _resample(task: _Resampling, i: int, monitor: Monitor) -> tuple[Floats, Floats, Floats]:
    hidden = task.order[i % _FOLDS :: _FOLDS]
    random = np.random.default_rng([i, task.problem.options.seed, 2])
    problem = resampled(task.problem, hidden, random)
    options = replace(problem.options, seed=int(random.integers(2**62)))
    membership = task.search(replace(problem, options=options), Inner(monitor))
    foreseen = np.array([foretold(values, membership, hidden) for values in task.attributes])
    counted = has_links(problem.network.adjacency) == has_links(task.problem.network.adjacency)
    return *agreement(task.membership, membership, counted), foreseen


def _means(outcomes: Iterator[tuple[Floats, ...]]) -> list[Floats]:
    """The mean of each array over the outcomes, passing over NaN, with one outcome in memory."""
    totals: Any = None
    for outcome in outcomes:
        parts = [np.array([np.nan_to_num(part), ~np.isnan(part)]) for part in outcome]
        totals = parts if totals is None else list(map(np.add, totals, parts))
    return [sums / np.maximum(counts, 1) for sums, counts in totals]
