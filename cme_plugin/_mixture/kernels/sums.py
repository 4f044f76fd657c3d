"""The sums that a score and a step of k-means need, in float64."""

import math
from typing import Any

import numpy as np

from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._base.kernels.hints import opaque
from cme_plugin._base.kernels.jit import entries, helper, kernel, unsigned, vectorised
from cme_plugin._base.kernels.logarithm import log2
from cme_plugin._base.kernels.rows import SparseRows

_LN_2, _LN_ROOT_2_PI = math.log(2), math.log(2 * math.pi) / 2


@kernel
def links_inside(links: SparseRows, membership: Ints, inside: Floats) -> None:
    """Add up the link ends that stay in each community."""
    for node in range(len(membership)):
        own, summed = membership[node], 0.0
        for i in entries(links.start, node):
            summed += links.value[i] * opaque(
                np.int64(membership[unsigned(links.column[i])] == own)
            )
        inside[own] += summed


@kernel
def links_between(links: SparseRows, membership: Ints, between: Floats) -> None:
    """Add up the links from each community to each."""
    for node in range(len(membership)):
        row = between[membership[node]]
        for i in entries(links.start, node):
            row[unsigned(membership[unsigned(links.column[i])])] += links.value[i]


@kernel
def log_gammas(terms: Floats, prior: float) -> float:
    """The sum of w ln Gamma(x + prior s), for the three rows w, x and s."""
    return _log_gammas(terms[0], terms[1], terms[2], prior)


@vectorised
def _log_gammas(weights: Floats, counts: Floats, shares: Floats, prior: float) -> float:
    summed = 0.0
    for i in range(len(weights)):
        summed += weights[i] * _log_gamma(counts[i] + prior * shares[i])
    return summed


@helper
def _log_gamma(x: float) -> float:
    """Stirling's series at x + 6, where it errs by 1e-10, less ln x (x + 1) ... (x + 5)."""
    z, pair = x + 6.0, x * (x + 5.0)
    r = 1.0 / z
    series = r * (1 / 12 - r * r * (1 / 360 - r * r * (1 / 1260 - r * r * (1 / 1680))))
    logs = (z - 0.5) * log2(z) - log2(pair * (pair + 4.0) * (pair + 6.0))
    return _LN_2 * logs - z + _LN_ROOT_2_PI + series


@kernel
def assign(points: Any, products: Any, norms: Any, labels: Ints, sums: Any) -> None:
    """Give each point the centre with the least norm plus product, and add it to that one's sum."""
    for i in range(len(points)):
        best, least = 0, products[i, 0] + norms[0]
        for centre in range(1, len(norms)):
            distance = products[i, centre] + norms[centre]
            best, least = centre if distance < least else best, min(distance, least)
        labels[i] = best
        for axis in range(points.shape[1]):
            sums[unsigned(best), axis] += points[i, axis]
