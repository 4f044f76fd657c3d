"""Meeting a least size, by moving the nodes that lose least. Fixed nodes never move."""

from itertools import chain
from typing import NamedTuple

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._mixture.tables import Dense


class Posterior(NamedTuple):
    """Each node's log-probabilities up to a constant, and the community that each is for."""

    logs: Dense
    communities: Ints  # as `Beliefs.communities`


def dissolved(membership: Ints, posterior: Posterior, min_size: int, fixed: Ints) -> Ints:
    """Move the nodes of each small community to their best other, unless it has a fixed node.

    The smallest go first, since their nodes may make the others large enough.
    """
    membership = membership.copy()
    sizes = np.bincount(membership)
    n_fixed = np.bincount(membership[fixed], minlength=len(sizes))
    # A fixed group that is too small will be filled up, which the other communities must allow.
    reserved = np.maximum(n_fixed, min_size)[sizes > 0].sum()
    is_open = np.append(sizes > 0, False)  # the last serves all higher numbers
    for community in np.argsort(sizes, kind="stable"):
        is_sound = sizes[community] >= min_size and reserved <= len(membership)
        if is_sound or n_fixed[community] or not 0 < sizes[community] < len(membership):
            continue
        members = np.flatnonzero(membership == community)
        is_open[community] = False
        sizes[community] = 0
        reserved -= min_size
        listed = posterior.communities[members]
        logs = np.where(is_open.take(listed, mode="clip"), posterior.logs[members], -np.inf)
        best = listed[np.arange(len(members)), logs.argmax(axis=1)]
        membership[members] = np.where(logs.max(axis=1) > -np.inf, best, sizes.argmax())
        np.add.at(sizes, membership[members], 1)
    return membership


def filled(
    membership: Ints, posterior: Posterior, communities: Ints, min_size: int, fixed: Ints
) -> Ints:
    """Fill each of the `communities` up, with nodes that the others can spare.

    Nodes that have weighed it come first, and then any.
    """
    sizes = np.bincount(membership, minlength=communities.max() + 1)
    short = communities[sizes[communities] < min_size]
    if not len(short):
        return membership
    membership = membership.copy()
    is_free = np.ones(len(membership), bool)
    is_free[fixed] = False
    is_own = posterior.communities == membership[:, None]
    own_logs = (posterior.logs * is_own).sum(axis=1)
    nodes, columns = np.nonzero(np.isin(posterior.communities, short) & is_free[:, None])
    targets = posterior.communities[nodes, columns]
    order = np.lexsort((own_logs[nodes] - posterior.logs[nodes, columns], targets))
    by_target = np.split(nodes[order], np.searchsorted(targets[order], short[1:]))
    any_nodes = iter(np.flatnonzero(is_free))
    for community, candidates in zip(short, by_target, strict=True):
        for node in chain(candidates, any_nodes):
            if sizes[membership[node]] > min_size:
                sizes[membership[node]] -= 1
                sizes[community] += 1
                membership[node] = community
                if sizes[community] == min_size:
                    break
    return membership
