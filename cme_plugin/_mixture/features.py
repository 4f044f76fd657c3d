"""Nodes as points in a few dimensions, in which starts and neighbourhoods are found."""

from collections.abc import Callable, Sequence

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import (
    Matrix,
    in_single,
    inverse_frequency,
    per_entry,
    reduce_rows,
    with_values,
    without_unused_columns,
)
from cme_plugin._base.rows import as_rows
from cme_plugin._mixture.axes import leading_axes
from cme_plugin._mixture.evidence.links import LinkEvidence
from cme_plugin._mixture.kernels.products import finish_step
from cme_plugin._mixture.tables import (
    Dense,
    Workers,
    padded,
    product,
    transposed_product,
)
from cme_plugin._problem.attributes.content import Content

AXES = 64
_ITERATIONS = 4  # of subspace iteration
_FEW_DIMENSIONS = 3  # up to here a value's length matters, and only its bins keep that


def tf_idf(shares: Matrix) -> Matrix:
    """Rows weighted by idf, with length 1. Rare words then count most, as they do in topics."""
    rows = in_single(without_unused_columns(shares))
    idf = inverse_frequency(rows) + 1e-3  # what all nodes have may still differ in weight
    rows.data *= idf.astype(np.float32)[rows.indices]
    lengths = np.sqrt(reduce_rows(with_values(rows, rows.data**2)), dtype=np.float32)
    rows.data /= per_entry(rows, lengths)
    return rows


def square_roots(shares: Matrix) -> Matrix:
    """The roots of shares. Rows then have length 1, and all counts have about the same noise."""
    rows = in_single(without_unused_columns(shares))
    np.sqrt(rows.data, out=rows.data)
    return rows


def content_features(
    content: Content,
    scaled: Callable[[Matrix], Matrix],
    random: np.random.Generator,
    workers: Workers,
) -> Dense:
    """All attributes along their main axes. Embeddings go in as they are, and the rest `scaled`."""
    blocks = []
    is_counted = np.ones(content.shares.shape[1], bool)
    last = 0
    for (_, labels), weight, values in zip(
        content.labels, content.weights, content.points, strict=True
    ):
        first, last = last, last + len(labels)
        if values is not None and values.shape[1] > _FEW_DIMENSIONS:
            is_counted[first:last] = False
            points = principal_axes(np.nan_to_num(values.astype(np.float32)), AXES)
            typical_length = max(np.sqrt(np.mean(lengths(points) ** 2)), 1e-20)
            blocks.append(points * np.float32(np.sqrt(weight) / typical_length))
    if is_counted.any():
        shares = content.shares if is_counted.all() else content.shares[:, is_counted]
        blocks.append(sketch(scaled(sp.csr_array(shares)), random, workers))
    return padded(principal_axes(np.hstack(blocks), AXES) if len(blocks) > 1 else blocks[0])


def sketch(rows: Matrix, random: np.random.Generator, workers: Workers) -> Dense:
    """Float32 rows along their leading singular directions, by subspace iteration.

    The score in geometry rests on this. If its result changes, raise `MIXTURE_VERSION`.
    """
    if rows.shape[1] <= AXES:
        return padded(principal_axes(rows.toarray(), AXES))
    sparse = as_rows(rows)
    points = random.standard_normal((rows.shape[0], AXES), dtype=np.float32)
    for _ in range(_ITERATIONS):
        directions = transposed_product(sparse, rows.shape[1], points, workers)
        directions = principal_axes(directions, AXES, unit_columns=True)
        points = product(sparse, padded(directions), workers)
    return padded(principal_axes(points, AXES))


def spread(
    links: LinkEvidence, features: Dense, depths: Sequence[int], axes: int, workers: Workers
) -> list[Dense]:
    """For each depth, the direction of all that a walk from each node meets up to that depth.

    A step is (D + I)^-1/2 (A + I) (D + I)^-1/2. Only each row's direction counts, so the rows are
    kept multiplied by (D + I)^-1/2, and a step is then a mean. `features` is overwritten.
    """
    scale = (1 / (1 + links.degrees)).astype(np.float32)
    here = features
    here *= np.sqrt(scale)[:, None]
    met = here.copy()
    spare = np.empty_like(here)
    by_depth = {}
    for depth in range(max(depths) + 1):
        if depth > 0:
            product(links.rows, here, workers, spare)
            finish_step(scale, here.ravel(), spare.ravel(), met.ravel(), met.shape[1])
            here, spare = spare, here
        if depth in depths:
            np.divide(met, lengths(met), out=spare)
            spare -= mean_row(spare)
            by_depth[depth] = principal_axes(spare, axes)
    return [by_depth[depth] for depth in depths]


def principal_axes(points: Dense, most: int, unit_columns: bool = False) -> Dense:
    """Points along their main axes through 0, without the axes that hold only rounding."""
    return np.asarray(points @ main_directions(points, most, unit_columns))


def main_directions(points: Dense, most: int, unit_columns: bool = False) -> Dense:
    """Those axes, as columns. With `unit_columns`, the points have length 1 along each."""
    squares, axes = leading_axes(points, most)
    kept = np.flatnonzero(squares >= 1e-7 * squares[0])
    axes = axes[:, kept]
    if unit_columns:
        axes /= np.sqrt(np.maximum(squares[kept], 1e-40))
    return axes.astype(np.float32)


def lengths(points: Dense) -> Dense:
    """The rows' lengths as a column, never quite 0."""
    return np.asarray(np.maximum(np.sqrt(np.einsum("ij,ij->i", points, points)), 1e-20)[:, None])


def mean_row(points: Dense) -> Dense:
    """The mean, by a product: NumPy's own is slow down the columns."""
    return np.asarray(np.full(len(points), 1 / len(points), np.float32) @ points)
