"""The loops over a tree of communities.

Community 0 is the whole network, and a parent's number is below its children's. A row of `totals`
has the columns of `layout.py`, but VISITS holds the sum of the children's rates. With S for that
plus the exit rate q, the links cost the sum of f(S) - 2 f(q) over all communities.
"""

from typing import NamedTuple

from cme_plugin._base.arrays import Flags, Floats, Ints
from cme_plugin._base.kernels.jit import entries, helper, kernel, unsigned
from cme_plugin._base.kernels.logarithm import plogp
from cme_plugin._equation.kernels.gains import exit_rate
from cme_plugin._equation.kernels.layout import (
    EXIT_RATE,
    LINK_EXITS,
    SIZE,
    TELEPORTS,
    VISITS,
    Level,
)


class Branches(NamedTuple):
    """A tree over the nodes of a level."""

    home: Ints  # by node: its finest community
    parent: Ints  # by community; -1 for community 0
    totals: Floats


class Flows(NamedTuple):
    """Working space by community. Both flows are all zero between uses."""

    direct: Floats  # between the mover and the community's own nodes
    below: Floats  # and all the nodes below it
    candidates: Ints


@kernel
def sum_branches(level: Level, tree: Branches) -> None:
    """Fill the zeroed totals."""
    home, parent, totals = tree
    for node in range(len(home)):
        own = home[node]
        for column in range(SIZE + 1):
            totals[own, column] += level.totals[node, column]
        for at in entries(level.links.start, node):
            a, b = own, home[unsigned(level.links.column[at])]
            while a != b:
                a, b = (parent[a], b) if a > b else (a, parent[b])
            totals[a, LINK_EXITS] -= level.links.value[at]
    for own in range(len(parent) - 1, 0, -1):
        row, above = totals[own], totals[parent[own]]
        row[EXIT_RATE] = exit_rate(row[LINK_EXITS], row[TELEPORTS], row[SIZE], level.n_original)
        above[VISITS] += row[EXIT_RATE]
        for column in range(LINK_EXITS, SIZE + 1):
            above[column] += row[column]


@kernel
def prune(tree: Branches, is_finest: Flags, keep_top: bool, tie: float, gone: Flags) -> None:
    """Mark the communities that are empty, repeat their parent, or cost more than they save."""
    parent, totals = tree.parent, tree.totals
    for own in range(len(parent) - 1, 0, -1):
        row, above = totals[own], totals[parent[own]]
        if row[SIZE] == 0:
            gone[own] = True
        elif parent[own] > 0 and row[SIZE] == above[SIZE]:
            gone[own], is_finest[parent[own]], above[VISITS] = True, is_finest[own], row[VISITS]
        elif not (is_finest[own] or (keep_top and parent[own] == 0)):
            exits, used = row[EXIT_RATE], above[EXIT_RATE] + above[VISITS]
            kept = plogp(used) + plogp(exits + row[VISITS]) - 2.0 * plogp(exits)
            if plogp(max(0.0, used - exits + row[VISITS])) <= kept + tie:
                gone[own] = True
                above[VISITS] += row[VISITS] - exits


@kernel
def regraft(
    level: Level, tree: Branches, flows: Flows, order: Ints, waiting: Flags, tie: float
) -> float:
    """Move each waiting node to the best home that a neighbour has. Returns the gain in bits."""
    links, total = level.links, 0.0
    for node in order:
        if not waiting[node]:
            continue
        waiting[node], count, home = False, 0, tree.home[node]
        for at in entries(links.start, node):
            other = unsigned(tree.home[unsigned(links.column[at])])
            flows.candidates[unsigned(count)] = other
            count += flows.direct[other] == 0.0
            flows.direct[other] += 2.0 * links.value[at]
        for candidate in flows.candidates[:count]:
            above = candidate
            while above > 0:
                flows.below[above] += flows.direct[candidate]
                above = tree.parent[above]
        best, least = home, -tie
        for candidate in flows.candidates[:count]:
            if candidate != home:
                cost = _move(level, tree, flows, node, candidate, False)
                if cost < least:
                    best, least = candidate, cost
        if best != home:
            total -= _move(level, tree, flows, node, best, True)
            tree.home[node] = best
            for at in entries(links.start, node):
                other = unsigned(links.column[at])
                waiting[other] |= tree.home[other] != best
        for candidate in flows.candidates[:count]:
            flows.direct[candidate], above = 0.0, candidate
            while above > 0:
                flows.below[above], above = 0.0, tree.parent[above]
    return total


@helper
def _move(level: Level, tree: Branches, flows: Flows, node: int, target: int, apply: bool) -> float:
    """What a move costs. It changes the communities on both paths, up to the one they share."""
    mover, totals, cost = level.totals[node], tree.totals, 0.0
    left, joined, lost, gained = tree.home[node], target, -mover[VISITS], mover[VISITS]
    while left != joined:
        leaves = left > joined
        own, sign, change = (left, -1.0, lost) if leaves else (joined, 1.0, gained)
        row = totals[own]
        link_exits = row[LINK_EXITS] + sign * (mover[LINK_EXITS] - flows.below[own])
        teleports, size = row[TELEPORTS] + sign * mover[TELEPORTS], row[SIZE] + sign * mover[SIZE]
        exits, rates = (
            exit_rate(link_exits, teleports, size, level.n_original),
            row[VISITS] + change,
        )
        cost += plogp(max(0.0, exits + rates)) - plogp(max(0.0, row[EXIT_RATE] + row[VISITS]))
        cost -= 2.0 * (plogp(exits) - plogp(row[EXIT_RATE]))
        if leaves:
            left, lost = tree.parent[own], exits - row[EXIT_RATE]
        else:
            joined, gained = tree.parent[own], exits - row[EXIT_RATE]
        if apply:
            row[VISITS], row[LINK_EXITS], row[TELEPORTS] = rates, link_exits, teleports
            row[SIZE], row[EXIT_RATE] = size, exits
    row = totals[left]
    used = max(0.0, row[EXIT_RATE] + row[VISITS])
    if apply:
        row[VISITS] += lost + gained
    return cost + plogp(max(0.0, used + lost + gained)) - plogp(used)
