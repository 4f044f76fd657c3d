"""The main axes of points. Nothing here is compiled."""

import math

import numpy as np

from cme_plugin._base.arrays import Floats
from cme_plugin._base.kmeans import Coordinates

_BLOCK = 2**16  # cells that are worked on at a time, within the cache
_WIDE = 2048  # columns, past which finding all axes takes too long, as for a whole genome
_MOST_AXES = 16  # the lesser axes of an embedding tell topics within a class apart


def leading_axes(points: Coordinates, most: int) -> tuple[Floats, Coordinates]:
    """The main axes through 0, as columns, after the points' sums of squares along them."""
    n_points, width = points.shape
    if width <= _WIDE:
        products = np.zeros((width, width))
        for rows in row_blocks(n_points, width):
            products += points[rows].T @ points[rows]
        squares, axes = np.linalg.eigh(products)
        return squares[::-1][:most], axes[:, ::-1][:, :most]
    if n_points <= 2 * most or not points.any():
        _, lengths, directions = np.linalg.svd(points, full_matrices=False)
    else:
        from scipy.sparse.linalg import svds  # noqa: PLC0415  (slow to import)

        start = np.random.default_rng(0).standard_normal(min(points.shape)).astype(points.dtype)
        _, lengths, directions = svds(points, most, v0=start)
    order = np.argsort(-lengths)[:most]
    return lengths[order].astype(np.float64) ** 2, directions[order].T


def row_blocks(rows: int, columns: int) -> list[slice]:
    """Runs of rows that fit in the cache."""
    step = max(64, columns, _BLOCK // columns)
    return [slice(first, first + step) for first in range(0, rows, step)]


def whitened(values: Floats) -> Floats:
    """The values along their principal axes, each divided by sqrt(its variance + noise).

    n points bear about sqrt(n) axes. The noise is the variance of the first axis that is left out,
    or 0 if none is. So an axis counts by how far it stands out from those that were not kept.
    """
    has_value = ~np.isnan(values[:, 0])
    values = values - values[has_value].mean(axis=0)
    centred = values[has_value]
    most = min(_MOST_AXES, math.isqrt(len(centred)) + 1)
    squares, axes = leading_axes(centred, most + 1)
    variances = squares / max(len(centred), 1)
    kept = np.flatnonzero(variances > max(1e-9 * variances[0], 1e-24))[:most]
    noise = np.delete(variances, kept).max(initial=0)
    return np.asarray(values @ (axes[:, kept] / np.sqrt(variances[kept] + noise)))
