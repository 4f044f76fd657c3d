"""A tree of communities over the nodes of a level."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cme_plugin._base.arrays import Flags, Floats, Ints, compact
from cme_plugin._equation.kernels.layout import COLUMNS, Level
from cme_plugin._equation.kernels.trees import Branches, prune, sum_branches


@dataclass(frozen=True)
class Tree:
    """Community 0 is the whole network. A community holds nodes or communities, never both."""

    home: Ints  # by node
    parent: Ints  # by community, and below its number

    @classmethod
    def flat(cls, membership: Ints) -> "Tree":
        """One level of the communities 0..k-1."""
        return cls(
            (membership + 1).astype(np.int32),
            np.r_[-1, np.zeros(membership.max() + 1)].astype(np.int32),
        )

    @classmethod
    def tidied(cls, home: Ints, parent: Ints) -> "Tree":
        """From communities in any order. Those with no node below them are dropped."""
        is_used, front = np.zeros(len(parent), bool), home
        while len(front):
            is_used[front] = True
            front = np.flatnonzero(np.bincount(parent[front] + 1)[1:])
        order = np.argsort(_depths(parent), kind="stable")
        order = order[is_used[order]]
        number = np.full(len(parent) + 1, -1, np.int32)
        number[order] = np.arange(len(order))
        return cls(number[home], number[parent[order]])

    @cached_property
    def is_finest(self) -> Flags:
        """Which communities hold nodes."""
        return np.bincount(self.home, minlength=len(self.parent)) > 0

    @cached_property
    def heights(self) -> Ints:
        """How many levels of communities are below each."""
        heights, front = np.zeros(len(self.parent), np.int32), np.flatnonzero(self.is_finest)
        while len(front := np.flatnonzero(np.bincount(self.parent[front] + 1)[1:])):
            heights[front] = heights.max() + 1
        return heights

    def levels(self) -> list[Ints]:
        """A partition for each depth, coarsest first. A community that is not split repeats."""
        depths, above, levels = _depths(self.parent), np.arange(len(self.parent)), []
        for depth in range(int(depths.max()), 0, -1):
            above = np.where(depths[above] > depth, self.parent[above], above)
            levels.append(compact(above[self.home]))
        return levels[::-1]

    def totals(self, level: Level) -> Floats:
        """The rows that `kernels/trees.py` describes."""
        totals = np.zeros((len(self.parent), COLUMNS))
        sum_branches(level, Branches(self.home, self.parent, totals))
        return totals

    def pruned(self, level: Level, keep_top: bool, tie: float) -> "Tree":
        """Without the communities that do not shorten the code. The finest partition stays."""
        gone, branches = (
            np.zeros(len(self.parent), bool),
            Branches(self.home, self.parent, self.totals(level)),
        )
        prune(branches, self.is_finest.copy(), keep_top, tie, gone)
        if not gone.any():
            return self
        heir = np.arange(len(gone))
        while gone[heir].any():
            heir = np.where(gone[heir], self.parent[heir], heir)
        return Tree.tidied(heir[self.home], np.r_[-1, heir[self.parent[1:]]])


def _depths(parent: Ints) -> Ints:
    depths, above = np.zeros(len(parent), np.int32), parent
    while (has_more := above >= 0).any():
        depths += has_more
        above = np.where(has_more, parent[above], -1)
    return depths
