"""The codelength of one partition, in float64 and with no compilation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cme_plugin._base.arrays import (
    Floats,
    Ints,
    Matrix,
    in_pieces,
    indicator,
    per_entry,
    plogp,
    reduce_rows,
    sums_by,
    with_values,
)
from cme_plugin._equation.flow import Flow


@dataclass(frozen=True)
class Codelength:
    """Bits per step of the walk: `total` is `links` plus `content`."""

    total: float
    links: float
    content: float

    def __float__(self) -> float:
        return self.total


def score(flow: Flow, membership: Ints, seen: Matrix | None = None) -> Codelength:
    """Evaluate the Content Map Equation for communities numbered 0..k-1.

    `seen` is the content summed by community, if the caller has it already.
    """
    n, membership = len(membership), membership.astype(np.int32)
    if n == 0:
        return Codelength(0.0, 0.0, 0.0)
    exits = _exit_rates(flow, membership)
    visits = np.bincount(membership, flow.visit_rates)
    links = (
        plogp(exits.sum(keepdims=True))[0]
        - 2 * plogp(exits).sum()
        - plogp(flow.visit_rates).sum()
        + plogp(exits + visits).sum()
    )
    if seen is None:
        seen = indicator(membership) @ flow.content
    content = flow.options.content_weight * (
        plogp(reduce_rows(seen)).sum() - plogp(seen.data).sum()
    )
    links, content = max(0.0, float(links)), max(0.0, float(content))  # below 0 by rounding only
    return Codelength(links + content, links, content)


def score_tree(flow: Flow, levels: Sequence[Ints], finest: Codelength | None = None) -> Codelength:
    """The hierarchical codelength of nested partitions, coarsest first.

    It is that of the `finest` level, with the tree's codebooks in place of its one index.
    """
    finest = finest or score(flow, levels[-1])
    if len(levels) == 1 or not len(levels[0]):
        return finest
    above, above_exits, index = np.zeros(len(levels[0]), np.int32), np.zeros(1), 0.0
    for depth, level in enumerate(levels):
        exits, parent = _exit_rates(flow, level), np.zeros(level.max() + 1, np.int32)
        parent[level] = above
        books = plogp(above_exits + sums_by(parent, exits)) - plogp(above_exits)
        books -= sums_by(parent, plogp(exits))
        index += books[np.bincount(parent) > min(depth, 1)].sum()  # an only child is no split
        above, above_exits = level, exits
    flat_index = plogp(exits.sum(keepdims=True))[0] - plogp(exits).sum()
    links = max(0.0, float(finest.links + index - flat_index))
    return Codelength(links + finest.content, links, finest.content)


def _exit_rates(flow: Flow, membership: Ints) -> Floats:
    n, sizes = len(membership), np.bincount(membership)
    exits = np.zeros(len(sizes))
    if len(sizes) > 1:
        leaving = np.zeros(n)
        for first, links in in_pieces(flow.weights):
            nodes, flows = slice(first, first + links.shape[0]), flow.along(links.data)
            flows *= per_entry(links, membership[nodes]) != membership.take(links.indices)
            leaving[nodes] = reduce_rows(with_values(links, flows))
        exits += np.bincount(membership, leaving)
        exits += np.bincount(membership, flow.teleports) * (n - sizes) / (n - 1)
    return exits
