"""How sure each node's place is."""

import numpy as np

from cme_plugin._base.arrays import Ints, in_few_bytes
from cme_plugin._mixture import constants
from cme_plugin._mixture.fit import Fit, update
from cme_plugin._mixture.kernels.products import believe
from cme_plugin._mixture.model import Model
from cme_plugin._mixture.tables import Dense, Workers, one_hot
from cme_plugin._problem.rivals import Rivals

_MARGIN = 1e-4  # by which a node's own community stays the likeliest, in spite of rounding


def rivals_of(fit: Fit, model: Model, sure: Ints, workers: Workers) -> Rivals:
    """Each node's probabilities, if all the others are where the fit has them.

        P(i in c) is proportional to (size_c + 1) links(i, c)^0.6 content(i, c)^0.8,

    where the last two are the likelihoods of one update. The nodes in `sure` get 1.
    """
    membership = fit.membership
    chances = one_hot(membership, fit.count)
    sureness = [
        constants.LINK_SURENESS if evidence is model.links else constants.CONTENT_SURENESS
        for evidence in model.evidence
    ]
    posterior, tables = update(model, chances, fit.count, fit.score.priors, 0.0, workers)
    for table, factor in zip(tables, sureness, strict=True):
        table *= np.float32(factor - 1)
        posterior += table
    believe(posterior.ravel(), chances.ravel(), 1.0, chances.shape[1])
    del posterior, tables

    own = chances[np.arange(len(membership)), membership]
    own[sure] = 1
    doubtful = np.flatnonzero(own < 1 - constants.LEAST_PROBABILITY)
    others = chances[doubtful, : fit.count]
    others[np.arange(len(doubtful)), membership[doubtful]] = 0
    _keep_likeliest(others)
    # A fit may end with a node just outside its best community. The two then count as level.
    own = np.maximum(own[doubtful], (1 + _MARGIN) * others.max(axis=1, initial=0))
    others /= (own + others.sum(axis=1))[:, None]
    rows, communities = np.nonzero(others >= constants.LEAST_PROBABILITY)
    return Rivals(
        doubtful[rows].astype(np.int32), in_few_bytes(communities), others[rows, communities]
    )


def _keep_likeliest(others: Dense) -> None:
    """Set all but each row's largest entries to 0."""
    if others.shape[1] > constants.MOST_RIVALS + 1:
        n_rivals = np.count_nonzero(others >= constants.LEAST_PROBABILITY, axis=1)
        crowded = np.flatnonzero(n_rivals > constants.MOST_RIVALS)
        least_likely = np.argpartition(others[crowded], -constants.MOST_RIVALS, axis=1)
        others[crowded[:, None], least_likely[:, : -constants.MOST_RIVALS]] = 0
