"""Our own rendering of BACG (Xu, Ke, Wang, Cheng and Cheng 2012); not its authors' program.

It is a Bayesian block model without degree correction, fitted by mean-field inference. Each word
is an attribute with two values, so its absence counts too. Every hyperparameter is 1.

It starts from k-means. The published start, a walk from the k largest hubs, can put nearly all
nodes in one class, and the fit then stays there.
"""

import numpy as np
import scipy.sparse as sp
from scipy.special import digamma, softmax

from baselines import by_k_means
from networks import Network

_PASSES = 4  # outer ones, and inner ones in each


def by_bacg(network: Network, count: int) -> np.ndarray:
    """Each node's likeliest class. Of an embedding it sees only the signs."""
    links, words = network.links, sp.csr_array(network.features > 0, dtype=np.float64)
    belief = np.eye(count)[by_k_means(network, count)]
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
