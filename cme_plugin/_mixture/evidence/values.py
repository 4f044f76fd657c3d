"""Real values as evidence: a Gaussian for each community, with one covariance for all.

The values lie along d axes, with mean 0. Each axis has variance 1, counting the noise that
`whitened` allows for. A community with m members whose values sum to s has the mean s / (m + a): a
prior of strength a draws it towards 0.
"""

import numpy as np

from cme_plugin._base.arrays import Floats, Ints, indicator
from cme_plugin._mixture.axes import row_blocks, whitened
from cme_plugin._mixture.evidence.base import Priors, best_prior, wards_merge_gains
from cme_plugin._mixture.tables import Dense, Workers


class ValueEvidence:
    """One attribute, given with a row for each node, and NaN for a node that lacks it."""

    def __init__(self, values: Floats, weight: float, explainable: float) -> None:
        self.weight = weight
        self.explainable = explainable  # the most of the variance that communities may explain
        self.nodes = np.flatnonzero(~np.isnan(values[:, 0]))
        self.points = whitened(values[self.nodes])

    def gain(self, membership: Ints, guess: Priors | None) -> tuple[float, Priors]:
        """-(n/2) ln det W - (d/2) sum_c ln(1 + m_c / a), for n points and the covariance W."""
        n, axes = self.points.shape
        communities = membership[self.nodes]
        sums = indicator(communities) @ self.points
        sizes = np.bincount(communities).astype(np.float64)

        def gain_with(prior: float) -> float:
            _, log_determinant = np.linalg.slogdet(self._covariance(sums, sizes + prior))
            return float(-n * log_determinant - axes * np.log1p(sizes / prior).sum()) / 2

        prior, gain = best_prior(gain_with, guess[0] if guess else 1.0)
        return self.weight * max(gain, 0.0), (prior,)

    def log_likelihoods(
        self, beliefs: Dense, count: int, priors: Priors, workers: Workers
    ) -> Dense:
        """-(1/2) [D^2 / v + d ln v], with the node left out of the community's mean.

        D is the node's distance from that mean, measured by W. The mean is not known exactly, which
        widens the Gaussian by v = 1 + 1 / (m + a).
        """
        workers.monitor.pause()
        shares = beliefs[self.nodes, :count]
        sums = shares.T @ self.points
        sizes = shares.sum(axis=0, dtype=np.float64) + priors[0]
        to_sphere = np.linalg.inv(np.linalg.cholesky(self._covariance(sums, sizes))).T
        sums = sums @ to_sphere
        table = np.zeros_like(beliefs)
        for rows in row_blocks(len(shares), self.points.shape[1] + count):
            costs = _costs(to_sphere.T @ self.points[rows].T, shares[rows].T, sums, sizes[:, None])
            table[self.nodes[rows], :count] = -self.weight / 2 * costs.T
        return table

    def merge_gains(self, membership: Ints, log_likelihoods: Dense) -> Floats:
        """Ward's estimate."""
        return wards_merge_gains(membership, log_likelihoods)

    def _covariance(self, sums: Floats, sizes: Floats) -> Floats:
        """W = 1 - (1/n) sum_c s_c s_c' / (m_c + a): what the means leave. `sizes` are m + a."""
        n, axes = self.points.shape
        explained = (sums.T / sizes) @ sums / n
        return np.asarray(np.eye(axes) - self.explainable * explained)


def _costs(points: Floats, shares: Dense, sums: Floats, sizes: Floats) -> Floats:
    """D^2 / v + d ln v, less each node's least. Nodes are columns, since long rows are faster."""
    # Without the point x, the mean is (size x - sum) / (size - share) away from it.
    squares = sizes**2 * np.einsum("ij,ij->j", points, points)
    squares -= (2 * sizes * sums) @ points
    squares += (sums**2).sum(axis=1, keepdims=True)
    others = np.subtract(sizes, shares, order="C")
    costs = squares / (others * (others + 1)) + len(points) * np.log1p(1 / others)
    return np.asarray(costs - costs.min(axis=0))  # so that float32 keeps the differences
