"""One update of every node's beliefs about its community, given everyone else's.

This is mean-field inference, with the communities' own parameters integrated out. A node's own
words and values are left out of what it is compared with; otherwise it would confirm itself.
"""

from dataclasses import dataclass

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._base.rows import as_rows
from cme_plugin._base.team import ALONE, Team
from cme_plugin._mixture.kernels.products import add_link_evidence, believe, word_evidence
from cme_plugin._mixture.observed import Observed, Points
from cme_plugin._mixture.score import within_covariance
from cme_plugin._mixture.tables import Pause, Table, blank, over_rows, product, transposed_product


@dataclass(frozen=True)
class Weighed:
    """Log-likelihoods of each node in each community, up to a constant for each node."""

    content: Table
    total: Table


class Updater:
    """A network in the kernels' form."""

    def __init__(self, observed: Observed) -> None:
        self.observed, self.links = observed, as_rows(observed.links)
        self.per_node = np.array([observed.known, observed.degrees], np.float32)
        self.words = as_rows(observed.words.counts)

    def certain(self, membership: Ints, count: int) -> Table:
        """The beliefs of a partition. A node with -1 has none."""
        belief, placed = blank(len(membership), count), np.flatnonzero(membership >= 0)
        belief[placed, membership[placed]] = 1
        return belief

    def update(
        self,
        belief: Table,
        count: int,
        priors: tuple[float, ...],
        step: float,
        pause: Pause,
        team: Team = ALONE,
    ) -> Weighed:
        """Move the beliefs, in place, a `step` of the way to what the evidence says."""
        n, width = belief.shape
        neighbours = team.start(product, self.links, belief, pause)
        content = self._from_words(belief, priors, pause, team)
        for part, prior in zip(self.observed.parts, priors, strict=True):
            if isinstance(part, Points):
                pause()
                own = belief[part.present, :count]
                content[part.present, :count] += _from_points(part, own, prior)
        total = neighbours.outcome()
        rates = self._rates(belief, total, count).ravel()
        flat = belief.ravel(), content.ravel(), total.ravel()
        add_link_evidence(self.per_node[1], rates, *flat, width, 0, n)
        believe(total.ravel(), belief.ravel(), step, width, 0, n)
        return Weighed(content, total)

    def _from_words(
        self, belief: Table, priors: tuple[float, ...], pause: Pause, team: Team
    ) -> Table:
        """A row's length is one more word, with a negative weight: that divides by the totals."""
        part, shares = self.observed.words.part, self.observed.words.frequencies
        weights = np.log(2) * np.array([each.weight for each in self.observed.parts])
        words = np.empty((len(part), 2), np.float32)
        words[:, 0] = np.copysign(weights[part], shares)
        words[:, 1] = np.minimum(1 / (np.array(priors)[part] * np.abs(shares)), 1e20)
        seen = transposed_product(self.words, len(part), belief, pause)
        seen *= words[:, 1:]
        seen += 1
        given = [self.observed.words.ones, words.ravel(), seen.ravel(), belief.ravel()]
        return over_rows(word_evidence, self.words, given, np.empty_like(belief), pause, team)

    def _rates(self, belief: Table, neighbours: Table, count: int) -> Table:
        """The rows that `add_link_evidence` takes. One link is added to each count."""
        sizes, volumes = (self.per_node @ belief).astype(np.float64)
        inside = np.einsum("ij,ij->j", belief, neighbours).astype(np.float64)
        total = max(volumes.sum(), 1e-30)
        expected = volumes**2 / total
        dense = inside > expected
        outside = (max(total - inside[dense].sum(), 0) + 1) / (total - expected[dense].sum() + 1)
        rate = np.where(dense, (inside + 1) / (expected + 1), outside)
        weight = self.observed.link_weight
        log_sizes = np.where(np.arange(len(sizes)) < count, np.log(sizes + 1), -1e38)
        rows = [weight * np.log(rate / outside), weight * (rate - outside) / total]
        return np.array([*rows, volumes, log_sizes], np.float32)


def _from_points(points: Points, belief: Table, prior: float) -> Table:
    """The log density of each point under each community's Gaussian."""
    (n, axes), values = points.values.shape, points.values
    sums, sizes = belief.T @ values, belief.sum(axis=0, dtype=np.float64) + prior
    to_round = np.linalg.inv(np.linalg.cholesky(within_covariance(sums, sizes, n))).T
    values, sums = values @ to_round, sums @ to_round
    # Without the point, the mean is (sum - b x) / m, which is (size x - sum) / m away from it.
    apart = np.outer((values**2).sum(axis=1), sizes**2) - values @ (2 * sizes * sums.T)
    apart += (sums**2).sum(axis=1)
    others = sizes - belief
    density = apart / (others * (others + 1)) + axes * np.log1p(1 / others)
    density -= density.min(axis=1, keepdims=True)
    return np.asarray(-points.weight / 2 * density, dtype=np.float32)
