"""Votes, by which a node or a community picks a few communities out of many."""

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Ints, Matrix, indicator
from cme_plugin._base.kernels.rows import SparseRows
from cme_plugin._base.rows import as_rows
from cme_plugin._mixture.kernels.shortlists import LENGTH, count_votes
from cme_plugin._mixture.tables import Dense, every


def ballots_of(membership: Ints, count: int) -> Matrix:
    """A row for each node, with one vote for its own community. -1 is in none."""
    return sp.csr_array(indicator(membership, count).T)


def leading_votes(rows: SparseRows, ballots: Matrix, least: float, length: int = LENGTH) -> Matrix:
    """The largest entries in each row of rows @ ballots, as shares of the row.

    Those below the `least` part of a row's largest are left out.
    """
    leaders, shares = _counted(rows, ballots, length)
    is_kept = shares > least * shares[:, :1]
    starts = np.append(0, np.cumsum(is_kept.sum(axis=1)))
    shape = len(leaders), ballots.shape[1]
    return sp.csr_array((shares[is_kept], leaders[is_kept], starts), shape)


def most_voted(votes: Matrix, own: Ints) -> Ints:
    """For each row its `own` column, unless that is -1, and then those with the most votes.

    Where there are too few, the number of columns stands for the rest.
    """
    count = votes.shape[1]
    votes = votes + (1 + votes.data.max(initial=0)) * ballots_of(own, count)
    leaders, _ = _counted(
        as_rows(votes.astype(np.float32)), ballots_of(every(count), count), LENGTH
    )
    return leaders


def _counted(rows: SparseRows, ballots: Matrix, length: int) -> tuple[Ints, Dense]:
    count = ballots.shape[1]
    leaders = np.full((len(rows.start) - 1, length), count, np.int32)
    shares = np.zeros(leaders.shape, np.float32)
    space = np.zeros(count + 1), np.zeros(count + 1, np.int32)
    count_votes(rows, as_rows(ballots.astype(np.float32)), *space, leaders, shares)
    return leaders, shares
