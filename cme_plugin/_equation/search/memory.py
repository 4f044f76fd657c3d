"""What one partition leaves to the next, so that no work is done twice."""

from typing import NamedTuple

import numpy as np

from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._equation.kernels.history import NEVER
from cme_plugin._equation.kernels.layout import History, Tables


class Memory(NamedTuple):
    """Totals, content tables and history, of the communities 0..k-1 and of one level's nodes."""

    totals: Floats | None
    tables: Tables | None
    history: History

    def for_nodes(self, tried: Floats) -> "Memory":
        """The same communities on another level."""
        return self._replace(history=self.history._replace(tried=tried))

    def for_pieces(self, pieces: Ints) -> "Memory":
        """On the level of the pieces. One that is a single node has been tried as that node."""
        sizes = np.bincount(pieces)
        node = np.empty(len(sizes), np.intp)
        node[pieces] = np.arange(len(pieces))
        tried = self.history.tried.take(node, axis=0)
        tried[sizes > 1, 0] = NEVER
        return self.for_nodes(tried)

    def after_splits(self, before: Ints, after: Ints) -> "Memory":
        """Under new numbers. The parts of a community that was split are new."""
        origin = np.empty(after.max() + 1, np.intp)
        origin[after] = before
        is_part, (clock, changed, whole, tried) = np.bincount(origin)[origin] > 1, self.history
        history = History(
            clock + 1, np.where(is_part, clock + 1, changed[origin]), whole[origin], tried
        )
        tables = self.tables
        if tables is not None:
            tables = tables._replace(place=tables.place[origin] * ~is_part[:, None])
        return Memory(None, tables, history)


def blank_memory(n: int) -> Memory:
    """For a level of n nodes that have not been tried."""
    return Memory(
        None, None, History(np.zeros(1), np.zeros(0), np.zeros((0, 2)), np.full((n, 2), NEVER))
    )


def with_room(history: History) -> History:
    """With a row for as many communities as there are nodes."""
    n, count = len(history.tried), len(history.changed)
    changed, whole = np.zeros(n), np.full((n, 2), NEVER)
    changed[:count], whole[:count] = history.changed, history.whole
    return History(history.clock, changed, whole, history.tried)
