"""Leaving out a part of the data, and comparing the communities found with and without it."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Flags, Floats, Ints, Matrix, per_entry, row_shares, with_values
from cme_plugin._problem.attributes.content import Content
from cme_plugin._problem.problem import Problem

_LEFT_OUT = 0.25  # the share of the links, and of each node's words


def resampled(problem: Problem, hidden: Ints, random: np.random.Generator) -> Problem:
    """Leave out some links, some of each node's words, and all attributes of `hidden` nodes."""
    network = problem.network
    links = network.each_link_once().tocsr()
    links = _keep_entries(links, random.random(links.nnz) >= _LEFT_OUT)
    if not network.directed:
        links = sp.csr_array(links.maximum(links.T))
    content = _resampled_content(problem.content, hidden, random)
    return replace(problem, network=replace(network, adjacency=links), content=content)


def _resampled_content(content: Content, hidden: Ints, random: np.random.Generator) -> Content:
    shares = content.shares
    is_shown = ~np.isin(np.arange(shares.shape[0]), hidden)
    has_one_word = np.diff(shares.indptr) == 1
    kept = random.random(shares.nnz) >= _LEFT_OUT
    kept |= per_entry(shares, has_one_word)
    kept &= per_entry(shares, is_shown)
    shown_points = tuple(
        None if points is None else np.where(is_shown[:, None], points, np.nan)
        for points in content.points
    )
    return replace(content, shares=row_shares(_keep_entries(shares, kept)), points=shown_points)


def _keep_entries(matrix: Matrix, kept: Flags) -> Matrix:
    matrix = with_values(matrix, matrix.data * kept).copy()
    matrix.eliminate_zeros()
    return matrix


def has_links(adjacency: Matrix) -> Flags:
    """Whether each node has a link, in either direction."""
    linked: Flags = np.diff(adjacency.indptr) > 0
    linked[adjacency.indices] = True
    return linked


def agreement(first: Ints, second: Ints, counted: Flags) -> tuple[Floats, Floats]:
    """How a second partition bears out the first, among the `counted` nodes; NaN if it cannot.

    A community gets the Jaccard index of its best match. A node gets the share of its fellow
    members that it is still with, less the share of all other nodes that have joined it. A node
    that was alone gets 1 if it still is.
    """
    # A cell is the nodes that a community of the first shares with one of the second.
    n = len(first)
    cells, cell_of_node = np.unique(first.astype(np.int64) * n + second, return_inverse=True)
    first_of_cell, second_of_cell = np.divmod(cells, n)
    cell_sizes = np.bincount(cell_of_node, counted)
    first_sizes = np.bincount(first, counted)
    second_sizes = np.bincount(second, counted)

    unions = first_sizes[first_of_cell] + second_sizes[second_of_cell] - cell_sizes
    stability = np.zeros(len(first_sizes))
    np.maximum.at(stability, first_of_cell, cell_sizes / np.maximum(unions, 1))
    stability[first_sizes == 0] = np.nan

    # From here on, each array is by node. Subtracting `counted` leaves out the node itself.
    fellows = first_sizes[first] - counted
    fellows_kept = cell_sizes[cell_of_node] - counted
    strangers = counted.sum() - first_sizes[first]
    strangers_joined = second_sizes[second] - cell_sizes[cell_of_node]
    share_kept = fellows_kept / np.maximum(fellows, 1)
    share_joined = strangers_joined / np.maximum(strangers, 1)
    confidence = np.where(fellows > 0, np.maximum(share_kept - share_joined, 0), np.nan)

    was_alone = np.bincount(first)[first] == 1
    is_alone = second_sizes[second] == counted
    return stability, np.where(was_alone, is_alone, confidence)
