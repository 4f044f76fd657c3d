"""Swapping the ends of links, and moving nodes for modularity."""

from typing import NamedTuple

from cme_plugin._base.arrays import Flags, Floats, Ints
from cme_plugin._base.kernels.jit import entries, helper, kernel, unsigned

_LEAST_GAIN = 1e-9  # of a node's strength, so that rounding alone moves nothing


class Ends(NamedTuple):
    """The link ends of a simple graph, sorted by their nodes."""

    start: Ints  # by node
    node: Ints
    neighbour: Ints
    partner: Ints  # the other end of the same link


class ModularityState(NamedTuple):
    """A partition, and working space to improve it."""

    membership: Ints
    volumes: Floats  # by community: the sum of its nodes' strengths
    weight_to: Floats  # by community, from the node at hand; all zero between uses
    candidates: Ints  # the communities that the node at hand has links to
    waiting: Flags  # by node: whether a neighbour has moved since it was last tried


@kernel
def swap_ends(ends: Ends, firsts: Ints, seconds: Ints) -> None:
    """Let each pair of ends trade partners, unless that makes a loop or a second link.

    The links u-v and x-y become u-y and x-v.
    """
    for at in range(len(firsts)):
        end_u, end_x = firsts[at], seconds[at]
        u, v = ends.node[end_u], ends.neighbour[end_u]
        x, y = ends.node[end_x], ends.neighbour[end_x]
        if u == y or x == v or _linked(ends, u, y) or _linked(ends, x, v):
            continue
        end_v, end_y = ends.partner[end_u], ends.partner[end_x]
        ends.partner[end_u], ends.partner[end_x] = end_y, end_v
        ends.partner[end_v], ends.partner[end_y] = end_x, end_u
        ends.neighbour[end_u], ends.neighbour[end_x] = y, v
        ends.neighbour[end_v], ends.neighbour[end_y] = x, u


@helper
def _linked(ends: Ends, node: int, other: int) -> bool:
    """Whether two nodes are linked. It reads the shorter of their rows, without branching."""
    if ends.start[node + 1] - ends.start[node] > ends.start[other + 1] - ends.start[other]:
        node, other = other, node
    found = False
    for at in entries(ends.start, node):
        found |= ends.neighbour[at] == other
    return found


@kernel
def move_for_modularity(
    start: Ints,
    neighbour: Ints,
    weight: Floats,
    strengths: Floats,
    partition: ModularityState,
    order: Ints,
) -> int:
    """Give each waiting node its best move, and count the moves.

    The weights sum to 1, and `strengths` are their sums by node. A node of strength s gains
    w_c - s v_c in community c, with w_c its weight to c and v_c the volume of c without it.
    """
    membership, volumes, weight_to, candidates, waiting = partition
    moves = 0
    for node in order:
        if not waiting[node]:
            continue
        home = membership[node]
        strength = strengths[node]

        # Booleans serve as numbers here, which keeps branches out of the hottest loop.
        n_candidates = 0
        for at in entries(start, node):
            community = membership[unsigned(neighbour[at])]
            candidates[unsigned(n_candidates)] = community
            n_candidates += weight_to[unsigned(community)] == 0.0  # keep it if it is new
            weight_to[unsigned(community)] += weight[at] * (neighbour[at] != node)  # but no loop

        volumes[home] -= strength
        best = home
        best_gain = weight_to[home] - strength * volumes[home] + _LEAST_GAIN * strength
        for community in candidates[:n_candidates]:
            gain = weight_to[unsigned(community)] - strength * volumes[unsigned(community)]
            if gain > best_gain:
                best, best_gain = community, gain
            weight_to[unsigned(community)] = 0.0
        volumes[best] += strength
        membership[node] = best
        waiting[node] = False

        if best != home:
            moves += 1
            for at in entries(start, node):
                other = unsigned(neighbour[at])
                waiting[other] |= membership[other] != best
    return moves
