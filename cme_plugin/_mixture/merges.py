"""Choosing which communities to merge, from tables with a row and a column for each."""

import numpy as np
from scipy.special import gammaln

from cme_plugin._base.arrays import Flags, Floats, Ints, compact, indicator
from cme_plugin._base.rows import as_rows
from cme_plugin._mixture.kernels.sums import links_between
from cme_plugin._mixture.observed import Observed
from cme_plugin._mixture.score import link_gain, link_terms
from cme_plugin._mixture.tables import Table


def distances(observed: Observed, membership: Ints, content: Table) -> Floats:
    """How far apart the communities' content is, from each node's evidence for each of them."""
    sizes = np.bincount(membership, observed.known)
    means = (indicator(membership).astype(np.float32) @ content) / np.maximum(sizes, 1)[:, None]
    apart = np.diag(means)[:, None] - means
    return np.asarray((apart + apart.T) / 2)


def merged(
    observed: Observed, membership: Ints, apart: Floats, target: int, price: float, pinned: Flags
) -> Ints:
    """Make the best merge until `target` communities are left, but of no two that are `pinned`.

    A nat of labels is worth `price` nats of gain. The loss in content is an estimate that takes
    `apart` for squared distances, as Ward's clustering does.
    """
    apart, pinned, links = apart.copy(), pinned.copy(), np.zeros(apart.shape)
    links_between(as_rows(observed.links), membership.astype(np.int32), links)
    sizes, volumes = np.bincount(membership, observed.known), links.sum(axis=1)
    total, into = max(volumes.sum(), 1e-30), np.arange(len(sizes))

    def worth_of(rows: Ints) -> Floats:
        """What merging each of some communities with each other one would gain."""
        inside, size = np.diag(links), sizes[rows, None]
        each = link_terms(inside, volumes, total)
        now = each.sum(axis=1)[:, None, None]
        joint_inside = inside[rows, None] + inside + 2 * links[rows]
        joint = link_terms(joint_inside, volumes[rows, None] + volumes, total)
        after = now + joint - each[:, rows, None] - each[:, None, :]
        worth = observed.link_weight * (link_gain(after, total) - link_gain(now, total))
        worth += price * (gammaln(size + sizes + 1) - gammaln(size + 1) - gammaln(sizes + 1))
        worth -= apart[rows] * size * sizes / np.maximum(size + sizes, 1)
        others = np.arange(len(sizes))
        barred = (pinned[rows, None] & pinned) | (into != others) | (rows[:, None] == others)
        return np.where(barred, -np.inf, worth)

    worth = worth_of(into)
    for _ in range(len(sizes) - target):
        a, b = divmod(int(worth.argmax()), len(sizes))
        share = sizes[a] / (sizes[a] + sizes[b]) if sizes[b] else 1.0
        centre = share * apart[a] + (1 - share) * apart[b] - share * (1 - share) * apart[a, b]
        apart[a], apart[:, a] = centre, centre
        for totals in (links, links.T, sizes, volumes):
            totals[a] += totals[b]
            totals[b] = 0
        pinned[a] |= pinned[b]
        into[into == b] = a
        worth[b] = worth[:, b] = -np.inf
        worth[a] = worth[:, a] = worth_of(np.array([a]))[0]  # the other pairs hardly change
    return compact(into)[membership]
