"""Choosing which communities to merge."""

import numpy as np
from scipy.special import gammaln

from cme_plugin._base.arrays import Floats, Ints, compact
from cme_plugin._mixture.model import Model
from cme_plugin._mixture.score import Score, value_of
from cme_plugin._mixture.tables import Dense


def merge_gains(model: Model, membership: Ints, log_likelihoods: list[Dense]) -> Floats:
    """For each pair of communities, how the gain would change if they were one.

    `log_likelihoods` are those of each evidence, from the last update.
    """
    count = int(membership.max()) + 1
    gains = np.zeros((count, count))
    for evidence, table in zip(model.evidence, log_likelihoods, strict=True):
        gains += evidence.merge_gains(membership, table)
    return gains


def merged(
    model: Model, membership: Ints, score: Score, gains: Floats, count: int, fixed: Ints
) -> Ints:
    """One round of merges, towards `count` communities: the pairs that would score best.

    The gains hold for pairs, so a community is merged once at most. Fixed groups stay apart.
    """
    sizes = np.bincount(membership, model.known)
    log_orders = gammaln(sizes + 1)
    saved_labels = gammaln(np.add.outer(sizes, sizes) + 1) - np.add.outer(log_orders, log_orders)
    labels = np.maximum(score.labels - saved_labels, 0)
    values = value_of(model, score.links + score.content + gains, labels, len(sizes) - 1)
    has_fixed = np.bincount(membership[fixed], minlength=len(sizes)) > 0
    values[np.outer(has_fixed, has_fixed)] = -np.inf
    np.fill_diagonal(values, -np.inf)

    merged_into = np.arange(len(sizes))
    for _ in range(len(sizes) - count):
        first, second = np.unravel_index(values.argmax(), values.shape)
        if values[first, second] == -np.inf:
            break
        merged_into[second] = first
        values[[first, second], :] = -np.inf
        values[:, [first, second]] = -np.inf
    return compact(merged_into)[membership]
