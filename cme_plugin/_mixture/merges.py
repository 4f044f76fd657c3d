"""Choosing which communities to merge, from tables with a row and a column for each."""

import numpy as np
from scipy.special import gammaln, xlogy

from cme_plugin._arrays import Flags, Floats, Ints, compact, indicator
from cme_plugin._mixture.observed import Observed
from cme_plugin._mixture.tables import Table


def merged(
    observed: Observed, membership: Ints, content: Table, target: int, price: float, pinned: Flags
) -> Ints:
    """Make the best merge until `target` communities are left, but of no two that are `pinned`.

    `content` is each node's evidence for each community, and a nat of labels is worth `price`
    nats of gain. The loss in content is an estimate; the rest is exact.
    """
    members = indicator(membership)
    count, pinned = members.shape[0], pinned.copy()
    links = (members @ observed.links @ members.T).toarray()
    sizes = np.bincount(membership, observed.known)
    means = (members @ content) / np.maximum(sizes, 1)[:, None]
    apart = np.diag(means)[:, None] - means
    apart = (apart + apart.T) / 2  # treated as squared distances, as in Ward's clustering
    alive, into = np.arange(count), np.arange(count)
    while len(alive) > target:
        joint = sizes[:, None] + sizes
        saved = gammaln(joint + 1) - gammaln(sizes + 1) - gammaln(sizes + 1)[:, None]
        worth = observed.link_weight * _link_gains(links) + price * saved
        worth -= apart * np.outer(sizes, sizes) / np.maximum(joint, 1)
        barred = np.outer(pinned, pinned) | np.eye(len(alive), dtype=bool)
        a, b = np.unravel_index(np.where(barred, -np.inf, worth).argmax(), worth.shape)
        part = sizes[a] / joint[a, b] if joint[a, b] else 0.5
        centre = part * apart[a] + (1 - part) * apart[b] - part * (1 - part) * apart[a, b]
        apart[a], apart[:, a] = centre, centre
        for totals in (links, links.T, sizes):
            totals[a] += totals[b]
        pinned[a] |= pinned[b]
        into[into == alive[b]] = alive[a]
        kept = np.arange(len(alive)) != b
        links, apart = links[np.ix_(kept, kept)], apart[np.ix_(kept, kept)]
        alive, sizes, pinned = alive[kept], sizes[kept], pinned[kept]
    return compact(into)[membership]


def _link_gains(links: Floats) -> Floats:
    """The gain from links after each possible merge, up to a constant."""
    volumes, own = links.sum(axis=1), np.diag(links)
    total = max(volumes.sum(), 1e-30)

    def terms(inside: Floats, volume: Floats) -> Floats:
        expected = np.maximum(volume**2 / total, 1e-300)
        return np.array([inside, expected, xlogy(inside, inside / expected)]) * (inside > expected)

    each = terms(own, volumes)
    after = terms(own[:, None] + own + 2 * links, volumes[:, None] + volumes)
    after += each.sum(axis=1)[:, None, None] - each[:, :, None] - each[:, None, :]
    rest = np.maximum(total - after[0], 0)
    return np.asarray(after[2] + xlogy(rest, rest / np.maximum(total - after[1], 1e-30))) / 2
