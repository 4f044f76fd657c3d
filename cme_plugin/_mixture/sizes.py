"""Meeting a least size, by moving the nodes that lose least. Fixed nodes never move.

`posterior` has each node's log-probability for each community, up to a constant for each node.
"""

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._mixture.tables import Dense


def dissolved(membership: Ints, posterior: Dense, min_size: int, fixed: Ints) -> Ints:
    """Move the nodes of each small community to their best other, unless it has a fixed node.

    The smallest go first, since their nodes may make the others large enough.
    """
    membership = membership.copy()
    sizes = np.bincount(membership)
    has_fixed = np.bincount(membership[fixed], minlength=len(sizes)) > 0
    # A fixed group that is too small will be filled up, which the other communities must allow.
    reserved = np.maximum(np.bincount(membership[fixed], minlength=len(sizes)), min_size)
    for community in np.argsort(sizes, kind="stable"):
        others = np.flatnonzero(sizes)
        others = others[others != community]
        is_affordable = reserved[sizes > 0].sum() <= len(membership)
        if has_fixed[community] or not (sizes[community] and len(others)):
            continue
        if sizes[community] < min_size or not is_affordable:
            members = np.flatnonzero(membership == community)
            membership[members] = others[posterior[np.ix_(members, others)].argmax(axis=1)]
            sizes = np.bincount(membership, minlength=len(sizes))
    return membership


def filled(membership: Ints, posterior: Dense, min_size: int, fixed: Ints) -> Ints:
    """Fill each small community up, with nodes that the others can spare."""
    membership = membership.copy()
    sizes = np.bincount(membership, minlength=posterior.shape[1])
    for community in np.flatnonzero(sizes < min_size):
        losses = posterior[np.arange(len(membership)), membership] - posterior[:, community]
        candidates = np.argsort(losses, kind="stable")
        for node in candidates[~np.isin(candidates, fixed)]:
            if sizes[membership[node]] > min_size:
                sizes[membership[node]] -= 1
                sizes[community] += 1
                membership[node] = community
                if sizes[community] == min_size:
                    break
    return membership
