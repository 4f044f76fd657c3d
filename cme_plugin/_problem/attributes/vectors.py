"""Vectors of weights, and signed embeddings."""

from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import (
    inverse_frequency,
    row_shares,
    with_values,
    without_unused_columns,
)
from cme_plugin._base.kmeans import kmeans, squared_distances
from cme_plugin._base.values import as_numbers, is_missing
from cme_plugin._problem.attributes.column import Block, Column, by_node, is_collection
from cme_plugin._read.objects.matrices import as_weight_matrix

_ANCHORS_PER_NODE = 6
_MOST_ANCHORS = 48
_WIDE = 1_000_000  # columns, past which the unused ones would cost more memory than the entries


def encode_vectors(column: Column) -> Block:
    """The weights as they are."""
    matrix, present = _stacked(column)
    labels = column.headings or range(matrix.shape[1])
    weights = as_weight_matrix(
        matrix,
        lambda i, j: f"entry {labels[j]!r} in {column.at(present[i])}",
        "; for signed vectors use cme_plugin.Embedding",
    )
    if weights.shape[1] > max(weights.nnz, _WIDE) and column.headings is None:
        weights, labels = without_unused_columns(weights), np.unique(weights.indices).tolist()
    return _for_all_nodes(Block(weights, labels), present, len(column.nodes))


def with_tfidf(block: Block) -> Block:
    """Multiply each weight by its column's idf. What every node has drops out."""
    shares = row_shares(block.weights)
    weights = with_values(shares, shares.data * inverse_frequency(shares)[shares.indices]).copy()
    weights.eliminate_zeros()
    return Block(weights, block.labels)


def encode_embedding(column: Column) -> Block:
    """Weights that overlap as far as the vectors, less their mean, are alike."""
    matrix, present = _stacked(column)
    if sp.issparse(matrix):
        raise TypeError(f"attribute {column.name!r} is sparse; use Vector, or give dense vectors")
    width = max(1, matrix.shape[1])
    points = as_numbers(matrix.ravel(), lambda i: column.at(present[i // width]))
    points = points.reshape(matrix.shape)
    given = ~np.isnan(points).all(axis=1)
    points, present = points[given], present[given]
    for row in np.flatnonzero(~np.isfinite(points).all(axis=1)):
        raise ValueError(
            f"{column.at(present[row])} has an entry that is NaN or infinite; correct it, "
            "or mark the whole vector as missing"
        )
    if not len(points):
        return Block(sp.csr_array((len(column.nodes), 0)), [])
    points = points / (np.abs(points).max() or 1)
    points -= points.mean(axis=0)
    block = _by_place(points) if width <= 3 else _by_direction(points)
    return _for_all_nodes(replace(block, points=points), present, len(column.nodes))


def _by_direction(points: np.ndarray) -> Block:
    """Each axis is two features, for its two signs, so vectors that point alike overlap."""
    signs = sp.csr_array(points)
    width = points.shape[1]
    entries = (np.abs(signs.data), 2 * signs.indices + (signs.data < 0), signs.indptr)
    labels = [f"{side} on axis {axis}" for axis in range(width) for side in ("high", "low")]
    return Block(sp.csr_array(entries, shape=(len(points), 2 * width)), labels)


def _by_place(points: np.ndarray) -> Block:
    """In a plane or in space, length matters too: share each point among its nearest anchors."""
    count = min(_MOST_ANCHORS, round(len(points) ** 0.5) + 1)
    centres = kmeans(points, count, np.random.default_rng(0))
    near = min(_ANCHORS_PER_NODE, len(centres))
    index, weights = [], []
    for block in squared_distances(points, centres):
        closest = np.sort(np.argpartition(block, near - 1, axis=1)[:, :near], axis=1)
        extra = np.take_along_axis(block, closest, axis=1) - block.min(axis=1, keepdims=True)
        typical = block.mean(axis=1, keepdims=True) - block.min(axis=1, keepdims=True)
        index.append(closest.astype(np.int32))
        weights.append(np.exp(-8.0 * extra / np.maximum(typical, 1e-30)))
    starts = np.arange(len(points) + 1) * near
    entries = (np.concatenate(weights).ravel(), np.concatenate(index).ravel(), starts)
    matrix = sp.csr_array(entries, shape=(len(points), len(centres)))
    matrix.eliminate_zeros()
    return Block(matrix, [f"region {i}" for i in range(len(centres))])


def _stacked(column: Column) -> tuple[Any, np.ndarray]:
    """The vectors as one matrix, and the nodes that have one."""
    if column.is_matrix:
        return column.values, np.arange(len(column.nodes))
    present = [i for i, value in enumerate(column.values) if not is_missing(value)]
    rows = [column.values[i] for i in present]
    if rows and all(map(sp.issparse, rows)):
        return sp.vstack([row.reshape(1, -1) for row in rows], format="csr"), np.array(present)
    for position, row in zip(present, rows, strict=True):
        if not is_collection(type(row)) or isinstance(row, dict | set | frozenset):
            raise TypeError(
                f"{column.at(position)} is {row!r}, not a list of numbers; "
                "use Numeric for single numbers and Tags for sets and dicts"
            )
        if len(row) != len(rows[0]):
            raise ValueError(
                f"{column.at(position)} has {len(row)} entries and {column.at(present[0])} has "
                f"{len(rows[0])}; give vectors of one length, or use Tags"
            )
    width = len(rows[0]) if rows else 0
    arrays = bool(rows) and all(isinstance(row, np.ndarray) and row.ndim == 1 for row in rows)
    flat = np.concatenate(rows) if arrays else list(chain.from_iterable(rows))
    numbers = as_numbers(flat, lambda i: f"entry {i % width} in {column.at(present[i // width])}")
    return numbers.reshape(len(rows), width), np.array(present, dtype=np.int64)


def _for_all_nodes(block: Block, present: np.ndarray, n: int) -> Block:
    if len(present) == n:
        return block
    codes = np.full(n, -1)
    codes[present] = np.arange(len(present))
    return by_node(block, codes)
