"""Votes, by which a node or a community picks a few communities out of many.

Take a node with three links into community 5 and one into community 2. Each neighbour's ballot
names that neighbour's community, so the node's votes are 3/4 for 5 and 1/4 for 2.
"""

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Ints, Matrix, indicator, per_entry, with_values
from cme_plugin._base.kernels.rows import SparseRows
from cme_plugin._base.rows import as_rows
from cme_plugin._mixture.kernels.shortlists import LENGTH, count_votes
from cme_plugin._mixture.tables import Dense, every


def ballots_of(membership: Ints, count: int) -> Matrix:
    """A row for each node, with one vote for its own community. -1 is in none."""
    return sp.csr_array(indicator(membership, count).T)


def leading_votes(rows: SparseRows, ballots: Matrix, least: float, length: int = LENGTH) -> Matrix:
    """The largest entries in each row of rows @ ballots, as shares of the row.

    An entry is left out if it is below `least` times the largest in its row.
    """
    leaders, shares = _counted(rows, ballots, length)
    is_kept = shares > least * shares[:, :1]
    starts = np.append(0, np.cumsum(is_kept.sum(axis=1)))
    shape = len(leaders), ballots.shape[1]
    return sp.csr_array((shares[is_kept], leaders[is_kept], starts), shape)


def by_rank(votes: Matrix) -> Matrix:
    """Let each row's choices count 1, 1/2, 1/3 and so on, however sure the voter is."""
    ranks = 1 + np.arange(votes.nnz) - per_entry(votes, votes.indptr[:-1])
    return with_values(votes, (1 / ranks).astype(np.float32))


def most_voted(votes: Matrix, own: Ints) -> Ints:
    """For each row its `own` column, unless that is -1, and then those with the most votes.

    Where there are too few, the number of columns stands for the rest.
    """
    count = votes.shape[1]
    votes = votes + (1 + votes.data.max(initial=0)) * ballots_of(own, count)
    rows = as_rows(votes.astype(np.float32))
    leaders, _ = _counted(rows, ballots_of(every(count), count), LENGTH)
    return leaders


def topped_up(shortlists: Ints, count: int) -> Ints:
    """Fill each list's spare cells with the communities that follow its first in number."""
    shortlists = shortlists.copy()
    lengths = np.count_nonzero(shortlists < count, axis=1)
    for step in range(1, LENGTH):
        following = (shortlists[:, 0] + step) % count
        is_new = (shortlists != following[:, None]).all(axis=1)
        rows = np.flatnonzero(is_new & (lengths < LENGTH))
        shortlists[rows, lengths[rows]] = following[rows]
        lengths[rows] += 1
    return shortlists


def _counted(rows: SparseRows, ballots: Matrix, length: int) -> tuple[Ints, Dense]:
    count = ballots.shape[1]
    leaders = np.full((len(rows.start) - 1, length), count, np.int32)
    shares = np.zeros(leaders.shape, np.float32)
    space = np.zeros(count + 1), np.zeros(count + 1, np.int32)
    count_votes(rows, as_rows(ballots.astype(np.float32)), *space, leaders, shares)
    return leaders, shares
