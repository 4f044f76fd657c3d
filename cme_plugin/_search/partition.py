"""A partition of one level that can be improved in place: the Python side of the kernels."""

from collections.abc import Callable

import numpy as np

from cme_plugin._arrays import Ints, compact
from cme_plugin._search.kernels import layout
from cme_plugin._search.kernels.layout import Level, Queue, Rules, Scratch, State, Tables
from cme_plugin._search.kernels.merges import END, Merging, merge_communities
from cme_plugin._search.kernels.moves import move_nodes
from cme_plugin._search.kernels.state import fill_tables, sum_totals
from cme_plugin._search.kernels.tables import has_room
from cme_plugin._search.levels import community_content

_SPARE_SLOTS_PER_ENTRY = 4  # room for tables to grow before they are rebuilt


class Partition:
    """The state and working space for moves on one level.

    `pause` is called between kernel calls, and may raise to stop the search.
    """

    def __init__(self, level: Level, membership: Ints, pause: Callable[[], None]) -> None:
        self.level, self.pause = level, pause
        self.scratch = _scratch(len(membership), level.n_attributes)
        self.state = _state(level, compact(membership))

    @property
    def membership(self) -> Ints:
        """The communities, numbered 0..k-1."""
        return compact(self.state.membership)

    def move_nodes(self, order: Ints, rules: Rules, mode: int) -> float:
        """Give the nodes in `order` their best moves, and return the gain in bits."""
        n = len(self.state.membership)
        queue = Queue(np.empty(n, np.int32), np.zeros(n, bool), np.array([0, len(order)]))
        queue.nodes[: len(order)] = order
        queue.waiting[order] = True
        gain = 0.0
        while queue.ends[1]:
            self.make_room()
            gain += move_nodes(self.level, self.state, self.scratch, rules, queue, mode)
            self.pause()
        return gain

    def merge(self, rules: Rules, fewest: int = 1) -> None:
        """From single nodes, make the best merge while there is one, down to `fewest`."""
        n, row = len(self.state.membership), self.level.n_attributes + 1
        run = Merging(
            keys=np.full(2 * n, np.inf),
            next_member=np.full(n, END, np.int32),
            attributes=np.empty(row, np.int32),
            rates=np.empty(row),
            under_way=np.array([END, END], np.int32),
        )
        while not merge_communities(self.level, self.state, self.scratch, rules, run, fewest):
            self.make_room()
            self.pause()

    def make_room(self) -> None:
        """Rebuild the tables if they have used up their space. Communities keep their numbers."""
        if not has_room(self.level, self.state):
            self.state = _with_tables(self.level, self.state)


def _scratch(n: int, n_attributes: int) -> Scratch:
    row = n_attributes + layout.LANES + 1
    return Scratch(
        flow_to=np.zeros(n),
        candidates=np.empty(n + 3, np.int32),
        terms=np.empty(3 * (n + 2) + layout.LANES),
        spread=np.zeros(n_attributes),
        attributes=np.empty(row, np.int32),
        theirs=np.empty(row),
        ours=np.empty(row),
    )


def _state(level: Level, membership: Ints) -> State:
    n, count = len(membership), int(membership.max()) + 1
    totals = np.zeros((n, layout.COLUMNS))
    sum_totals(level, membership, totals[:count], count == n)
    state = State(
        membership=membership,
        totals=totals,
        exit_sum=totals[:count, layout.EXIT_RATE].sum(keepdims=True),
        free=np.arange(n - 1, -1, -1, dtype=np.int32),
        counts=np.array([n - count, count, 0]),
        tables=Tables(np.empty((0, 4), np.int64), np.empty(0, np.int32), np.empty(0), 0),
    )
    return _with_tables(level, state) if level.n_attributes else state


def _with_tables(level: Level, state: State) -> State:
    membership, entries = state.membership, len(level.content.column)
    n, members = len(membership), np.bincount(membership)
    long_row = 8 * (entries // n + 1)
    place = np.zeros((n, 4), np.int64)
    place[membership, layout.FOUNDER] = np.arange(n)
    rows = community_content(level, membership)
    lengths = np.diff(rows.start)
    needed = np.flatnonzero((members > 1) | (lengths > long_row))
    at_most = int(np.minimum(8 * lengths[needed] + 8, level.n_attributes).sum())
    slots = at_most + _SPARE_SLOTS_PER_ENTRY * entries + 2 * level.n_attributes
    state = state._replace(
        tables=Tables(place, np.empty(slots, np.int32), np.empty(slots), long_row)
    )
    state.counts[layout.N_SLOTS] = 0
    fill_tables(level._replace(content=rows), state, needed)
    return state
