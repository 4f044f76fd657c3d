"""Bringing a partition to a number of communities and a least size, at little cost in bits."""

import numpy as np

from cme_plugin._base.arrays import Floats, Ints, compact, largest_columns, sums_by
from cme_plugin._base.rows import as_matrix
from cme_plugin._equation.kernels.layout import PINS, SIZE, VISITS, Level
from cme_plugin._equation.search.levels import (
    aggregate,
    alone,
    community_content,
    links_only,
    membership_of_pieces,
    within,
)
from cme_plugin._equation.search.pieces import linked_pieces
from cme_plugin._equation.search.trial import Trial

_PAIRS = 100_000  # unlinked pairs tried in one pass: all of them up to 316 communities
_LEAST_REACH = 16  # unlinked communities tried on each side, however many there are
_FEW_PIECES = 300  # up to here, merging them is quick
_HUB = 1000  # links


def sizes(level: Level, membership: Ints) -> Floats:
    """The number of original nodes in each community."""
    return sums_by(membership, level.totals[:, SIZE])


def resize(trial: Trial, level: Level, membership: Ints, count: int | None, min_size: int) -> Ints:
    """Merge the small communities, then merge or split to `count`, then fill up what is short."""
    if count == 1:
        return np.zeros_like(membership)
    if min_size > 1:
        membership = _merged(trial, level, membership, count or 1, min_size)
    if count is not None:
        if membership.max() + 1 < count:
            membership = _split(trial, level, membership, count, min_size)
        membership = _merged(trial, level, membership, count, 1)
    return fill(level, membership, min_size)


def _split(trial: Trial, level: Level, membership: Ints, count: int, min_size: int) -> Ints:
    """Cut the communities into pieces, and merge pieces of one community down to `count`."""
    pieces = _pieces_to_merge(trial, level, membership, count)
    if min_size > 1:
        pieces = _merged(trial, level, pieces, count, min_size)
    coarse = aggregate(within(level, membership), pieces)
    partition = trial.partition(coarse, alone(coarse))
    partition.merge(trial.setup.rules._replace(forced=True), count)
    return partition.membership[pieces]


def _pieces_to_merge(trial: Trial, level: Level, membership: Ints, count: int) -> Ints:
    """At least `count` pieces of the communities, but not so many that merging them is slow."""
    pieces = linked_pieces(trial, level, membership)
    if pieces.max() + 1 < count:
        return _smallest_pieces(level, membership, count)
    while (n_pieces := int(pieces.max()) + 1) > max(_FEW_PIECES, 8 * count):
        of_piece = membership_of_pieces(pieces, membership)
        larger = linked_pieces(trial, aggregate(links_only(level), pieces), of_piece)
        n_larger = larger.max() + 1
        if n_larger < 2 * count or n_larger >= 0.8 * n_pieces:  # too coarse, or hardly any progress
            break
        pieces = larger[pieces]
    return pieces


def _smallest_pieces(level: Level, membership: Ints, count: int) -> Ints:
    """Single nodes or, if the network has a hub, batches of nodes with the same first neighbour.

    Each merge with a hub reads all its links, so merging single nodes would take quadratic time.
    """
    links = level.links
    n = len(membership)
    batches = max(_HUB // 2, 4 * count)
    if np.diff(links.start).max() <= _HUB or n <= 2 * batches:
        return alone(level)
    first_neighbour = links.column.take(links.start[:-1], mode="clip")
    order = np.lexsort((first_neighbour, membership))
    pieces = np.empty(n, np.int32)
    pieces[order] = np.arange(n) * batches // n + membership[order]
    return compact(pieces)


def _merged(trial: Trial, level: Level, membership: Ints, fewest: int, min_size: int) -> Ints:
    """Make the cheapest merge, down to `fewest` communities or until none is below `min_size`.

    Among many communities, each tries its neighbours and the few that are next to it when all
    are sorted by their commonest attribute.
    """
    while (count := int(membership.max()) + 1) > fewest:
        if min_size > 1 and sizes(level, membership).min() >= min_size:
            break
        if level.n_attributes:
            content = as_matrix(community_content(level, membership), level.n_attributes)
            order = np.argsort(largest_columns(content), kind="stable")
            membership = np.argsort(order).astype(np.int32)[membership]
        coarse = aggregate(level, membership)
        reach = max(_LEAST_REACH, _PAIRS // count)
        rules = trial.setup.rules._replace(forced=True, reach=reach, min_size=min_size)
        partition = trial.partition(coarse, alone(coarse))
        # If some pairs are out of reach, go only half way before sorting again.
        partition.merge(rules, fewest if reach >= count else max(fewest, count // 2))
        membership = partition.membership[membership]
        if membership.max() + 1 == count:  # what is left is pinned apart
            break
    return membership


def fill(level: Level, membership: Ints, min_size: int) -> Ints:
    """Grow each community that is too small with nodes that others can spare.

    It takes its neighbours first, and then the least visited nodes, which cost least to move.
    """
    size = sizes(level, membership)
    membership = membership.copy()
    if size.min() >= min_size:
        return membership
    links = level.links
    movable = level.totals[:, PINS] == 0
    least_visited = iter(np.argsort(level.totals[:, VISITS], kind="stable").tolist())
    members = np.split(np.argsort(membership), np.cumsum(np.bincount(membership)))
    for short in np.flatnonzero(size < min_size):
        frontier = members[short].tolist()
        neighbours: list[int] = []
        while size[short] < min_size:
            while frontier and not neighbours:
                member = frontier.pop(0)
                row = slice(links.start[member], links.start[member + 1])
                strongest_last = np.argsort(links.value[row])
                neighbours = links.column[row][strongest_last].tolist()
            node = neighbours.pop() if neighbours else next(least_visited, None)
            if node is None:  # the free nodes are tied up in communities that must give way
                return fill(level, _without_smallest(level, membership), min_size)
            if movable[node] and size[membership[node]] > min_size:
                size[membership[node]] -= 1
                size[short] += 1
                membership[node] = short
                frontier.append(node)
    return membership


def _without_smallest(level: Level, membership: Ints) -> Ints:
    """Put the smallest community that has no pin into the smallest of the others."""
    order = np.argsort(sizes(level, membership), kind="stable")
    pins = np.bincount(membership, level.totals[:, PINS])
    dissolved = order[pins[order] == 0][0]
    receiver = order[order != dissolved][0]
    return compact(np.where(membership == dissolved, receiver, membership))
