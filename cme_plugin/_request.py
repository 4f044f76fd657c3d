"""What the user asks of a partition: its count, its least size, and where some nodes are."""

from dataclasses import dataclass

import numpy as np

from cme_plugin._arrays import Ints, compact
from cme_plugin._options import Count


@dataclass(frozen=True)
class Request:
    """The options that both models must meet, with nodes as positions."""

    count: Count
    min_size: int
    initial: Ints  # each node's community in `initial`, or -1
    fixed: Ints  # sorted
    has_initial: bool

    @property
    def fixed_sizes(self) -> Ints:
        """The number of nodes in each fixed group."""
        return np.bincount(compact(self.initial[self.fixed]))

    @property
    def counts(self) -> range:
        """The numbers of communities that `min_size` and `fixed` allow."""
        sizes = self.fixed_sizes
        free = len(self.initial) - int(np.maximum(sizes, self.min_size).sum())
        return range(max(1, len(sizes)), len(sizes) + free // self.min_size + 1)

    def check(self) -> None:
        """Refuse options that no partition can meet."""
        n, groups, min_size = len(self.initial), len(self.fixed_sizes), self.min_size
        count = None if self.count == "auto" else self.count
        if count is not None and count > n:
            raise ValueError(
                f"n_communities is {count}, but the graph has {n} nodes; ask for fewer"
            )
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
        others = (count or groups) - groups
        needed = np.maximum(self.fixed_sizes, min_size).sum() + others * min_size
        if needed > n:
            raise ValueError(
                f"the {groups} groups in fixed, with n_communities={self.count} and "
                f"min_size={min_size}, need {needed} nodes, and the graph has {n}; "
                "ask for less, or fix fewer nodes"
            )
