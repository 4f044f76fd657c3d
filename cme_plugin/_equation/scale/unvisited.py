"""Placing the nodes that the walk never visits. They cost no bits, so their content decides."""

import math

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import (
    Floats,
    Ints,
    Matrix,
    indicator,
    largest_columns,
    row_shares,
    with_values,
)
from cme_plugin._base.monitor import Monitor
from cme_plugin._equation.search.trial import Trial

_ROUNDS = 100  # in which founders are chosen
_DENSE = 0.25  # the share of entries from which a dense product is much the faster
_SCORES_AT_ONCE = 2_000_000  # pairs of a node and a community


def place_unvisited(trial: Trial, shares: Matrix, membership: Ints, count: int) -> Ints:
    """Give each node with -1 the community that fits it best.

    If there are fewer than `count` communities, the nodes that fit worst found the rest.
    """
    membership = membership.copy()
    for rounds_left in range(_ROUNDS, 0, -1):
        n_communities = int(membership.max()) + 1
        if n_communities >= count:
            break
        if n_communities:
            _, fit = best_fit(trial.monitor, shares, membership)
        else:
            fit = np.zeros(1)  # the first node founds the first community
        worst_first = np.flatnonzero(membership < 0)[np.argsort(fit, kind="stable")]
        main_attribute = largest_columns(shares[worst_first])
        _, one_per_attribute = np.unique(main_attribute, return_index=True)
        quota = math.ceil((count - n_communities) / rounds_left)
        founders = worst_first[np.sort(one_per_attribute)[:quota]]
        membership[founders] = n_communities + np.arange(len(founders))
    still_empty = np.arange(membership.max() + 1, count)
    membership[np.flatnonzero(membership < 0)[: len(still_empty)]] = still_empty
    if (membership < 0).any():
        best, _ = best_fit(trial.monitor, shares, membership)
        membership[membership < 0] = best
    return membership


def best_fit(monitor: Monitor, shares: Matrix, membership: Ints) -> tuple[Ints, Floats]:
    """For each node with -1, the community under whose content its own is likeliest, and the fit.

    The fit is sum_j x_j ln(1 + 10 c_j / o_j), where x, c and o are the attribute shares of the
    node, the community and the network. That blends a community's content with a tenth of the
    network's, so that one unseen attribute does not rule it out. A node that shares nothing with
    any goes to the largest. One without attributes fits anywhere: its fit is infinite.
    """
    placed = membership >= 0
    waiting = shares[membership < 0]
    profiles = row_shares((indicator(membership + 1) @ shares)[1:])  # row 0 sums the waiting
    overall = np.ones(len(membership)) @ shares / max(shares.data.sum(), 1)
    lift = np.log1p(10 * profiles.data / overall[profiles.indices])
    by_attribute = sp.csr_array(with_values(profiles, lift).T)
    is_dense = by_attribute.nnz > _DENSE * math.prod(by_attribute.shape)  # as with embeddings
    table = by_attribute.toarray() if is_dense else by_attribute
    best = np.zeros(waiting.shape[0], np.int32)
    fit = np.zeros(waiting.shape[0])
    step = max(1, _SCORES_AT_ONCE // (max(table.shape) if is_dense else profiles.shape[0]))
    for first in range(0, len(best), step):
        monitor.pause()
        rows = slice(first, first + step)
        scores = waiting[rows].toarray() @ table if is_dense else (waiting[rows] @ table).toarray()
        best[rows] = scores.argmax(axis=1)
        fit[rows] = scores.max(axis=1)
    best[fit == 0] = np.bincount(membership[placed]).argmax()
    return best, np.where(np.diff(waiting.indptr) > 0, fit, np.inf)
