"""Real values as evidence: a Gaussian for each community, with one covariance for all.

The values lie along d axes, with mean 0. Each axis has variance 1, counting the noise that
`whitened` allows for. A community with m members whose values sum to s has the mean s / (m + a): a
prior of strength a draws it towards 0.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Floats, Ints, Matrix, indicator, sums_by
from cme_plugin._base.axes import row_blocks
from cme_plugin._mixture.beliefs import Beliefs, FullBeliefs
from cme_plugin._mixture.evidence import Priors, best_prior
from cme_plugin._mixture.tables import Dense, Workers, blank

# The share of the variance that communities may explain. Without a limit, equal values would gain
# without end. In geometry it is lower, or cell types would gain more than domains.
EXPLAINABLE = 0.99
EXPLAINABLE_IN_A_CELL = 0.5

_VOTES = 4
_ROUGHLY = 1.0  # a mean passes for the nearest if it is at most twice as far


class Values:
    """`points` has a row for each node, and NaN for a node that lacks them.

    `owners` are the attributes that they were made of, each with its share of the gain.
    """

    def __init__(self, points: Floats, owners: Mapping[int, float], explainable: float) -> None:
        self.owners = np.array(list(owners))
        self._shares = np.array(list(owners.values()))
        self.has_value = ~np.isnan(points[:, 0])
        self.points = np.nan_to_num(points)  # 0 adds nothing to a sum
        self.size = points.size
        self.explainable = explainable  # the most of the variance that communities may explain
        self._n_points = np.count_nonzero(self.has_value)

    def gains(self, membership: Ints, guess: Priors | None) -> tuple[Floats, Priors]:
        """-(n/2) ln det W - (d/2) sum_c ln(1 + m_c / a), for n points and the covariance W."""
        n, axes = self._n_points, self.points.shape[1]
        sums = indicator(membership) @ self.points
        sizes = sums_by(membership, self.has_value.astype(np.float64))

        def gain_with(prior: float) -> float:
            _, log_determinant = np.linalg.slogdet(self._covariance(sums, sizes + prior))
            return float(-n * log_determinant - axes * np.log1p(sizes / prior).sum()) / 2

        prior, gain = best_prior(gain_with, guess[0] if guess else 1.0)
        return max(gain, 0.0) * self._shares, (prior,)

    def log_likelihoods(
        self, beliefs: Beliefs, nodes: Ints, priors: Priors, weights: Floats, workers: Workers
    ) -> Dense:
        """-(1/2) [D^2 / v + d ln v], with the node left out of the community's mean.

        D is the node's distance from that mean, measured by W. The mean is not known exactly, which
        widens the Gaussian by v = 1 + 1 / (m + a).
        """
        workers.monitor.pause()
        sums = beliefs.sums(self.points)
        sizes = beliefs.sums(self.has_value.astype(np.float32)) + priors[0]
        to_sphere = np.linalg.inv(np.linalg.cholesky(self._covariance(sums, sizes))).T
        sums = sums @ to_sphere
        table = blank(len(nodes), beliefs.table.shape[1])
        width = beliefs.count if isinstance(beliefs, FullBeliefs) else table.shape[1]
        for rows in row_blocks(len(nodes), self.points.shape[1] + width):
            block = nodes[rows]
            points = to_sphere.T @ self.points[block].T  # nodes are columns: long rows are faster
            if isinstance(beliefs, FullBeliefs):
                listed = np.arange(width)[:, None]
                products = sums @ points
            else:
                listed = np.minimum(beliefs.communities[block].T, beliefs.count - 1)
                products = np.einsum("cij,ji->ci", sums[listed], points)
            shares = beliefs.table[block, :width].T * self.has_value[block]
            costs = _costs(points, shares, products, (sums**2).sum(axis=1)[listed], sizes[listed])
            table[rows, :width] = (-weights[0] / 2 * self.has_value[block] * costs).T
        return table

    def _covariance(self, sums: Floats, sizes: Floats) -> Floats:
        """W = 1 - (1/n) sum_c s_c s_c' / (m_c + a): what the means leave. `sizes` are m + a."""
        explained = (sums.T / sizes) @ sums / self._n_points
        return np.asarray(np.eye(len(explained)) - self.explainable * explained)


def votes_by_distance(values: Sequence[Values], membership: Ints, count: int) -> Matrix:
    """A node with a value votes for a few of the nearest means, the very nearest first.

    All real values vote together, since one number alone cannot tell many communities apart.
    """
    from scipy.spatial import KDTree  # noqa: PLC0415  (slow to import)

    members = indicator(membership, count)
    means = [members @ each.points / (members @ each.has_value + 1)[:, None] for each in values]
    has_value = np.any([each.has_value for each in values], axis=0)
    points = np.hstack([each.points[has_value] for each in values])
    ranks = np.arange(1, min(_VOTES, count) + 1)
    _, nearest = KDTree(np.hstack(means)).query(points, ranks, eps=_ROUGHLY)
    starts = np.append(0, np.cumsum(has_value)) * len(ranks)
    return sp.csr_array((np.ones(nearest.size), nearest.ravel(), starts), (len(has_value), count))


def _costs(points: Floats, shares: Dense, products: Floats, norms: Floats, sizes: Floats) -> Floats:
    """D^2 / v + d ln v, less each node's least.

    For a point x and a community's sum s, `products` has x . s and `norms` has |s|^2.
    """
    # Without x, the mean is (size x - s) / (size - share) away from it.
    squares = sizes**2 * np.einsum("ij,ij->j", points, points)
    squares -= 2 * sizes * products
    squares += norms
    others = np.subtract(sizes, shares, order="C")
    costs = squares / (others * (others + 1)) + len(points) * np.log1p(1 / others)
    return np.asarray(costs - costs.min(axis=0))  # so that float32 keeps the differences
