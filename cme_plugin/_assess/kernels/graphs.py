"""Swapping the ends of links, and moving nodes for modularity."""

from typing import NamedTuple

from cme_plugin._base.arrays import Flags, Floats, Ints
from cme_plugin._base.kernels.jit import entries, helper, kernel, unsigned


class Ends(NamedTuple):
    """The link ends of a simple graph, sorted by their nodes."""

    start: Ints  # by node
    node: Ints
    neighbour: Ints
    partner: Ints  # the other end of the same link


class Groups(NamedTuple):
    """A partition, and working space to improve it."""

    membership: Ints
    volumes: Floats  # by group
    weight_to: Floats  # by group; all zero between uses
    near: Ints
    waiting: Flags  # by node: whether a neighbour has moved since it was last tried


@kernel
def swap_ends(ends: Ends, firsts: Ints, seconds: Ints) -> None:
    """Let each pair of ends trade partners, unless that makes a loop or a second link."""
    for at in range(len(firsts)):
        i, j = firsts[at], seconds[at]
        a, b, c, d = ends.node[i], ends.neighbour[i], ends.node[j], ends.neighbour[j]
        if a != d and c != b and not _linked(ends, a, d) and not _linked(ends, c, b):
            of_i, of_j = ends.partner[i], ends.partner[j]
            ends.partner[i], ends.partner[j] = of_j, of_i
            ends.partner[of_i], ends.partner[of_j] = j, i
            ends.neighbour[i], ends.neighbour[j] = d, b
            ends.neighbour[of_i], ends.neighbour[of_j] = c, a


@helper
def _linked(ends: Ends, a: int, b: int) -> bool:
    if ends.start[a + 1] - ends.start[a] > ends.start[b + 1] - ends.start[b]:
        a, b = b, a
    found = False
    for at in entries(ends.start, a):
        found |= ends.neighbour[at] == b
    return found


@kernel
def move_for_modularity(
    start: Ints, neighbour: Ints, weight: Floats, shares: Floats, groups: Groups, order: Ints
) -> int:
    """Give each waiting node its best move, and count the moves.

    The weights sum to 1, and `shares` are their sums by node.
    """
    membership, volumes, weight_to, near, waiting = groups
    moves = 0
    for node in order:
        if not waiting[node]:
            continue
        home, share, count = membership[node], shares[node], 0
        for at in entries(start, node):
            group = near[unsigned(count)] = membership[unsigned(neighbour[at])]
            count += weight_to[unsigned(group)] == 0.0
            weight_to[unsigned(group)] += weight[at] * (neighbour[at] != node)
        volumes[home] -= share
        best, most = home, weight_to[home] - share * volumes[home] + 1e-9 * share
        for group in near[:count]:
            gain = weight_to[unsigned(group)] - share * volumes[unsigned(group)]
            if gain > most:
                best, most = group, gain
            weight_to[unsigned(group)] = 0.0
        volumes[best] += share
        membership[node], waiting[node] = best, False
        if best != home:
            moves += 1
            for at in entries(start, node):
                other = unsigned(neighbour[at])
                waiting[other] |= membership[other] != best
    return moves
