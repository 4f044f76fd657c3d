"""One attribute before it is encoded, and after."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, count
from typing import Any
from unicodedata import normalize

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Floats, Ints, Matrix
from cme_plugin._base.values import are_missing, canonical
from cme_plugin._read.nodes import Nodes


@dataclass(frozen=True)
class Column:
    """A list with a value per node, or a matrix with a row per node."""

    name: Hashable
    values: Any
    nodes: Nodes
    headings: Sequence[Hashable] | None = None  # of a matrix's columns
    is_category: bool = False  # whether its type says so

    @property
    def is_matrix(self) -> bool:
        """Whether the values are a matrix."""
        return not isinstance(self.values, list)

    def at(self, position: int) -> str:
        """Name one node's value for a message."""
        return f"attribute {self.name!r} of node {self.nodes.show(position)}"

    def first_with(self, code: int) -> str:
        """Name the first node that has the `code`-th distinct value."""
        return self.at(int(np.argmax(self.distinct[0] == code)))

    @cached_property
    def holds_collections(self) -> bool:
        """Whether any value is a list, set, dict or the like."""
        return any(is_collection(kind) for kind in set(map(type, self.values)))

    @cached_property
    def distinct(self) -> tuple[Ints, list[Any]]:
        """What `factorize` makes of the values."""
        try:
            return factorize(self.values)
        except TypeError:
            position = next(i for i, value in enumerate(self.values) if not can_hash(value))
            raise TypeError(
                f"{self.at(position)} is a {type(self.values[position]).__name__}, not a single "
                "value; use Tags for collections and Vector or Embedding for lists of numbers"
            ) from None


@dataclass(frozen=True)
class Block:
    """An encoded attribute: positive weights by node, and what each column stands for."""

    weights: Matrix
    labels: Sequence[Hashable]
    points: Floats | None = None  # real values as they are: a row per node, NaN if it has none


def is_collection(kind: type) -> bool:
    """Whether values of a type hold several items."""
    return hasattr(kind, "__len__") and not issubclass(kind, str | bytes)


def can_hash(value: object) -> bool:
    """Whether a value can be a dictionary key."""
    try:
        hash(value)
    except TypeError:
        return False
    return True


def factorize(values: list[Any]) -> tuple[Ints, list[Any]]:
    """Each value's place among the distinct ones, or -1 if missing; and the distinct values."""
    first: dict[Any, int] = {}
    firsts = np.fromiter(map(first.setdefault, values, count()), np.int64, len(values))
    distinct, code = list(first), np.full(len(values), -1)
    present = ~are_missing(distinct)
    code[np.fromiter(first.values(), np.int64, len(first))[present]] = np.arange(present.sum())
    distinct = list(compress(distinct, present.tolist()))
    if not all(value.isascii() for value in distinct if isinstance(value, str)):
        composed = [normalize("NFC", a) if isinstance(a, str) else a for a in distinct]
        if composed != distinct:  # an accent may be one character or two
            merged, distinct = factorize(composed)
            code = np.append(merged, -1)[code]
    return code[firsts], distinct


def tally(n_rows: int, rows: Ints, items: list[Any], weights: Floats | None = None) -> Block:
    """Count each row's items. Columns are sorted, so the order within a set does not matter."""
    codes, distinct = factorize(items)
    labels = [canonical(item) for item in distinct]
    keys = [label if isinstance(label, str) else f"\0{label!r}" for label in labels]
    order = sorted(range(len(keys)), key=keys.__getitem__)
    rank = np.argsort(np.array(order, dtype=np.int64))
    weights = np.ones(len(items)) if weights is None else weights
    kept = (codes >= 0) & (weights > 0)
    entries = (rows[kept].astype(np.int32), rank[codes[kept]].astype(np.int32))
    matrix = sp.csr_array((weights[kept], entries), shape=(n_rows, len(labels)))
    return Block(matrix, [labels[i] for i in order])


def by_node(of_distinct: Block, codes: Ints) -> Block:
    """Give each node the row of its distinct value, and an empty row if it has none."""
    rows = of_distinct.weights
    padded = sp.csr_array(
        (rows.data, rows.indices, np.append(rows.indptr, rows.indptr[-1])),
        shape=(rows.shape[0] + 1, rows.shape[1]),
    )
    points = of_distinct.points
    if points is not None:
        points = np.vstack([points, np.full(points.shape[1], np.nan)])[codes]
    return Block(padded[np.where(codes < 0, rows.shape[0], codes)], of_distinct.labels, points)
