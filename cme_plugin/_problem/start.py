"""`initial` and `fixed`: where a search starts, and which nodes must stay there."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass

import numpy as np

from cme_plugin._base.arrays import Ints, compact
from cme_plugin._problem.options import Options
from cme_plugin._problem.partitions import Communities, read_fixed, read_partition
from cme_plugin._read.nodes import Nodes


@dataclass(frozen=True)
class Start:
    """The two arguments, with nodes as positions."""

    initial: Ints  # each node's community, or -1 if it was left out
    fixed: Ints  # the fixed nodes, sorted
    is_given: bool

    @property
    def fixed_sizes(self) -> Ints:
        """The number of nodes in each fixed group."""
        return np.bincount(compact(self.initial[self.fixed]))

    def of_fixed_nodes(self) -> "Start":
        """The start without the nodes that are free to move."""
        initial = np.full(len(self.initial), -1)
        initial[self.fixed] = compact(self.initial[self.fixed])
        return Start(initial, self.fixed, is_given=len(self.fixed) > 0)

    def allowed_counts(self, min_size: int) -> range:
        """The numbers of communities that keep the fixed groups apart, and meet `min_size`."""
        sizes = self.fixed_sizes
        spare_nodes = len(self.initial) - int(np.maximum(sizes, min_size).sum())
        most = len(sizes) + spare_nodes // min_size
        return range(max(1, len(sizes)), most + 1)


def no_start(n_nodes: int) -> Start:
    """The start of a call without `initial`."""
    return Start(np.full(n_nodes, -1), np.zeros(0, np.int64), is_given=False)


def read_start(
    initial: Communities | None, fixed: Iterable[Hashable] | None, nodes: Nodes
) -> Start:
    """Find the nodes that the two arguments name."""
    if initial is None:
        return no_start(len(nodes))
    membership = read_partition(initial, nodes, "initial", partial=True)
    if fixed is None:
        return Start(membership, np.zeros(0, np.int64), is_given=True)
    return Start(membership, np.unique(read_fixed(fixed, nodes, membership)), is_given=True)


def check_feasible(options: Options, start: Start) -> None:
    """Refuse a count, a least size and fixed groups that no partition can meet."""
    n = len(start.initial)
    groups = len(start.fixed_sizes)
    count = options.given_count
    min_size = options.min_size
    if count is not None and count > n:
        raise ValueError(f"n_communities is {count}, but the graph has {n} nodes; ask for fewer")
    if min_size > n > 0:
        raise ValueError(f"min_size is {min_size}, but the graph has {n} nodes; ask for less")
    if count is not None and count * min_size > n:
        raise ValueError(
            f"n_communities={count} with min_size={min_size} needs {count * min_size} nodes, "
            f"and the graph has {n}; lower one of them"
        )
    if count is not None and count < groups:
        raise ValueError(
            f"fixed keeps {groups} groups apart, but n_communities is {count}; "
            "raise it, or fix fewer nodes"
        )
    other_communities = 0 if count is None else count - groups
    needed = np.maximum(start.fixed_sizes, min_size).sum() + other_communities * min_size
    if needed > n:
        raise ValueError(
            f"the {groups} groups in fixed, with n_communities={options.n_communities} and "
            f"min_size={min_size}, need {needed} nodes, and the graph has {n}; "
            "ask for less, or fix fewer nodes"
        )
