"""Each node's probability for each community that it may join."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from cme_plugin._base.arrays import Flags, Floats, Ints
from cme_plugin._base.kernels.rows import SparseRows
from cme_plugin._base.rows import members_in_order
from cme_plugin._mixture import constants
from cme_plugin._mixture.kernels.products import add_transposed
from cme_plugin._mixture.kernels.sums import add_by_community
from cme_plugin._mixture.kernels.updates import believe, likeliest
from cme_plugin._mixture.tables import Dense, Workers, blank, every, one_hot

_ENTRIES_PER_RUN = 5_000_000  # of a kernel, so that Ctrl-C is heard


class Beliefs:
    """A table with a row for each node, which starts from a partition. -1 is in no community.

    Among few communities, each has a column. Among many, each node has a row of `shortlists` that
    names the community of each of its cells, with its own first. So time and memory do not grow
    with the count. A spare cell has the community `count`.
    """

    def __init__(self, start: Ints, count: int, shortlists: Ints | None = None) -> None:
        self.count = count
        self.shortlists = shortlists
        self.start = start.astype(np.int32)
        if shortlists is None:
            self.table = one_hot(start, count)
        else:
            self.table = (shortlists == start[:, None]).astype(np.float32)
        self._has_moved = False
        self._tallies: dict[int, tuple[SparseRows, Dense]] = {}
        self._untallied: list[tuple[Ints, Dense]] = []  # nodes, and how their rows have changed

    @property
    def communities(self) -> Ints:
        """The community of each cell. It must not be written to."""
        if self.shortlists is not None:
            return self.shortlists
        by_column = np.minimum(np.arange(self.table.shape[1], dtype=np.int32), self.count)
        return np.broadcast_to(by_column, self.table.shape)

    def per_cell(self, by_community: NDArray[Any], nodes: Ints, spare: float = 0) -> Dense:
        """A value of each community, for the cells of some nodes: one row, or one for each."""
        values = np.append(by_community, spare).astype(np.float32)
        return values[self.communities[:1] if self.shortlists is None else self.shortlists[nodes]]

    def cells_of(self, table: Dense, nodes: Ints) -> Dense:
        """The cells of some nodes, from a table with a column for every community."""
        if self.shortlists is None:
            return table[nodes]
        return table[nodes[:, None], np.minimum(self.shortlists[nodes], self.count - 1)]

    def sums(self, values: NDArray[Any]) -> Floats:
        """sum_i belief_ic value_i for each community c. A value may be a row."""
        if self.shortlists is None:
            return np.asarray(self.table.T @ values, np.float64)[: self.count]
        n, width = self.table.shape
        arrays = self.table.ravel(), self.shortlists.ravel(), np.arange(n + 1) * width
        return np.asarray(sp.csc_array(arrays, (self.count + 1, n)) @ values, np.float64)[:-1]

    def sums_of_cells(self, cells: Dense) -> Floats:
        """sum_i belief_ic cell_ic for each community c."""
        if self.shortlists is None:
            return np.asarray(np.einsum("ij,ij->j", self.table, cells)[: self.count], np.float64)
        products = (self.table * cells).ravel()
        return np.bincount(self.shortlists.ravel(), products, self.count + 1)[:-1].astype(float)

    def by_community(
        self,
        kernel: Callable[..., None],
        rows: SparseRows,
        given: list[Any],
        columns: int,
        nodes: Ints,
        workers: Workers,
    ) -> Dense:
        """Fill the cells of some nodes by a kernel of `kernels/shortlists.py`."""
        wanted = np.zeros(len(self.table), bool)
        wanted[nodes] = True
        space = np.zeros(columns, np.float32)
        out = np.zeros_like(self.table)
        communities = every(self.count)
        for run in np.array_split(communities, 1 + len(rows.column) // _ENTRIES_PER_RUN):
            workers.monitor.pause()
            kernel(self._cells, run, rows, *given, wanted, space, out.ravel())
        return out

    @cached_property
    def _cells(self) -> SparseRows:
        cells, bounds = members_in_order(self.communities.ravel(), self.count)
        return SparseRows(bounds, cells, self.table.ravel())

    def tally(self, rows: SparseRows, columns: int, workers: Workers) -> Dense:
        """rows.T @ table, among few communities. Only what has changed is added again."""
        width = self.table.shape[1]
        for nodes, changes in self._untallied:
            for tallied_rows, tally in self._tallies.values():
                workers.monitor.pause()
                add_transposed(tallied_rows, nodes, changes.ravel(), tally.ravel(), width)
        self._untallied.clear()
        if id(rows) not in self._tallies:
            assert not self._has_moved, "a first tally is made from the start, not from the table"
            tally = blank(columns, self.count)
            add_by_community(rows, self.start, tally.ravel(), width)
            self._tallies[id(rows)] = rows, tally
        return self._tallies[id(rows)][1]

    def move(self, nodes: Ints, posterior: Dense, step: float, is_free: Flags) -> Ints:
        """Move some nodes' beliefs a step towards the softmax of their log `posterior`.

        Returns the nodes that have moved. The others are settled, or not free.
        """
        changes = np.empty_like(posterior)
        moved = np.empty_like(nodes)
        given = nodes, posterior.ravel(), is_free, step, constants.LEAST_CHANGE
        count = believe(*given, self.table.ravel(), moved, changes.ravel(), posterior.shape[1])
        self._has_moved = True
        if self._tallies:
            self._untallied.append((moved[:count], changes[:count]))
        return moved[:count]

    def likeliest(self, nodes: Ints) -> Ints:
        """The community that each of some nodes believes in most."""
        columns = np.empty_like(nodes)
        likeliest(nodes, self.table.ravel(), columns, self.table.shape[1])
        return columns if self.shortlists is None else self.shortlists[nodes, columns]
