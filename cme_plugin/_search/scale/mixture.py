"""Letting every node weigh its links and its attributes, under a mixture model.

The map equation weighs a node by its visit rate, and charges for each community's size. With few
large communities, that draws nodes away from where their own evidence puts them. The model here
is a degree-corrected planted partition for the links and a multinomial for the attributes.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from cme_plugin._arrays import Ints, Matrix, per_entry, reduce_rows, with_values
from cme_plugin._kmeans import Points
from cme_plugin._model.codelength import plogp
from cme_plugin._model.flow import Model

_STEPS = 15
_SPARE_WORDS = 16


class Mixture:
    """The evidence of one network, ready to fit any number of starts."""

    def __init__(self, links: Matrix, shares: Matrix, model: Model) -> None:
        """`links` is symmetric, with a mean weight of 1. Every column of `shares` is in use."""
        self.links, self.degrees = links, reduce_rows(links).astype(np.float32)
        self.markov_time = model.markov_time
        # A row stands for as many words as its perplexity.
        words = 2 ** -reduce_rows(with_values(shares, plogp(shares.data)))
        self.counts = with_values(shares, shares.data * per_entry(shares, words)).astype(np.float32)
        self.squares = with_values(self.counts, self.counts.data**2)
        self.lengths = reduce_rows(self.counts).astype(np.float32)[:, None]
        overall = np.bincount(shares.indices, self.counts.data)
        self.prior = (overall * len(overall) / max(overall.sum(), 1)).astype(np.float32)[:, None]
        # Words are far from independent, so long rows would drown out the links.
        most = _SPARE_WORDS + links.nnz / links.shape[0]
        self.trust = np.minimum(1, most / np.maximum(self.lengths, 1)) * model.content_weight

    def fit(self, start: Ints, fixed: Ints, pause: Callable[[], None]) -> Ints:
        """Mean-field expectation-maximisation. Half steps keep neighbours from swapping forever.

        A node with -1 in `start` begins with no belief, and `fixed` nodes keep theirs.
        """
        count = int(start.max()) + 1
        belief = np.eye(count + 1, count, dtype=np.float32)[start]
        held = belief[fixed]
        for _ in range(_STEPS):
            pause()
            evidence = self.markov_time * self._from_links(belief)
            evidence += np.log(belief.mean(axis=0) + 1e-9)
            if self.counts.nnz:
                evidence += self.trust * self._from_content(belief)
            evidence -= evidence.max(axis=1, keepdims=True)
            chances = np.exp(np.maximum(evidence, -30))  # so that no number becomes subnormal
            belief = (belief + chances / chances.sum(axis=1, keepdims=True)) / 2
            belief[fixed] = held
        return np.asarray(belief.argmax(axis=1))

    def _from_links(self, belief: Points) -> Points:
        """Log-likelihood of each node's links in each community, up to a constant."""
        neighbours, volumes = self.links @ belief, self.degrees @ belief
        total = volumes.sum() + 1
        inside, by_chance = (belief * neighbours).sum(axis=0), volumes**2 / total
        rate_in = (inside + 1) / (by_chance + 1)
        rate_out = max(total - inside.sum(), 1) / max(total - by_chance.sum(), 1)
        expected = np.outer(self.degrees, (rate_in - rate_out) * volumes / total)
        return np.asarray(neighbours * np.log(rate_in / rate_out) - expected)

    def _from_content(self, belief: Points) -> Points:
        """Log-likelihood of each node's words, leaving its own counts out to first order."""
        seen = self.counts.T @ belief + self.prior
        totals = seen.sum(axis=0)
        own = np.minimum(self.squares @ (1 / seen), self.lengths) - self.lengths**2 / totals
        return np.asarray(self.counts @ np.log(seen / totals) - belief * own)


def symmetric_links(adjacency: Matrix) -> Matrix:
    """The links without direction or self-loops, scaled to a mean weight of 1."""
    scaled = with_values(adjacency, adjacency.data / adjacency.data.max(initial=0))
    links = sp.csr_array(scaled + scaled.T - 2 * sp.diags_array(scaled.diagonal()))
    links.data *= links.nnz / (links.data.sum() or 1)
    return with_values(links, np.maximum(links.data, 1e-12)).astype(np.float32)  # not to round to 0
