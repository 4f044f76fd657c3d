"""Starts for a few large communities: content spread along the links, then clustered."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp

from cme_plugin._arrays import (
    Ints,
    Matrix,
    inverse_frequency,
    per_entry,
    reduce_rows,
    row_shares,
    with_values,
)
from cme_plugin._kmeans import Points, kmeans, nearest

_DEPTHS = (0, 2, 4, 8, 16, 32)  # steps of the walk; how far content should spread is unknown
_RESTARTS = 4


def spread_starts(
    links: Matrix,
    shares: Matrix,
    count: int,
    random: np.random.Generator,
    pause: Callable[[], None],
) -> Iterator[Ints]:
    """For each depth, k-means on the tf-idf content that a walk meets up to that depth."""
    idf = inverse_frequency(shares) + 1e-3  # what all nodes have may still differ in weight
    words = with_values(shares, shares.data * idf[shares.indices])
    words = row_shares(words)
    words.data /= per_entry(words, np.sqrt(reduce_rows(with_values(words, words.data**2))))
    here = _reduced(words.astype(np.float32), max(64, 2 * count), random, pause)

    looped = sp.csr_array(links + sp.eye_array(links.shape[0], dtype=np.float32))
    scale = reduce_rows(looped) ** -0.5
    values = looped.data * per_entry(looped, scale) * scale[looped.indices]
    step, met = with_values(looped, values).astype(np.float32), here.copy()
    for depth in range(_DEPTHS[-1] + 1 if links.nnz else 1):
        pause()
        if depth:
            here = step @ here
            met += here
        if depth in _DEPTHS:
            points = _unit(met)
            points = _unit(_leading(points - points.mean(axis=0), max(16, 2 * count)))
            yield _clustered(points, count, random, pause)


def with_seeds(start: Ints, seeds: Ints, count: int) -> Ints:
    """Give each group of seeds its own community of a start, the one that holds most of it."""
    seeded = np.flatnonzero(seeds >= 0)
    if not len(seeded):
        return start
    from scipy.optimize import linear_sum_assignment  # noqa: PLC0415  (slow to import)

    overlap, start = np.zeros((seeds.max() + 1, count)), start.copy()
    np.add.at(overlap, (seeds[seeded], start[seeded]), 1)
    start[seeded] = linear_sum_assignment(overlap, maximize=True)[1][seeds[seeded]]
    return start


def _reduced(
    matrix: Matrix, width: int, random: np.random.Generator, pause: Callable[[], None]
) -> Points:
    """The rows in their `width` leading singular directions, by subspace iteration."""
    if matrix.shape[1] <= width:
        return np.asarray(matrix.toarray())
    basis = random.standard_normal((matrix.shape[0], width + 8), dtype=np.float32)
    for _ in range(4):
        pause()
        across = _leading(matrix.T @ basis, width + 8)
        basis = matrix @ (across / np.maximum(np.linalg.norm(across, axis=0), 1e-20))
    return _leading(basis, width)


def _leading(points: Points, width: int) -> Points:
    """Points along their `width` main axes, leaving out axes that hold only rounding."""
    exact = points.astype(np.float64)
    spread, axes = np.linalg.eigh(exact.T @ exact)
    axes = axes[:, spread >= 1e-11 * spread[-1]]
    return np.asarray(exact @ axes[:, ::-1][:, :width], dtype=np.float32)


def _unit(points: Points) -> Points:
    return np.asarray(points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-20))


def _clustered(
    points: Points, count: int, random: np.random.Generator, pause: Callable[[], None]
) -> Ints:
    def scatter(centres: Points) -> float:
        return float(((points - centres[nearest(points, centres)]) ** 2).sum())

    restarts = min(_RESTARTS, 1 + 60 // count)  # with many centres, luck evens out
    tries = (kmeans(points, count, random, pause) for _ in range(restarts))
    return nearest(points, min(tries, key=scatter))
