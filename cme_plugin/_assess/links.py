"""Whether the links have more community structure than graphs with the same degrees.

The measure is modularity. The map equation would be blind here: it puts a dense graph with weak
communities into one community, as it does a random one. igraph could rewire and search too, but
only from one global source of random numbers, so threads would not repeat for a seed.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from cme_plugin._assess.kernels.graphs import Ends, Groups, move_for_modularity, swap_ends
from cme_plugin._base.arrays import Ints, Matrix, compact, per_entry, reduce_rows, with_values
from cme_plugin._base.monitor import Monitor
from cme_plugin._mixture.observed import link_counts

_SWAPS = 3  # tried for each link, so that all but about 1 in 400 are picked
_SWEEPS = 10  # on a random graph, nodes would go on moving long after the gains have ended
_PIECE = 100_000  # swaps or nodes in one call of a kernel, so that Ctrl-C is heard


@dataclass(frozen=True)
class Rewirable:
    """A network, and what its random twins keep of it."""

    links: Matrix  # symmetric, with sorted rows and no loops
    partner: Ints  # for each entry, the one across the diagonal
    kinds: list[Ints]  # entries that may trade partners: the mutual, and the outgoing


def rewirable(adjacency: Matrix) -> Rewirable:
    """Weights are read as the mixture model reads them, so that a few heavy links do not rule."""
    links = link_counts(adjacency).sorted_indices()
    partner = with_values(links, np.arange(links.nnz, dtype=float)).tocsc().data.astype(np.int64)
    out = np.zeros(0, int)
    if links.nnz:
        sources = per_entry(links, np.arange(links.shape[0]))
        out = (np.ravel(adjacency[sources, links.indices]) > 0).astype(int)
    kinds = [np.flatnonzero(out - out[partner] == kind) for kind in (0, 1)]
    return Rewirable(links, partner, [kind for kind in kinds if len(kind)])


def rewired(network: Rewirable, random: np.random.Generator, monitor: Monitor) -> Matrix:
    """A random simple graph with the same degrees, and the same weights on other links."""
    links, weights = network.links, network.links.data.copy()
    nodes = per_entry(links, np.arange(links.shape[0], dtype=np.int32))
    start, neighbours = links.indptr.astype(np.int64), links.indices.astype(np.int32)
    ends = Ends(start, nodes, neighbours, network.partner.copy())
    for done in range(0, _SWAPS * links.nnz // 2, _PIECE):
        monitor.pause()
        share = min(_PIECE, _SWAPS * links.nnz // 2 - done) / sum(map(len, network.kinds))
        for kind in network.kinds:
            picks = random.integers(len(kind), size=(2, 1 + int(share * len(kind))))
            swap_ends(ends, *kind[picks])
    for kind in network.kinds:
        before, after = (_once(kind, partner) for partner in (network.partner, ends.partner))
        weights[after] = weights[ends.partner[after]] = random.permutation(links.data[before])
    return sp.csr_array((weights, ends.neighbour, links.indptr), shape=links.shape)


def _once(kind: Ints, partner: Ints) -> Ints:
    """One end of each link of a kind."""
    is_of_kind = np.zeros(len(partner), bool)
    is_of_kind[kind] = True
    return np.asarray(kind[(kind < partner[kind]) | ~is_of_kind[partner[kind]]])


def by_modularity(
    links: Matrix, random: np.random.Generator, monitor: Monitor
) -> tuple[float, Ints]:
    """The modularity and the partition that the Louvain method reaches."""
    membership = np.arange(links.shape[0], dtype=np.int32)
    if not links.nnz:
        return 0.0, membership
    links = with_values(links, links.data / links.data.sum())
    while (count := int((groups := _moved(links, random, monitor)).max()) + 1) < len(groups):
        entries = (per_entry(links, groups), groups[links.indices])
        links, membership = sp.csr_array((links.data, entries), (count, count)), groups[membership]
    return float(links.diagonal().sum() - (reduce_rows(links) ** 2).sum()), membership


def _moved(links: Matrix, random: np.random.Generator, monitor: Monitor) -> Ints:
    n, shares = links.shape[0], reduce_rows(links)
    alone, near = np.arange(n, dtype=np.int32), np.empty(n + 2, np.int32)
    groups = Groups(alone, shares.copy(), np.zeros(n), near, np.ones(n, bool))
    rows = links.indptr.astype(np.int64), links.indices.astype(np.int32, copy=False), links.data
    order = random.permutation(n)
    for _ in range(_SWEEPS):
        moves = 0
        for first, last in pairwise([*range(0, n, _PIECE), n]):
            monitor.pause()
            moves += move_for_modularity(*rows, shares, groups, order[first:last])
        if not moves:
            break
    return compact(groups.membership)


def modularity_by_chance(
    network: Rewirable, random: np.random.Generator, monitor: Monitor
) -> float:
    """That of one random twin."""
    return by_modularity(rewired(network, random, monitor), random, monitor)[0]
