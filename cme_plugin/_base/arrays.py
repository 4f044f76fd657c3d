"""Array types, and the few sparse-matrix steps that every layer needs."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.signedinteger[Any]]
Flags: TypeAlias = NDArray[np.bool_]
Matrix: TypeAlias = sp.csr_array

_PIECE = 2**17  # entries


def with_values(matrix: Matrix, values: NDArray[np.floating[Any]]) -> Matrix:
    """A matrix with the same entries and other values. It shares the index arrays."""
    return sp.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def in_single(matrix: Matrix) -> Matrix:
    """Positive entries as float32. One that is too small to work with is raised, as if to 0."""
    return with_values(matrix, np.maximum(matrix.data, 1e-15, dtype=np.float32))


def per_entry(matrix: Matrix, of_row: NDArray[Any]) -> NDArray[Any]:
    """Repeat each row's value for each of its entries."""
    return np.repeat(of_row, np.diff(matrix.indptr))


def reduce_rows(matrix: Matrix, operation: np.ufunc = np.add) -> Floats:
    """Each row's sum, or another reduction; 0 for an empty row."""
    result = np.zeros(matrix.shape[0])
    filled = np.flatnonzero(np.diff(matrix.indptr))
    result[filled] = operation.reduceat(matrix.data, matrix.indptr[filled])
    return result


def sums_by(groups: Ints, values: Floats, count: int = 0) -> Floats:
    """Each group's sum, for at least `count` groups."""
    return np.bincount(groups, values, count).astype(np.float64, copy=False)


def is_symmetric(matrix: Matrix, *, exactly: bool = False) -> bool:
    """Whether a square matrix with sorted rows equals its transpose, but for rounding."""
    if matrix.nnz > _PIECE and _sums_match_transposed(matrix):
        return True
    other = matrix.tocsc()
    if not all(
        np.array_equal(getattr(matrix, a), getattr(other, a)) for a in ("indptr", "indices")
    ):
        return False
    ours, theirs = matrix.data, other.data
    if (same := np.array_equal(ours, theirs)) or exactly:
        return same
    with np.errstate(over="ignore"):
        is_single = np.array_equal(ours, ours.astype(np.float32)) and (ours % 1).any()
    return bool(np.allclose(ours, theirs, rtol=1e-6 if is_single else 1e-12, atol=0))


def _sums_match_transposed(matrix: Matrix) -> bool:
    """Compare 64-bit checksums of the entries, since a large transpose is slow to make."""
    difference = 0
    for first, piece in in_pieces(matrix):
        rows = per_entry(piece, np.arange(first, first + piece.shape[0]))
        codes = np.minimum(rows, piece.indices) << 32 | np.maximum(rows, piece.indices)
        mixed = _scrambled(codes.view(np.uint64)) + piece.data.astype(np.float64).view(np.uint64)
        difference += int(_scrambled(mixed).view(np.int64) @ np.sign(rows - piece.indices))
    return difference % 2**64 == 0


def _scrambled(codes: NDArray[np.uint64]) -> NDArray[np.uint64]:
    for _ in range(2):
        codes ^= codes >> np.uint64(32)
        codes *= np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio
    return codes ^ codes >> np.uint64(29)


def in_pieces(matrix: Matrix) -> Iterator[tuple[int, Matrix]]:
    """Runs of rows, each with the number of its first, whose working arrays fit in the cache."""
    starts = matrix.indptr
    cuts = np.searchsorted(starts, np.arange(0, matrix.nnz, _PIECE, dtype=starts.dtype))
    for first, last in pairwise(np.unique(np.r_[0, cuts, matrix.shape[0]]).tolist()):
        part = slice(starts[first], starts[last])
        entries = matrix.data[part], matrix.indices[part], starts[first : last + 1] - part.start
        yield first, sp.csr_array(entries, shape=(last - first, matrix.shape[1]))


def largest_columns(matrix: Matrix) -> Ints:
    """The lowest column of each row's largest entry, or 0. SciPy's argmax loops over the rows."""
    is_largest = matrix.data == per_entry(matrix, reduce_rows(matrix, np.maximum))
    columns = np.where(is_largest, matrix.indices, matrix.shape[1] - 1)
    return reduce_rows(with_values(matrix, columns), np.minimum).astype(np.int64)


def row_shares(matrix: Matrix) -> Matrix:
    """Scale each row of positive entries to sum to 1, whatever its magnitude."""
    with np.errstate(over="ignore"):
        sums = reduce_rows(matrix)
    if np.isinf(sums).any():
        largest = per_entry(matrix, reduce_rows(matrix, np.maximum))
        return row_shares(with_values(matrix, matrix.data / largest))
    return with_values(matrix, matrix.data / per_entry(matrix, sums))


def without_unused_columns(matrix: Matrix) -> Matrix:
    """Drop the columns that have no entry."""
    if matrix.shape[1] <= matrix.nnz:
        used = np.zeros(matrix.shape[1], bool)
        used[matrix.indices] = True
        if used.all():
            return matrix
        index = (np.cumsum(used, dtype=np.int32) - 1)[matrix.indices]
    else:
        index = np.unique(matrix.indices, return_inverse=True)[1].astype(np.int32)
    shape = (matrix.shape[0], int(index.max(initial=-1)) + 1)
    return sp.csr_array((matrix.data, index, matrix.indptr), shape=shape)


def indicator(membership: Ints, count: int | None = None) -> Matrix:
    """The communities-by-nodes matrix of ones, which sums rows by community."""
    n = len(membership)
    shape = (int(membership.max(initial=-1)) + 1 if count is None else count, n)
    entries = (np.ones(n), membership.astype(np.int32), np.arange(n + 1, dtype=np.int32))
    return sp.csc_array(entries, shape=shape).tocsr()


def compact(labels: Ints) -> Ints:
    """Renumber small non-negative labels as 0..k-1, keeping their order."""
    used = np.zeros(int(labels.max(initial=-1)) + 1, np.int32)
    used[labels] = 1
    return (np.cumsum(used, dtype=np.int32) - 1)[labels]


def in_order_met(met: Ints, count: int) -> Ints:
    """The numbers from 1 to below `count` that occur, by their first place. 0 stands for none."""
    first = np.full(count, len(met))
    first[met[::-1]] = np.arange(len(met) - 1, -1, -1)  # of repeated places, the last one stands
    first[0] = len(met)
    return np.argsort(first, kind="stable")[: np.count_nonzero(first < len(met))]


def by_falling_size(labels: Ints) -> Ints:
    """Renumber communities as 0..k-1 by falling size, ties by first node."""
    _, first, inverse, sizes = np.unique(labels, True, True, True)
    return np.argsort(np.lexsort((first, -sizes)))[inverse]


def inverse_frequency(matrix: Matrix) -> Floats:
    """Each column's idf: the log of the rows with any entry over the rows with this one."""
    documents = max(1, np.count_nonzero(np.diff(matrix.indptr)))
    having = np.bincount(matrix.indices, minlength=matrix.shape[1])
    return np.asarray(np.log(documents / np.maximum(having, 1)))


def plogp(rates: Floats) -> Floats:
    """f(x) = x log2 x, with f(0) = 0."""
    return rates * np.log2(np.maximum(rates, 1e-300))
