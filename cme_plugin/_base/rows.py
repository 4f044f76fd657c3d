"""Sparse matrices in the form that kernels take. Importing this module loads Numba."""

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Floats, Ints, Matrix
from cme_plugin._base.kernels.rows import SparseRows, list_members, sum_rows

_NONE = np.empty(0, np.int32)
_WORTH_FREEING = 4_000_000  # entries; smaller blocks are left whole for the allocator to reuse


def as_rows(matrix: Matrix) -> SparseRows:
    """Kernels mark what they have met by a non-zero sum, so no entry may be zero."""
    if not matrix.data.all():
        matrix = matrix.copy()
        matrix.eliminate_zeros()
    index = np.require(matrix.indices, np.int32, ["C", "W"])
    return SparseRows(matrix.indptr.astype(np.int64), index, matrix.data)


def as_matrix(rows: SparseRows, columns: int) -> Matrix:
    """View rows as a SciPy matrix."""
    start = rows.start.astype(np.int32) if rows.start[-1] < 2**31 else rows.start
    return sp.csr_array((rows.value, rows.column, start), shape=(len(start) - 1, columns))


def members_in_order(membership: Ints) -> tuple[Ints, Ints]:
    """The nodes sorted by community, and where each community ends."""
    sizes = np.bincount(membership)
    ends, members = np.cumsum(sizes) - sizes, np.empty_like(membership)
    list_members(membership, ends, members)
    return members, ends


def summed_rows(rows: SparseRows, groups: Ints, columns: int) -> SparseRows:
    """Any rows, summed by the groups 0..k-1."""
    return summed_by_group(
        rows, np.arange(len(groups), dtype=np.int32), groups, _NONE, columns, np.empty(0)
    )


def summed_by_group(
    rows: SparseRows, nodes: Ints, groups: Ints, rename: Ints, columns: int, loops: Floats
) -> SparseRows:
    result = blank_rows(int(groups.max(initial=-1)) + 1, len(rows.column) if len(nodes) else 0)
    if len(result.column):
        order, ends = members_in_order(groups)
        sum_rows(rows, nodes[order], ends, rename, np.zeros(columns), result, loops)
    return trimmed(result)


def blank_rows(n_rows: int, entries: int) -> SparseRows:
    return SparseRows(
        np.zeros(n_rows + 1, np.int64), np.empty(entries, np.int32), np.empty(entries)
    )


def trimmed(rows: SparseRows) -> SparseRows:
    count = int(rows.start[-1])
    if len(rows.column) > _WORTH_FREEING:
        rows.column.resize(count, refcheck=False)
        rows.value.resize(count, refcheck=False)
    return SparseRows(rows.start, rows.column[:count], rows.value[:count])
