"""How far to trust the content, where linked nodes repeat each other's.

The model takes each node's content as fresh evidence. In a large class that hides many topics,
neighbours err alike, and the content would count many times over. Links repeat themselves too,
in triangles. The trust is the ratio of the two repetitions, and at most 1.
"""

import numpy as np

from cme_plugin._base.arrays import Ints, Matrix, compact, indicator, sampled_entries
from cme_plugin._mixture.beliefs import FullBeliefs
from cme_plugin._mixture.evidence.links import LinkEvidence
from cme_plugin._mixture.model import Model
from cme_plugin._mixture.score import score
from cme_plugin._mixture.tables import Dense, Workers, every, padded, product
from cme_plugin._mixture.update import weigh

_SAMPLED_LINKS = 1000
_BATCHES = 10  # of those links, since the rows of hubs are long


def content_trust(
    model: Model, links: LinkEvidence, membership: Ints, weight: float, workers: Workers
) -> float:
    """min(1, (1 + triangles per link) / (1 + degree * correlation * dispersion)).

    A node's error is how its content's log-likelihoods differ from the mean of its community, in a
    rough partition. The correlation is that of the errors along links. The dispersion is their
    variance over the mean lead of a node's own community. The content's `weight` is taken out.
    """
    membership = compact(membership)
    n = len(membership)
    if not (membership.any() and model.content and model.links):
        return 1.0
    shares = (np.bincount(membership) / n).astype(np.float32)
    leads = _content_likelihoods(model, membership, workers) / np.float32(weight)
    leads -= (leads @ shares)[:, None]
    own_lead = float(leads[np.arange(n), membership].mean())
    means = (indicator(membership) @ leads) / (n * shares[:, None])
    errors = padded((leads - means.astype(np.float32)[membership]) * np.sqrt(shares))

    squares = np.einsum("ij,ij->i", errors, errors)
    neighbours_errors = product(links.rows, errors, workers)
    along_links = np.einsum("ij,ij->i", errors, neighbours_errors).sum(dtype=np.float64)
    if own_lead <= 0 or along_links <= 0:
        return 1.0
    correlation = along_links / (squares @ links.degrees)
    dispersion = squares.mean() / own_lead
    repetition = links.degrees.mean() * correlation * dispersion
    return float(min(1, (1 + _triangles_per_link(links.counts)) / (1 + repetition)))


def _content_likelihoods(model: Model, membership: Ints, workers: Workers) -> Dense:
    count = int(membership.max()) + 1
    priors = score(model, membership).priors
    beliefs = FullBeliefs(membership, count)
    _, tables = weigh(model, beliefs, every(len(membership)), priors, workers)
    return np.asarray(sum(tables[: len(model.content)]))[:, :count]


def _triangles_per_link(links: Matrix) -> float:
    """The mean number of neighbours that a link's two ends share, on an even sample."""
    sources, targets = sampled_entries(links, _SAMPLED_LINKS)
    shared = 0.0
    for batch in np.array_split(np.arange(len(sources)), _BATCHES):
        shared += links[sources[batch]].multiply(links[targets[batch]]).sum()
    return float(shared / len(sources))
