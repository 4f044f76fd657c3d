"""Levels: the network as the kernels see it, and its coarser versions."""

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import (
    Flags,
    Floats,
    Ints,
    compact,
    plogp,
    reduce_rows,
    sums_by,
    with_values,
    without_unused_columns,
)
from cme_plugin._base.kernels.rows import SparseRows, reorder_rows
from cme_plugin._base.rows import as_rows, blank_rows, summed_by_group, trimmed
from cme_plugin._equation.flow import Flow
from cme_plugin._equation.kernels import layout
from cme_plugin._equation.kernels.layout import Level
from cme_plugin._equation.kernels.rows import inner_links, join_parts, sum_plogp
from cme_plugin._equation.kernels.state import sum_totals

_NONE = np.empty(0, np.int32)


def first_level(flow: Flow) -> Level:
    """The level whose nodes are the network's own."""
    n = len(flow.visit_rates)
    links = with_values(flow.weights, flow.along(flow.weights.data))
    totals = np.zeros((n, layout.COLUMNS))
    totals[:, layout.VISITS] = flow.visit_rates
    totals[:, layout.LINK_EXITS] = reduce_rows(links)
    totals[:, layout.TELEPORTS] = flow.teleports
    totals[:, layout.SIZE] = 1
    totals[:, layout.CONTENT] = reduce_rows(flow.content)
    links = sp.csr_array((links + links.T) / 2) if flow.directed else links
    content = flow.content
    if content.shape[1] > content.nnz:
        content = without_unused_columns(content)
    if not flow.options.content_weight:
        content = sp.csr_array((n, 0))
    rows = as_rows(links), as_rows(content)
    return Level(totals, *rows, content.shape[1], n, _NONE, np.zeros(1), _NONE)


def links_only(level: Level) -> Level:
    """The same level with no content."""
    nothing = SparseRows(
        np.zeros(len(level.totals) + 1, np.int64), np.empty(0, np.int32), np.empty(0)
    )
    return level._replace(content=nothing, n_attributes=0)


def alone(level: Level) -> Ints:
    """The partition with every node on its own."""
    return np.arange(len(level.totals), dtype=np.int32)


def unvisited_alone(level: Level, membership: Ints) -> Ints:
    """Set apart the nodes that the walk never visits, unless fixed. The code stays the same."""
    return compact(np.where(unvisited(level), membership.max() + 1 + alone(level), membership))


def unvisited(level: Level) -> Flags:
    """The nodes that the walk never visits, and that are not fixed."""
    return np.asarray((level.totals[:, layout.VISITS] == 0) & (level.totals[:, layout.PINS] == 0))


def visited_only(level: Level) -> Level:
    """Drop the `unvisited` nodes, whose rows are empty."""
    kept = ~unvisited(level)
    if kept.all():
        return level
    rows, renamed = np.r_[kept, True], np.cumsum(kept, dtype=np.int32) - 1
    links = SparseRows(level.links.start[rows], renamed[level.links.column], level.links.value)
    content = level.content._replace(start=level.content.start[rows])
    return level._replace(totals=level.totals[kept], links=links, content=content)


def aggregate(level: Level, membership: Ints) -> Level:
    """Make each of the communities 0..k-1 one node. The codelength stays the same."""
    totals = np.zeros((int(membership.max()) + 1, layout.COLUMNS))
    loops = np.zeros(len(totals))
    links = summed_by_group(level.links, alone(level), membership, membership, len(totals), loops)
    totals[:, layout.LINK_EXITS] = -loops
    sum_totals(level, membership, totals, True)
    content = community_content(level, membership)
    parent = parents_of(level, membership) if len(level.parent) else level.parent
    return level._replace(totals=totals, links=links, content=content, parent=parent)


def reordered(level: Level, order: Ints) -> tuple[Level, Ints]:
    """The level with its nodes in another order, and each node's new number."""
    number, sides = np.empty_like(order), []
    number[order] = alone(level)
    for rows, rename in ((level.links, number), (level.content, _NONE)):
        sides.append(blank_rows(len(order), len(rows.column)))
        reorder_rows(rows, order, rename, sides[-1])
    return level._replace(
        totals=level.totals.take(order, 0), links=sides[0], content=sides[1]
    ), number


def parents_of(level: Level, membership: Ints) -> Ints:
    """The parent that each of the communities 0..k-1 is in."""
    parent = np.zeros(int(membership.max()) + 1, np.int32)
    if len(level.parent):
        parent[membership] = level.parent
    return parent


def index_rates(level: Level, membership: Ints, exits: Floats) -> Floats:
    """How often each parent's index codebook is used, given the communities' exit rates."""
    if not len(level.parent):
        return np.asarray(exits.sum(keepdims=True))
    return level.outside + sums_by(parents_of(level, membership), exits, len(level.outside))


def community_totals(level: Level, membership: Ints) -> Floats:
    """A row of totals for each of the communities 0..k-1."""
    totals = np.zeros((int(membership.max()) + 1, layout.COLUMNS))
    sum_totals(level, membership, totals, len(totals) == len(membership))
    return totals


def community_content(level: Level, membership: Ints) -> SparseRows:
    """A row of content rates for each of the communities 0..k-1."""
    if np.array_equal(membership, alone(level)):
        return level.content
    return content_of_groups(level, alone(level), membership)


def content_of_groups(level: Level, nodes: Ints, groups: Ints) -> SparseRows:
    """A row of content rates for each of the groups 0..k-1 that some nodes are in."""
    return summed_by_group(level.content, nodes, groups, _NONE, level.n_attributes, np.empty(0))


def within(level: Level, membership: Ints) -> Level:
    """Drop the links between communities, so that no move crosses them. Totals are kept."""
    links = blank_rows(len(membership), len(level.links.column))
    inner_links(level.links, membership, links)
    return level._replace(links=trimmed(links))


def connected_parts(level: Level, membership: Ints) -> Ints:
    """Split each community into its connected parts."""
    join_parts(level.links, membership, parts := alone(level))
    return compact(parts)


def community_costs(level: Level, membership: Ints, content_weight: float) -> tuple[Floats, Floats]:
    """Each community's own part of the codelength, and its exit rate."""
    totals = community_totals(level, membership)
    costs = totals[:, layout.LINK_TERM].copy()
    if level.n_attributes:
        sum_plogp(community_content(level, membership), entries := np.empty(len(totals)))
        costs += content_weight * (plogp(totals[:, layout.CONTENT]) - entries)
    return costs, totals[:, layout.EXIT_RATE]


def cost(level: Level, membership: Ints, content_weight: float) -> float:
    """The codelength, less the entropy of the visit rates, which no partition changes."""
    costs, exits = community_costs(level, membership, content_weight)
    return float(costs.sum() + plogp(index_rates(level, membership, exits)).sum())
