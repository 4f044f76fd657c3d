"""How far to trust the content, where linked nodes repeat each other's.

The model takes each node's content as fresh evidence. In a large class that hides many topics,
neighbours err alike, and the content would count many times over. Links repeat themselves too,
in triangles. The trust is the ratio of the two repetitions, and at most 1.
"""

import numpy as np

from cme_plugin._base.arrays import Ints, Matrix, compact, indicator
from cme_plugin._mixture.score import score
from cme_plugin._mixture.tables import Pause, padded, product
from cme_plugin._mixture.update import Updater

_SAMPLED_LINKS = 1000


def content_trust(updater: Updater, membership: Ints, pause: Pause) -> float:
    """Measure it on a rough partition."""
    observed, membership = updater.observed, compact(membership)
    n, count = len(membership), int(membership.max()) + 1
    if count == 1 or not (observed.parts and observed.links.nnz):
        return 1.0
    belief, priors = updater.certain(membership, count), score(observed, membership).priors
    evidence = updater.update(belief, count, priors, 0.0, pause).content[:, :count]
    evidence = evidence / np.float32(max(part.weight for part in observed.parts))
    shares = (np.bincount(membership) / n).astype(np.float32)
    evidence -= (evidence @ shares)[:, None]
    signal = float(evidence[np.arange(n), membership].mean())
    means = (indicator(membership) @ evidence) / (n * shares[:, None])
    errors = padded((evidence - means.astype(np.float32)[membership]) * np.sqrt(shares))
    squares = np.einsum("ij,ij->i", errors, errors)
    shared = np.einsum("ij,ij->i", errors, product(updater.links, errors, pause)).sum(dtype=float)
    if signal <= 0 or shared <= 0:
        return 1.0
    correlation, dispersion = shared / (squares @ observed.degrees), squares.mean() / signal
    echo = observed.degrees.mean() * correlation * dispersion
    return float(min(1, (1 + _triangles_per_link(observed.links)) / (1 + echo)))


def _triangles_per_link(links: Matrix) -> float:
    entries = np.linspace(0, links.nnz - 1, min(links.nnz, _SAMPLED_LINKS)).astype(np.int64)
    ends = np.searchsorted(links.indptr, entries, side="right") - 1, links.indices[entries]
    pairs = zip(*(np.array_split(end, 10) for end in ends), strict=True)
    return float(sum(links[a].multiply(links[b]).sum() for a, b in pairs) / len(entries))
