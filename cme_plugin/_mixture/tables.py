"""Dense float32 tables whose rows fill whole vector registers, and kernels run over them."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from cme_plugin._arrays import Matrix
from cme_plugin._mixture.kernels.lanes import WIDTH
from cme_plugin._mixture.kernels.products import Sparse, multiply

Table: TypeAlias = NDArray[np.float32]
Pause: TypeAlias = Callable[[], None]

_CELLS = 200_000_000  # entries times columns in one call of a kernel: a tenth of a second or so


def blank(rows: int, columns: int) -> Table:
    """Zeros, with spare columns up to a multiple of the lanes."""
    return np.zeros((rows, -(-columns // WIDTH) * WIDTH), np.float32)


def padded(values: NDArray[Any]) -> Table:
    """A copy with the spare columns of `blank`."""
    table = blank(*values.shape)
    table[:, : values.shape[1]] = values
    return table


def as_sparse(matrix: Matrix) -> Sparse:
    """A matrix as the kernels take it. An entry too small for float32 is raised, as if to 0."""
    matrix = sp.csr_array(matrix)
    values = np.maximum(matrix.data, 1e-15, dtype=np.float32, casting="same_kind")
    columns = np.require(matrix.indices, np.int32, ["C", "W"])
    return Sparse(matrix.indptr.astype(np.int64), columns, values)


def over_rows(
    kernel: Callable[..., None], rows: Sparse, given: list[Any], out: Table, pause: Pause
) -> Table:
    """Run a kernel that fills `out` from sparse rows, in pieces, so that Ctrl-C is heard."""
    n, width = out.shape
    cuts = np.searchsorted(
        rows.start, np.arange(1, rows.start[-1] * width // _CELLS + 1) * (_CELLS // width)
    )
    for first, last in zip([0, *cuts.tolist()], [*cuts.tolist(), n], strict=True):
        pause()
        kernel(rows, *given, out.ravel(), width, first, last)
    return out


def product(rows: Sparse, table: Table, pause: Pause) -> Table:
    """rows @ table."""
    out = np.empty((len(rows.start) - 1, table.shape[1]), np.float32)
    return over_rows(multiply, rows, [table.ravel()], out, pause)
