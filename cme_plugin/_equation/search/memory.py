"""What one partition leaves to the next, so that no work is done twice."""

from typing import NamedTuple

import numpy as np

from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._equation.kernels.history import NEVER
from cme_plugin._equation.kernels.layout import TIME, ContentTables, History


class Memory(NamedTuple):
    """Totals, content tables and history, of the communities 0..k-1 and of one level's nodes."""

    totals: Floats | None
    tables: ContentTables | None
    history: History

    def for_nodes(self, node_tries: Floats) -> "Memory":
        """The memory of these communities on another level, whose nodes have these tries."""
        return self._replace(history=self.history._replace(node_tries=node_tries))

    def for_pieces(self, pieces: Ints) -> "Memory":
        """The memory on the level of the pieces. A piece of one node keeps that node's try."""
        sizes = np.bincount(pieces)
        member = np.empty(len(sizes), np.intp)
        member[pieces] = np.arange(len(pieces))
        tries = self.history.node_tries.take(member, axis=0)
        tries[sizes > 1, TIME] = NEVER
        return self.for_nodes(tries)

    def after_splits(self, before: Ints, after: Ints) -> "Memory":
        """The memory for the membership `after`. The parts of a split community count as new."""
        origin = np.empty(after.max() + 1, np.intp)
        origin[after] = before
        is_part = np.bincount(origin)[origin] > 1
        now = self.history.clock + 1
        history = self.history._replace(
            clock=now,
            changed=np.where(is_part, now, self.history.changed[origin]),
            community_tries=self.history.community_tries[origin],
        )
        tables = self.tables
        if tables is not None:
            headers = tables.headers[origin]
            headers[is_part] = 0  # no table
            tables = tables._replace(headers=headers)
        return Memory(None, tables, history)


def blank_memory(n: int) -> Memory:
    """The memory of a level of n nodes that have not been tried."""
    history = History(
        clock=np.zeros(1),
        changed=np.zeros(0),
        community_tries=_no_tries(0),
        node_tries=_no_tries(n),
    )
    return Memory(None, None, history)


def with_room(history: History) -> History:
    """Extend a history to as many communities as there are nodes."""
    n = len(history.node_tries)
    count = len(history.changed)
    changed = np.zeros(n)
    changed[:count] = history.changed
    community_tries = _no_tries(n)
    community_tries[:count] = history.community_tries
    return History(history.clock, changed, community_tries, history.node_tries)


def _no_tries(count: int) -> Floats:
    return np.full((count, 2), NEVER)
