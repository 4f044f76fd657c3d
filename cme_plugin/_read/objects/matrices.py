"""Users' matrices of weights, checked without being changed or made dense."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Matrix, with_values
from cme_plugin._base.values import as_weights


def as_weight_matrix(
    given: Any, describe: Callable[[int, int], str], if_negative: str = ""
) -> Matrix:
    """Positive float64 entries in sorted rows. The result may share the arrays of `given`.

    `describe(row, column)` names an entry in an error.
    """
    if not sp.issparse(given):
        given = _in_type_for_scipy(given, describe)
    elif given.format == "coo" and not given.has_canonical_format:
        # Check entries before repeated ones are added up, and add where nothing can overflow.
        data = as_weights(given.data, lambda i: describe(given.row[i], given.col[i]), if_negative)
        given = sp.coo_array((data, (given.row, given.col)), shape=given.shape)
    matrix = sp.csr_array(given)

    def describe_entry(i: int) -> str:
        row = int(np.searchsorted(matrix.indptr, i, "right")) - 1
        return describe(row, int(matrix.indices[i]))

    matrix = with_values(matrix, as_weights(matrix.data, describe_entry, if_negative))
    if max(matrix.nnz, *matrix.shape) < 2**31:
        matrix.indices = matrix.indices.astype(np.int32, copy=False)
        matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    if not (matrix.has_canonical_format and matrix.data.all()):
        matrix = matrix.copy()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    return matrix


def _in_type_for_scipy(dense: Any, describe: Callable[[int, int], str]) -> Any:
    """Sparse matrices cannot hold objects, half precision or a foreign byte order."""
    if dense.dtype.kind not in "biuf" or dense.dtype == np.float16:
        flat = as_weights(dense.ravel(), lambda i: describe(*divmod(i, dense.shape[1])))
        return flat.reshape(dense.shape)
    return dense.astype(dense.dtype.newbyteorder("="), copy=False)
