"""Our own rendering of BACG (Xu, Ke, Wang, Cheng and Cheng 2012); not its authors' program.

It is a Bayesian block model without degree correction, fitted by mean-field inference. Each word
is an attribute with two values, so its absence counts too. Every hyperparameter is 1.
"""

import numpy as np
import scipy.sparse as sp
from scipy.special import digamma, softmax

from networks import Network

_PASSES = 4  # outer ones, and inner ones in each
_STEPS, _RESTART = 10, 0.15


def by_bacg(network: Network, count: int) -> np.ndarray:
    """Each node's likeliest class. Of an embedding it sees only the signs."""
    links, words = network.links, sp.csr_array(network.features > 0, dtype=np.float64)
    belief = np.eye(count)[_start(links, words, count)]
    for _ in range(_PASSES):
        sizes, having = belief.sum(axis=0), words.T @ belief
        present, absent = digamma(1 + having), digamma(1 + sizes - having)
        own = words @ (present - absent) + (absent - digamma(2 + sizes)).sum(axis=0)
        own += digamma(1 + sizes)
        linked = belief.T @ (links @ belief)
        unlinked = np.outer(sizes, sizes) - belief.T @ belief - linked
        mu, nu = (1 + pairs * (1 - np.eye(len(sizes)) / 2) for pairs in (linked, unlinked))
        for_link, for_pair = digamma(mu) - digamma(nu), digamma(nu) - digamma(mu + nu)
        for _ in range(_PASSES):
            others = belief.sum(axis=0) - belief
            belief = softmax(own + links @ belief @ for_link + others @ for_pair, axis=1)
    return np.asarray(belief.argmax(axis=1))


def _start(links: sp.csr_array, words: sp.csr_array, count: int) -> np.ndarray:
    """The hub that each node reaches most, on a walk through nodes and words.

    The walk does not pass through absent words: that gave a worse start on every network tried.
    """
    both = sp.csr_array(sp.block_array([[links, words], [words.T, None]]))
    degrees = np.maximum(both.sum(axis=1), 1)[:, None]
    at_hub, reach = np.zeros((2, len(degrees), count))
    at_hub[np.argsort(-np.diff(links.indptr), kind="stable")[:count], np.arange(count)] = 1
    for step in range(_STEPS):
        at_hub = both @ at_hub / degrees
        reach += (1 - _RESTART) ** step * at_hub
    return np.asarray(reach[: links.shape[0]].argmax(axis=1))
