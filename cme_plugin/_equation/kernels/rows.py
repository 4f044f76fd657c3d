"""Loops over the rows of a level: their entropy, and the links inside communities."""

from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._base.kernels.jit import entries, kernel, unsigned
from cme_plugin._base.kernels.logarithm import summed_plogp
from cme_plugin._base.kernels.rows import SparseRows


@kernel
def sum_plogp(rows: SparseRows, sums: Floats) -> None:
    """Each row's sum of f."""
    for row in range(len(sums)):
        sums[row] = summed_plogp(rows.value[rows.start[row] : rows.start[row + 1]])


@kernel
def inner_links(links: SparseRows, membership: Ints, result: SparseRows) -> None:
    """Keep the links whose ends share a community."""
    count = 0
    for node in range(len(membership)):
        community = membership[node]
        for at in entries(links.start, node):
            other = links.column[at]
            to = unsigned(count)
            result.column[to], result.value[to] = other, links.value[at]
            count += membership[unsigned(other)] == community  # branch-free
        result.start[node + 1] = count


@kernel
def join_parts(links: SparseRows, membership: Ints, parts: Ints) -> None:
    """Label each node by the lowest node that it reaches inside its community.

    This is union-find with path halving. `parts` must come with every node as its own root.
    """
    for node in range(len(membership)):
        root = node
        for at in entries(links.start, node):
            other = links.column[at]
            inside = (other < node) & (membership[unsigned(other)] == membership[node])
            if inside & (parts[unsigned(other)] != root):
                while parts[other] != other:
                    parts[other] = parts[parts[other]]
                    other = parts[other]
                parts[max(root, other)] = min(root, other)
                root = min(root, other)
    for node in range(len(parts)):
        parts[node] = parts[parts[node]]
