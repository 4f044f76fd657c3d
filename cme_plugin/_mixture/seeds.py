"""Learning from fixed nodes, when every community has several.

They then show what the user means by a community, which need not be what scores best. So one fit
begins with them, and is held near them throughout.
"""

from dataclasses import replace

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._mixture import constants
from cme_plugin._mixture.evidence.links import LinkEvidence
from cme_plugin._mixture.fit import Fit, Fitter, most_likely
from cme_plugin._mixture.tables import Dense, Workers, one_hot, product

_LEAST_SHARE = 0.01  # added to every share, so that content can overrule the nearest seed


def are_examples(fixed_groups: Ints, count: int) -> bool:
    """Whether there is a fixed group for each community, and a typical one is large enough."""
    sizes = np.bincount(fixed_groups[fixed_groups >= 0])
    return len(sizes) == count and bool(np.median(sizes) >= constants.LEAST_EXAMPLES)


def fit_from_examples(fitter: Fitter, links: LinkEvidence, seeds: Ints, count: int) -> Fit:
    """Start from the spread labels, and keep them as a prior in every update."""
    shares = spread_labels(links, seeds, count, fitter.workers)
    start = np.where(shares.any(axis=1), most_likely(shares), -1)
    start = np.where(seeds >= 0, seeds, start)
    log_prior = np.float32(constants.SEED_WEIGHT) * np.log(shares + np.float32(_LEAST_SHARE))
    model = replace(fitter.model, guides=(*fitter.model.guides, lambda *_: log_prior))
    return replace(fitter, model=model).fit(start, constants.UPDATES, count)


def spread_labels(links: LinkEvidence, seeds: Ints, count: int, workers: Workers) -> Dense:
    """Each node's share of each label, by label spreading (Zhou et al. 2004).

    A step is Y = a S Y + (1 - a) Y0, where S = (D + I)^-1/2 (A + I) (D + I)^-1/2 and Y0 marks the
    seeds. A node that no seed reaches has only zeros.
    """
    scale = (1 / np.sqrt(1 + links.degrees)).astype(np.float32)[:, None]
    given = one_hot(seeds, count)
    labels = given
    for _ in range(constants.SPREADING_STEPS):
        scaled = scale * labels
        spread = scale * (scaled + product(links.rows, scaled, workers))
        labels = constants.SPREADING * spread + (1 - constants.SPREADING) * given
    totals = labels.sum(axis=1, keepdims=True)
    return np.asarray(labels / np.where(totals > 0, totals, 1))
