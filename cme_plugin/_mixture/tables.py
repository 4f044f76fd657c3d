"""Dense float32 tables whose rows fill whole vector registers, and kernels run over them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cme_plugin._base.arrays import Ints
from cme_plugin._base.kernels.rows import SparseRows
from cme_plugin._base.monitor import Monitor
from cme_plugin._base.team import ALONE, Team
from cme_plugin._mixture.kernels.lanes import WIDTH
from cme_plugin._mixture.kernels.products import add_transposed, multiply

Dense: TypeAlias = NDArray[np.float32]

# Both count the entries of the sparse rows times the columns of the table.
_WORTH_SHARING = 1_000_000
_CELLS = 200_000_000  # in one call of a kernel: a tenth of a second or so


@dataclass(frozen=True)
class Workers:
    """The threads that share a search, and the monitor through which they hear Ctrl-C."""

    monitor: Monitor
    team: Team = ALONE


def blank(rows: int, columns: int) -> Dense:
    """Zeros, with spare columns up to a multiple of the lanes."""
    return np.zeros((rows, columns + -columns % WIDTH), np.float32)


def padded(values: NDArray[Any]) -> Dense:
    """The values with the spare columns of `blank`. It may be the same array."""
    if values.shape[1] % WIDTH == 0:
        return np.ascontiguousarray(values, np.float32)
    table = blank(*values.shape)
    table[:, : values.shape[1]] = values
    return table


def one_hot(membership: Ints, count: int) -> Dense:
    """A row for each node, with a 1 for its community. A node with -1 gets only zeros."""
    table = blank(len(membership), count)
    placed = np.flatnonzero(membership >= 0)
    table[placed, membership[placed]] = 1
    return table


def over_rows(
    kernel: Callable[..., None], rows: SparseRows, given: list[Any], out: Dense, workers: Workers
) -> Dense:
    """Run a kernel that fills `out` from sparse rows, in pieces, so that Ctrl-C is heard.

    The team shares the pieces, so each must write its own rows of `out` only.
    """
    width = out.shape[1]
    entries = int(rows.start[-1])
    for_ctrl_c = 1 + entries * width // _CELLS
    for_team = min(workers.team.size, entries * width // _WORTH_SHARING)
    pieces = max(for_ctrl_c, for_team)
    cuts = np.searchsorted(rows.start, np.arange(1, pieces) * entries // pieces).tolist()

    def run(first: int, last: int) -> None:
        workers.monitor.pause()
        kernel(rows, *given, out.ravel(), width, first, last)

    workers.team.map(run, [0, *cuts], [*cuts, len(rows.start) - 1])
    return out


def product(rows: SparseRows, table: Dense, workers: Workers) -> Dense:
    """rows @ table."""
    out = np.empty((len(rows.start) - 1, table.shape[1]), np.float32)
    return over_rows(multiply, rows, [table.ravel()], out, workers)


def transposed_product(rows: SparseRows, columns: int, table: Dense, workers: Workers) -> Dense:
    """rows.T @ table, for rows with so many columns. Any row may add anywhere, so on one thread."""
    out = blank(columns, table.shape[1])
    return over_rows(add_transposed, rows, [table.ravel()], out, Workers(workers.monitor))
