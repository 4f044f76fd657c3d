"""The shuffles and the resamples of one assessment. Importing this module loads Numba."""

from collections.abc import Hashable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cme_plugin._arrays import Floats, Ints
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
from cme_plugin._attributes.content import own_attributes
from cme_plugin._call import Call
from cme_plugin._choose import partition
from cme_plugin._inputs.network import Network
from cme_plugin._inputs.nodes import Nodes
from cme_plugin._jit import announcing_compiles
from cme_plugin._results.result import Result
from cme_plugin._running.monitor import Inner, Monitor
from cme_plugin._running.trials import run_steps

_FOLDS = 5  # a resample hides the attributes of one fold of the nodes


@dataclass(frozen=True)
class _Shuffling:
    network: links.Rewirable
    by_links: Ints
    attributes: list[Values]
    seed: int


@dataclass(frozen=True)
class _Resampling:
    call: Call
    membership: Ints
    attributes: list[Values]
    order: Ints  # the nodes with links, which take turns at being hidden


def run_assessment(call: Call, result: Result, shuffles: int, resamples: int) -> Assessment:
    """Test the links and the attributes, and search resampled data."""
    problem, options = call.problem, call.options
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
            _for_workers(call, len(result.communities)), membership, attributes, order
        )
        outcomes = run_steps(_resample, resampling, resamples, options.n_jobs, bar)
        stability, confidence, foreseen = _means(outcomes)

    as_high = chance >= np.array(found) * (1 - 1e-9) - 1e-12  # a tie counts, rounding or not
    p = (1 + as_high.sum(axis=0)) / (1 + shuffles)
    unused: tuple[Hashable, ...] = tuple(
        name for name in values if name not in used or not problem.flow.model.content_weight
    )
    return Assessment(
        result=replace(result, _confidence=tuple(confidence.round(4).tolist())),
        p_links=float(p[0]),
        p_attributes=dict(zip(values, p[1:].tolist(), strict=True)),
        explained=dict(zip(values, map(share_explained, foreseen), strict=True)),
        stability=tuple(stability.round(4).tolist()),
        _basis=Basis(shuffles, resamples, modularity, float(chance[:, 0].mean()), unused),
    )


def _for_workers(call: Call, count: int) -> Call:
    """The same search on one thread, without the user's own objects. "auto" keeps its count."""
    network, request, options = call.problem.network, call.request, call.options
    plain = Network(Nodes(range(len(network.nodes))), network.adjacency, network.directed)
    if request.count is not None:  # a count sets the top level by itself
        request = replace(request, count=count)
        options = replace(options, n_communities=count, hierarchical=False)
    return Call(replace(call.problem, network=plain), request, replace(options, n_jobs=1))


def _shuffle(task: _Shuffling, i: int, monitor: Monitor) -> list[float]:
    """The modularity of a rewired graph, and each attribute's spread when dealt out at random."""
    random = np.random.default_rng([i, task.seed, 1])
    measures = [links.modularity_by_chance(task.network, random, monitor)]
    for values in task.attributes:
        monitor.pause()
        measures.append(spread_between(values, random.permutation(task.by_links[values.nodes])))
    return measures


def _resample(task: _Resampling, i: int, monitor: Monitor) -> tuple[Floats, Floats, Floats]:
    call, hidden = task.call, task.order[i % _FOLDS :: _FOLDS]
    random = np.random.default_rng([i, call.options.seed, 2])
    problem = resampled(call.problem, hidden, random)
    options = replace(call.options, seed=int(random.integers(2**62)))
    membership = partition(problem, call.request, options, Inner(monitor))[0][0]
    foreseen = np.array([foretold(values, membership, hidden) for values in task.attributes])
    counted = has_links(problem.network.adjacency) == has_links(call.problem.network.adjacency)
    return *agreement(task.membership, membership, counted), foreseen


def _means(outcomes: Iterator[tuple[Floats, ...]]) -> list[Floats]:
    """The mean of each array over the outcomes, passing over NaN, with one outcome in memory."""
    totals: Any = None
    for outcome in outcomes:
        parts = [np.array([np.nan_to_num(part), ~np.isnan(part)]) for part in outcome]
        totals = parts if totals is None else list(map(np.add, totals, parts))
    return [sums / np.maximum(counts, 1) for sums, counts in totals]
