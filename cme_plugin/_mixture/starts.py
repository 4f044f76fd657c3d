"""Starts for a few large communities: content spread along the links, then clustered."""

from collections.abc import Sequence

import numpy as np

from cme_plugin._base.arrays import (
    Ints,
    Matrix,
    in_single,
    inverse_frequency,
    per_entry,
    reduce_rows,
    with_values,
    without_unused_columns,
)
from cme_plugin._base.kmeans import Coordinates, kmeans
from cme_plugin._base.rows import as_rows
from cme_plugin._mixture.kernels.products import finish_step, multiply
from cme_plugin._mixture.kernels.sums import assign
from cme_plugin._mixture.tables import Pause, Table, over_rows, padded, product, transposed_product

AXES = 64
_BLOCK = 2**16  # cells of a table that are worked on at a time, within the cache


def sketch(rows: Matrix, random: np.random.Generator, pause: Pause) -> Table:
    """The tf-idf of the rows in its leading singular directions, by subspace iteration."""
    rows = in_single(without_unused_columns(rows))
    idf = inverse_frequency(rows) + 1e-3  # what all nodes have may still differ in weight
    rows.data *= idf.astype(np.float32)[rows.indices]
    lengths = np.sqrt(reduce_rows(with_values(rows, rows.data**2)), dtype=np.float32)
    rows.data /= per_entry(rows, lengths)
    if rows.shape[1] <= AXES:
        return padded(_leading(rows.toarray(), AXES))
    sparse, basis = as_rows(rows), random.standard_normal((rows.shape[0], AXES), dtype=np.float32)
    for _ in range(4):
        basis = transposed_product(sparse, rows.shape[1], basis, pause)
        basis = product(sparse, padded(_leading(basis, AXES, scaled=True)), pause)
    return padded(_leading(basis, AXES))


def spread(
    links: Matrix, here: Table, depths: Sequence[int], axes: int, pause: Pause
) -> list[Table]:
    """For each depth, the main axes of what a walk from each node meets up to that depth.

    A step is (D + I)^-1/2 (A + I) (D + I)^-1/2. Only each row's direction counts, so the rows are
    kept multiplied by (D + I)^-1/2, and a step is then a mean. `here` is overwritten.
    """
    sparse, scale = as_rows(links), (1 / (1 + reduce_rows(links))).astype(np.float32)
    here *= np.sqrt(scale)[:, None]
    met, spare, places = here.copy(), np.empty_like(here), {}
    for depth in range(max(depths) + 1):
        if depth:
            over_rows(multiply, sparse, [here.ravel()], spare, pause)
            finish_step(scale, here.ravel(), spare.ravel(), met.ravel(), met.shape[1])
            here, spare = spare, here
        if depth in depths:
            np.divide(met, _lengths(met), out=spare)
            spare -= np.full(len(met), 1 / len(met), np.float32) @ spare
            places[depth] = _leading(spare, axes)
    return [places[depth] for depth in depths]


def clustered(places: Table, count: int, random: np.random.Generator, pause: Pause) -> Ints:
    """Up to `count` clusters of the directions of some places, by k-means."""
    points = places[:, : max(16, 2 * count)]
    points = points / _lengths(points)
    return _assigned(points, kmeans(points, count, random, pause, _assigned))[0]


def _assigned(points: Coordinates, centres: Coordinates) -> tuple[Ints, Coordinates]:
    labels, sums = np.empty(len(points), np.int32), np.zeros_like(centres)
    norms, scaled = (centres * centres).sum(axis=1), -2 * centres.T
    for rows in _blocks(len(points), len(centres)):
        assign(points[rows], points[rows] @ scaled, norms, labels[rows], sums)
    return labels, sums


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


def _leading(points: Table, width: int, scaled: bool = False) -> Table:
    """Points along their `width` main axes, leaving out axes that hold only rounding.

    If `scaled`, each column has length 1.
    """
    products = np.zeros((points.shape[1],) * 2)
    for rows in _blocks(*points.shape):
        products += points[rows].T @ points[rows]
    variances, axes = np.linalg.eigh(products)
    kept = np.flatnonzero(variances >= 1e-7 * variances[-1])[::-1][:width]
    axes = axes[:, kept] / (np.sqrt(np.maximum(variances[kept], 1e-40)) if scaled else 1)
    return np.asarray(points @ axes.astype(np.float32))


def _lengths(points: Table) -> Table:
    return np.asarray(np.maximum(np.sqrt(np.einsum("ij,ij->i", points, points)), 1e-20)[:, None])


def _blocks(rows: int, columns: int) -> list[slice]:
    step = max(64, _BLOCK // columns)
    return [slice(first, first + step) for first in range(0, rows, step)]
