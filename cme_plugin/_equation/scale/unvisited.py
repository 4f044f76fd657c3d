"""Placing the nodes that the walk never visits. They cost no bits, so their content decides."""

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
from cme_plugin._equation.search.trial import Trial

_ROUNDS = 100  # in which founders are chosen


def place_unvisited(trial: Trial, shares: Matrix, membership: Ints, count: int) -> Ints:
    """Give each node with -1 the community that fits it best.

    If there are fewer than `count` communities, the nodes that fit worst found the rest.
    """
    membership = membership.copy()
    for rounds in range(_ROUNDS, 0, -1):
        have = int(membership.max()) + 1
        if have >= count:
            break
        fit = _best_fit(trial, shares, membership)[1] if have else np.zeros(1)
        worst = np.flatnonzero(membership < 0)[np.argsort(fit, kind="stable")]
        main = largest_columns(shares[worst])
        unlike = np.sort(np.unique(main, return_index=True)[1])  # one for each attribute
        founders = worst[unlike[: -((have - count) // rounds)]]
        membership[founders] = have + np.arange(len(founders))
    rest = np.arange(membership.max() + 1, count)
    membership[np.flatnonzero(membership < 0)[: len(rest)]] = rest
    if (membership < 0).any():
        membership[membership < 0] = _best_fit(trial, shares, membership)[0]
    return membership


def _best_fit(trial: Trial, shares: Matrix, membership: Ints) -> tuple[Ints, Floats]:
    """For each node with -1, the community under whose content its own is likeliest, and the fit.

    A community's content is blended with a tenth of the network's, so that one unseen attribute
    does not rule it out. A node that shares nothing with any goes to the largest.
    """
    placed, waiting = membership >= 0, shares[membership < 0]
    profiles = row_shares((indicator(membership + 1) @ shares)[1:])
    overall = np.ones(len(membership)) @ shares / max(shares.data.sum(), 1)
    lift = np.log1p(10 * profiles.data / overall[profiles.indices])
    by_attribute = sp.csr_array(with_values(profiles, lift).T)
    best, fit = np.zeros(waiting.shape[0], np.int32), np.zeros(waiting.shape[0])
    step = max(1, 2_000_000 // profiles.shape[0])
    for first in range(0, len(best), step):
        trial.monitor.pause()
        rows = slice(first, first + step)
        scores = (waiting[rows] @ by_attribute).toarray()
        best[rows], fit[rows] = scores.argmax(axis=1), scores.max(axis=1)
    best[fit == 0] = np.bincount(membership[placed]).argmax()
    return best, np.where(np.diff(waiting.indptr) > 0, fit, np.inf)
