"""Removing each batch's shift. Both ways assume that all batches hold the same mix of cells."""

import numpy as np

from cme_plugin._base.arrays import (
    Floats,
    Ints,
    Matrix,
    indicator,
    per_entry,
    row_shares,
    with_values,
)
from cme_plugin._base.messages import warn

_ROUNDS = 3  # scaling the genes changes each cell's total, and so all its shares
_SMALL_BATCH = 20  # cells
_MISSED_CELLS = 10  # expected to have a gene. That none does has a chance of e^-10.


def warn_if_small(batches: Ints, key: str) -> None:
    """Warn of batches so small that their mean is mostly their own cells' differences."""
    sizes = np.bincount(batches)
    n_small = np.count_nonzero(sizes < _SMALL_BATCH)
    if n_small and len(sizes) > 1:
        warn(
            f"{n_small} of the {len(sizes)} batches in obs[{key!r}] hold under {_SMALL_BATCH} "
            "cells, so removing their shift erases real differences too. Merge the small batches, "
            "or leave batch_key out."
        )


def centred(points: Floats, batches: Ints) -> Floats:
    """Subtract each batch's mean. What is not finite stays, for the encoder to judge."""
    points = np.array(points, dtype=np.float64)
    is_finite = np.isfinite(points).all(axis=1)
    members = indicator(batches[is_finite], int(batches.max(initial=-1)) + 1)
    means = members @ points[is_finite] / np.maximum(members.sum(axis=1), 1)[:, None]
    points -= means[batches]
    return points


def equalised(weights: Matrix, batches: Ints) -> tuple[Matrix, Ints]:
    """Scale each gene in each batch, so that its mean share of a cell is the same in all.

    Gene j in batch b is multiplied by m_j / m_bj, where m_bj is that mean in the batch and m_j the
    mean in all cells. Zeros stay zeros.

    No factor helps a gene that a batch lacks. Those are dropped, and returned too.
    """
    members = indicator(batches)
    sizes = np.maximum(members @ (np.diff(weights.indptr) > 0), 1)[:, None]
    absent = _absent_from_a_batch(weights, members, sizes)
    if len(absent):
        weights = with_values(weights, weights.data * ~np.isin(weights.indices, absent)).copy()
        weights.eliminate_zeros()
    batch_of_entry = per_entry(weights, batches.astype(np.int32))
    for _ in range(_ROUNDS):
        weights = row_shares(weights)
        sums = (members @ weights).toarray()
        overall = sums.sum(axis=0) / sizes.sum()
        factors = np.divide(overall * sizes, sums, out=np.ones_like(sums), where=sums > 0)
        weights.data *= factors[batch_of_entry, weights.indices]
    return weights, absent


def _absent_from_a_batch(weights: Matrix, members: Matrix, sizes: Floats) -> Ints:
    """The genes that no cell of some batch has, though by the other batches many should."""
    cells_with = (members @ with_values(weights, np.ones(weights.nnz))).toarray()
    # Where a batch has no such cell, the sum is that of the other batches.
    expected = sizes * cells_with.sum(axis=0) / np.maximum(sizes.sum() - sizes, 1)
    return np.flatnonzero(((cells_with == 0) & (expected >= _MISSED_CELLS)).any(axis=0))
