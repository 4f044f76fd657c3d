"""Trees of communities, as users give them: partitions that nest, coarsest first."""

from itertools import pairwise
from typing import Any

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._base.values import as_array
from cme_plugin._problem.partitions import read_partition, result_in
from cme_plugin._read.nodes import Nodes
from cme_plugin._read.objects.frames import as_frame


def listed_levels(given: Any) -> list[Any]:
    """The partitions of a result, a list, or a frame with a column for each."""
    if (frame := as_frame(given)) is not None:
        return [frame.series(j) for j in range(len(frame.names))]
    result = result_in(given)
    if result is not None:
        return list(result.levels)
    given = as_array(given)
    if not isinstance(given, list | tuple | np.ndarray) or not len(given):
        raise TypeError("a tree is a list of partitions, coarsest first, or a hierarchical result")
    return list(given)


def read_levels(given: Any, nodes: Nodes) -> list[Ints]:
    """Each node's community on each level."""
    levels = [
        read_partition(level, nodes, f"level {i}")
        for i, level in enumerate(listed_levels(given), 1)
    ]
    if fault := not_nested(levels, nodes):
        raise ValueError(f"{fault}; list the coarsest level first, and let each nest in the last")
    return levels


def not_nested(levels: list[Ints], nodes: Nodes) -> str | None:
    """What keeps partitions from being a tree, if anything does."""
    for i, (coarse, fine) in enumerate(pairwise(levels), 1):
        _, first_members = np.unique(fine, return_index=True)
        first_member = first_members[fine]  # of each node's fine community
        is_split = coarse != coarse[first_member]
        if is_split.any():
            node = int(is_split.argmax())
            pair = f"{nodes.show(int(first_member[node]))} and {nodes.show(node)}"
            return f"the nodes {pair} are together on level {i + 1}, but apart on level {i}"
    return None
