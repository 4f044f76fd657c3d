"""Giving nodes that have a place on a tree's top level their places on the finer ones."""

from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Ints, Matrix, compact, indicator, largest_columns, per_entry
from cme_plugin._base.monitor import Monitor
from cme_plugin._equation.scale.unvisited import best_fit
from cme_plugin._problem.problem import Problem


def unlinked_nodes(problem: Problem) -> Ints:
    """The nodes with no link in either direction."""
    links = problem.network.adjacency
    degrees = np.diff(links.indptr) + np.bincount(links.indices, minlength=links.shape[0])
    return np.flatnonzero(degrees == 0)


def with_unlinked_joined(problem: Problem, levels: list[Ints], monitor: Monitor) -> list[Ints]:
    """A tree in which nodes without links join finer communities, where each was one of its own."""
    unlinked = unlinked_nodes(problem)
    if not len(unlinked) or len(levels) == 1:
        return levels
    top, *finer = (level.copy() for level in levels)
    for level in finer:
        level[unlinked] = -1
    joined = [top, *map(compact, join_finer(problem, top, finer, monitor))]
    return [top] + [fine for coarse, fine in pairwise(joined) if fine.max() > coarse.max()]


def join_finer(problem: Problem, top: Ints, finer: list[Ints], monitor: Monitor) -> list[Ints]:
    """Give each node with -1 a finest community within its top one, and all that lie between.

    It follows its links if it has any there, and else its content. Where a top community has no
    finer ones yet, its nodes get a new number on each level, after all that are in use.
    """
    finest = followed(_links_within(problem.network.adjacency, top), finer[-1])
    sizes = np.bincount(top)
    members_of = np.split(np.argsort(top, kind="stable"), np.cumsum(sizes)[:-1])
    for community in np.unique(top[finest < 0]):
        members = members_of[community]
        is_placed = finest[members] >= 0
        if is_placed.any():
            parts, own = np.unique(finest[members], return_inverse=True)  # parts[0] is the -1
            best, _ = best_fit(monitor, problem.content.shares[members], own - 1)
            finest[members[~is_placed]] = parts[best + 1]
        else:
            finest[members] = finest.max() + 1
    return [above(level, finest) for level in finer]


def above(level: Ints, finest: Ints) -> Ints:
    """Give each node with -1 on a level the place of the others in its finest community.

    A finest community in which none has a place gets a new number.
    """
    parent = np.full(finest.max() + 1, -1)
    is_placed = level >= 0
    parent[finest[is_placed]] = level[is_placed]
    orphans = np.unique(finest[parent[finest] < 0])
    parent[orphans] = level.max() + 1 + np.arange(len(orphans))
    return np.asarray(parent[finest])


def followed(links: Matrix, membership: Ints) -> Ints:
    """Give each node with -1 the community of most of its links, spreading outwards in rounds.

    The links are symmetric. Nodes that no round reaches keep their -1.
    """
    membership = membership.copy()
    while len(waiting := np.flatnonzero(membership < 0)):
        votes = sp.csr_array((links[waiting] @ indicator(membership + 1).T)[:, 1:])
        is_reached = np.diff(votes.indptr) > 0
        if not is_reached.any():
            break
        membership[waiting[is_reached]] = largest_columns(votes)[is_reached]
    return membership


def _links_within(links: Matrix, top: Ints) -> Matrix:
    """The links inside the top communities, without their directions."""
    inside = links.copy()
    inside.data[per_entry(links, top) != top[links.indices]] = 0
    return sp.csr_array(inside + inside.T)
