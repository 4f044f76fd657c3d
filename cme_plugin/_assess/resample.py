"""The same search on data with a part left out, and how its communities compare."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Flags, Floats, Ints, Matrix, per_entry, row_shares, with_values
from cme_plugin._problem.attributes.content import Content
from cme_plugin._problem.problem import Problem

LEFT_OUT = 0.25


def resampled(problem: Problem, hidden: Ints, random: np.random.Generator) -> Problem:
    """Leave out some links, some of each node's words, and all attributes of `hidden` nodes."""
    network = problem.network
    once = network.each_link_once().tocsr()
    links = _kept(once, random.random(once.nnz) >= LEFT_OUT)
    if not network.directed:
        links = sp.csr_array(links.maximum(links.T))
    content = _thinned(problem.content, hidden, random)
    return replace(problem, network=replace(network, adjacency=links), content=content)


def _thinned(content: Content, hidden: Ints, random: np.random.Generator) -> Content:
    shares = content.shares
    shown = ~np.isin(np.arange(shares.shape[0]), hidden)
    kept = (random.random(shares.nnz) >= LEFT_OUT) | per_entry(shares, np.diff(shares.indptr) == 1)
    kept &= per_entry(shares, shown)
    points = (p if p is None else np.where(shown[:, None], p, np.nan) for p in content.points)
    return replace(content, shares=row_shares(_kept(shares, kept)), points=tuple(points))


def _kept(matrix: Matrix, kept: Flags) -> Matrix:
    matrix = with_values(matrix, matrix.data * kept).copy()
    matrix.eliminate_zeros()
    return matrix


def has_links(adjacency: Matrix) -> Flags:
    """By node, in either direction."""
    linked: Flags = np.diff(adjacency.indptr) > 0
    linked[adjacency.indices] = True
    return linked


def agreement(first: Ints, second: Ints, counted: Flags) -> tuple[Floats, Floats]:
    """How a second partition bears out the first, among the `counted` nodes; NaN if it cannot.

    A community gets the Jaccard index of its best match. A node gets the share of its fellow
    members that it is still with, less the share of all other nodes that have joined it. A node
    that was alone gets 1 if it still is.
    """
    pairs, of_node = np.unique(first.astype(np.int64) * len(first) + second, return_inverse=True)
    ours, theirs = np.divmod(pairs, len(first))
    shared, before, after = (np.bincount(labels, counted) for labels in (of_node, first, second))
    best = np.zeros(len(before))
    np.maximum.at(best, ours, shared / np.maximum(before[ours] + after[theirs] - shared, 1))
    kept, fellows = shared[of_node] - counted, before[first] - counted
    joined = (after[second] - shared[of_node]) / np.maximum(counted.sum() - before[first], 1)
    by_node = np.where(fellows > 0, np.maximum(kept / np.maximum(fellows, 1) - joined, 0), np.nan)
    by_node = np.where(np.bincount(first)[first] == 1, after[second] == counted, by_node)
    return np.where(before > 0, best, np.nan), by_node
