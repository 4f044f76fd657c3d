"""Dense float32 tables whose rows fill whole vector registers, and kernels run over them."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cme_plugin._base.kernels.rows import SparseRows
from cme_plugin._base.team import ALONE, Team
from cme_plugin._mixture.kernels.lanes import WIDTH
from cme_plugin._mixture.kernels.products import add_transposed, multiply

Table: TypeAlias = NDArray[np.float32]
Pause: TypeAlias = Callable[[], None]

_WORTH_SHARING = 1_000_000
_CELLS = 200_000_000  # entries times columns in one call of a kernel: a tenth of a second or so


def blank(rows: int, columns: int) -> Table:
    """Zeros, with spare columns up to a multiple of the lanes."""
    return np.zeros((rows, -(-columns // WIDTH) * WIDTH), np.float32)


def padded(values: NDArray[Any]) -> Table:
    """The values as a table, with the spare columns of `blank`. It may be the same array."""
    if values.shape[1] % WIDTH == 0:
        return np.ascontiguousarray(values, np.float32)
    table = blank(*values.shape)
    table[:, : values.shape[1]] = values
    return table


def over_rows(
    kernel: Callable[..., None],
    rows: SparseRows,
    given: list[Any],
    out: Table,
    pause: Pause,
    team: Team = ALONE,
) -> Table:
    """Run a kernel that fills `out` from sparse rows, in pieces, so that Ctrl-C is heard.

    A `team` may share the pieces, if each writes its own rows of `out` only.
    """
    width, entries = out.shape[1], int(rows.start[-1])
    pieces = max(1 + entries * width // _CELLS, min(team.size, entries * width // _WORTH_SHARING))
    cuts = np.searchsorted(rows.start, np.arange(1, pieces) * entries // pieces).tolist()

    def run(first: int, last: int) -> None:
        pause()
        kernel(rows, *given, out.ravel(), width, first, last)

    team.map(run, [0, *cuts], [*cuts, len(rows.start) - 1])
    return out


def product(rows: SparseRows, table: Table, pause: Pause) -> Table:
    """rows @ table."""
    out = np.empty((len(rows.start) - 1, table.shape[1]), np.float32)
    return over_rows(multiply, rows, [table.ravel()], out, pause)


def transposed_product(rows: SparseRows, columns: int, table: Table, pause: Pause) -> Table:
    """rows.T @ table, for rows with so many columns."""
    return over_rows(add_transposed, rows, [table.ravel()], blank(columns, table.shape[1]), pause)
