"""What the links and the attributes say of each other, before any fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import scipy.sparse as sp
from scipy.special import gammaincc

from cme_plugin._base.arrays import (
    Flags,
    Ints,
    Matrix,
    in_single,
    per_entry,
    sampled_entries,
    with_values,
)
from cme_plugin._base.rows import as_rows, members_in_order
from cme_plugin._mixture.attributes import Attribute
from cme_plugin._mixture.links import Links
from cme_plugin._mixture.model import Model
from cme_plugin._mixture.points import lengths
from cme_plugin._mixture.starts import agglomerated
from cme_plugin._mixture.tables import Dense, Workers, product

SIGNIFICANT = 4  # standard deviations
SAMPLE = 5_000  # nodes or links, where a sample tells as much as all
_FALSE_AGREEMENT = 1e-3  # the chance that any two independent columns seem to agree

# How often a node's neighbour is nearer to it than another node of its community, if the links were
# built from the content. Links that only share their communities with it give 1/2.
_NEARER = 0.8


@dataclass(frozen=True)
class LinkSigns:
    """How clearly the links alone show communities. `by_links` are the equation's."""

    links: Links
    by_links: Ints
    workers: Workers

    @property
    def hold_communities(self) -> bool:
        """Whether they pay for their labels, or the spectrum shows them beyond doubt."""
        return self._pays(self.by_links) or self.in_spectrum > 2 or self.pay_for_labels

    @cached_property
    def pay_for_labels(self) -> bool:
        """Whether the equation's communities score above 0, once they are merged while it pays."""
        if not self.links.counts.nnz:
            return False
        counts = range(1, len(self.by_links) + 1)
        merged = agglomerated(self.links, self.by_links, counts, self.workers.monitor)
        return self._pays(np.maximum(merged, 0))

    @cached_property
    def in_spectrum(self) -> float:
        """How far below 0 the Bethe Hessian's second eigenvalue lies, in standard deviations.

        (r^2 - 1) I - r A + D has a negative eigenvalue for each community, if r^2 is the mean
        excess degree (Saade and others 2014). Chance moves it by about 1.3 r^2 / n^(2/3).
        """
        from scipy.sparse.linalg import eigsh  # noqa: PLC0415  (slow to import)

        degrees = self.links.degrees
        excess = degrees @ degrees / max(degrees.sum(), 1e-30) - 1
        if excess <= 1 or len(degrees) < 4:
            return 0.0
        hessian = sp.diags_array(excess - 1 + degrees) - math.sqrt(excess) * self.links.counts
        start = np.random.default_rng(0).random(len(degrees))
        lowest = eigsh(hessian, 2, which="SA", tol=1e-2, v0=start, return_eigenvectors=False)
        return round(float(-lowest.max() * np.count_nonzero(degrees) ** (2 / 3) / excess / 1.3), 6)

    def _pays(self, membership: Ints) -> bool:
        return Model(self.links).score(membership).value > 0


def likeness(pairs: Matrix, centred: Dense, workers: Workers) -> tuple[float, float]:
    """Moran's statistic sum_ij A_ij x_i . x_j, and its standard deviation by chance.

    Its variance is 2 |C|^2 sum_ij A_ij^2 |x_i|^2 |x_j|^2, for x's covariance C scaled to trace 1.
    """
    statistic = np.einsum("ij,ij->i", centred, product(as_rows(pairs), centred, workers))
    squares = np.einsum("ij,ij->i", centred, centred).astype(np.float64)
    covariance = centred.T @ centred / max(squares.sum(), 1e-30)
    spread = squares @ (with_values(pairs, pairs.data**2) @ squares)
    variance = 2 * np.square(covariance).sum() * spread
    return float(statistic.sum(dtype=np.float64)), math.sqrt(variance) + 1e-6


def follows_links(attribute: Attribute, links: Links, workers: Workers) -> bool:
    """Whether linked nodes are more alike than chance allows. A hub has no more say than others."""
    pairs = _near_pairs(links.counts, attribute.has_value)
    degrees = pairs @ attribute.has_value.astype(np.float32) * attribute.has_value
    if not degrees.any():
        return False
    roots = np.sqrt(degrees)
    directions = attribute.points / lengths(attribute.points)
    directions -= roots @ directions.astype(np.float64) / roots.sum(dtype=np.float64)
    directions *= np.divide(1, roots, out=np.zeros_like(roots), where=roots > 0)[:, None]
    statistic, deviation = likeness(pairs, directions, workers)
    return statistic > SIGNIFICANT * deviation


def _near_pairs(counts: Matrix, has_value: Flags) -> Matrix:
    """The links, and a random chain through the neighbours of each node that has no value.

    Without those, an attribute of one side of a two-mode network would have no pairs.
    """
    if has_value.all():
        return counts
    middles = per_entry(counts, np.arange(len(has_value)))
    entries = np.flatnonzero(~has_value[middles] & has_value[counts.indices])
    shuffled = np.random.default_rng(0).random(len(entries))
    entries = entries[np.lexsort((shuffled, middles[entries]))]
    is_pair = np.diff(middles[entries]) == 0
    ends = counts.indices[entries[:-1][is_pair]], counts.indices[entries[1:][is_pair]]
    chains = sp.csr_array((np.ones(len(ends[0])), ends), counts.shape)
    return in_single(sp.csr_array(counts + chains + chains.T))


def are_built_from(points: Dense, links: Links, by_links: Ints) -> bool:
    """Whether links join the nearest points even within a community, as nearest neighbours do."""
    nodes, neighbours = sampled_entries(links.counts, SAMPLE)
    members, bounds = members_in_order(by_links)
    communities = by_links[nodes]
    others = members[
        np.random.default_rng(0).integers(bounds[communities], bounds[communities + 1])
    ]
    is_fair = (by_links[neighbours] == communities) & (others != nodes)
    is_fair &= np.ravel(links.counts[nodes, others]) == 0
    here = points[nodes[is_fair]]
    lead = lengths(here - points[others[is_fair]]) - lengths(here - points[neighbours[is_fair]])
    nearer = np.count_nonzero(lead > 1e-6) + np.count_nonzero(abs(lead) <= 1e-6) / 2
    is_significant = nearer - len(lead) / 2 > SIGNIFICANT * math.sqrt(len(lead))
    return bool(is_significant and nearer >= _NEARER * len(lead))


def agreeing(columns: Sequence[Attribute]) -> list[Attribute]:
    """The columns that depend on another, by the sum of the squared covariances of their points.

    For independent columns that is about gamma distributed, with a known mean and variance.
    """
    sampled = []
    for each in columns:
        rows = slice(None, None, 1 + len(each.has_value) // SAMPLE)
        has_value = each.has_value[rows]
        points = each.points[rows].astype(np.float64)
        points[has_value] -= points.sum(axis=0) / max(has_value.sum(), 1)
        sampled.append((each, points, has_value, points.T @ points / max(has_value.sum(), 1)))
    found: set[Attribute] = set()
    for (one, x, has_x, x_x), (other, y, has_y, y_y) in combinations(sampled, 2):
        mean = np.trace(x_x) * np.trace(y_y)
        variance = 2 * np.square(x_x).sum() * np.square(y_y).sum()
        if variance > 1e-20 and not {one, other} <= found:
            statistic = np.square(x.T @ y).sum() / max((has_x & has_y).sum(), 1)
            p_value = gammaincc(mean**2 / variance, statistic * mean / variance)
            if p_value < _FALSE_AGREEMENT / len(columns) ** 2:
                found |= {one, other}
    return [each for each in columns if each in found]
