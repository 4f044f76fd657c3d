"""Starts for a few large communities: content spread along the links, then clustered."""

from collections.abc import Sequence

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
    without_unused_columns,
)
from cme_plugin._kmeans import kmeans, nearest
from cme_plugin._mixture.tables import Pause, Table, as_sparse, padded, product

_AXES = 64


def sketch(rows: Matrix, random: np.random.Generator, pause: Pause) -> Table:
    """The tf-idf of the rows in its leading singular directions, by subspace iteration."""
    rows = without_unused_columns(rows)
    idf = inverse_frequency(rows) + 1e-3  # what all nodes have may still differ in weight
    rows = row_shares(with_values(rows, np.maximum(rows.data * idf[rows.indices], 1e-300)))
    rows.data /= per_entry(rows, np.sqrt(reduce_rows(with_values(rows, rows.data**2))))
    if rows.shape[1] <= _AXES:
        return padded(_leading(rows.toarray(), _AXES))
    by_row, by_column = as_sparse(rows), as_sparse(rows.T)
    basis = random.standard_normal((rows.shape[0], _AXES), dtype=np.float32)
    for _ in range(4):
        across = _leading(product(by_column, basis, pause), _AXES)
        basis = product(by_row, padded(_unit(across.T).T), pause)
    return padded(_leading(basis, _AXES))


def spread(links: Matrix, here: Table, depths: Sequence[int], pause: Pause) -> list[Table]:
    """For each depth, the main axes of what a walk from each node meets up to that depth."""
    looped = sp.csr_array(links + sp.eye_array(links.shape[0]))
    scale = reduce_rows(looped) ** -0.5
    step = as_sparse(
        with_values(looped, looped.data * per_entry(looped, scale) * scale[looped.indices])
    )
    met, places = here.copy(), {}
    for depth in range(max(depths) + 1):
        if depth:
            here = product(step, here, pause)
            met += here
        if depth in depths:
            points = _unit(met)
            places[depth] = _leading(points - points.mean(axis=0), _AXES)
    return [places[depth] for depth in depths]


def clustered(places: Table, count: int, random: np.random.Generator, pause: Pause) -> Ints:
    """Up to `count` clusters of the directions of some places, by k-means."""
    points = _unit(places[:, : max(16, 2 * count)])
    return nearest(points, kmeans(points, count, random, pause))


def with_seeds(start: Ints, seeds: Ints, count: int) -> Ints:
    """Give each group of seeds its own community of a start, the one that holds most of it."""
    seeded = np.flatnonzero(seeds >= 0)
    if not len(seeded):
        return start
    from scipy.optimize import linear_sum_assignment  # noqa: PLC0415  (slow to import)

    overlap, start = np.zeros((seeds.max() + 1, count + 1)), start.copy()
    np.add.at(overlap, (seeds[seeded], start[seeded]), 1)  # the last column is for -1
    start[seeded] = linear_sum_assignment(overlap[:, :-1], maximize=True)[1][seeds[seeded]]
    return start


def _leading(points: Table, width: int) -> Table:
    """Points along their `width` main axes, leaving out axes that hold only rounding."""
    exact = points.astype(np.float64)
    variances, axes = np.linalg.eigh(exact.T @ exact)
    axes = axes[:, variances >= 1e-11 * variances[-1]]
    return np.asarray(exact @ axes[:, ::-1][:, :width], dtype=np.float32)


def _unit(points: Table) -> Table:
    return np.asarray(points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-20))
