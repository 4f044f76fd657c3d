"""Graphs as arrays: an adjacency matrix, an `edge_index`, or PyTorch Geometric's `Data`."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Matrix, is_symmetric, with_values
from cme_plugin._base.values import as_array
from cme_plugin._read.network import (
    Network,
    Weight,
    in_range,
    link_matrix,
    listed_weights,
    no_such_weight,
    oriented,
)
from cme_plugin._read.nodes import Nodes
from cme_plugin._read.objects.matrices import as_weight_matrix

_FREE_NODES, _NODES_PER_LINK = 10_000_000, 100


class HasEdgeIndex(Protocol):
    """PyTorch Geometric's `Data`."""

    @property
    def edge_index(self) -> Any:
        """A row of sources and a row of targets."""


def from_array(array: Any, attributes: Any, weight: Weight, directed: bool | None) -> Network:
    """A square is an adjacency matrix. Two rows, or two columns, are the ends of links."""
    if not sp.issparse(array) and array.ndim == 2 and 2 in array.shape:
        if array.shape == (2, 2):
            raise ValueError(
                "a 2 by 2 array may be an adjacency matrix or an edge_index; give "
                "scipy.sparse.csr_array(matrix), or igraph.Graph(edge_index.T.tolist())"
            )
        ends = array if len(array) == 2 else array.T
        return _from_ends(ends, _rows_of(attributes), weight, directed)
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise ValueError(
            f"the adjacency matrix has shape {array.shape}; give a square one, "
            "or an edge_index with two rows"
        )
    if weight is not None and not (isinstance(weight, str) and weight == "weight"):
        raise ValueError("a matrix holds its own weights; leave weight out, or give None for 1s")
    adjacency = as_weight_matrix(array, lambda i, j: f"the weight of link ({i}, {j})")
    if weight is None:
        adjacency = with_values(adjacency, np.ones(adjacency.nnz))
    return from_adjacency(adjacency, directed)


def from_adjacency(adjacency: Matrix, directed: bool | None) -> Network:
    """It is undirected if it is symmetric, but for rounding."""
    nodes = Nodes(range(adjacency.shape[0]))
    if directed:
        return Network(nodes, adjacency, True)
    if is_symmetric(adjacency, exactly=True):
        return Network(nodes, adjacency, False)
    if is_symmetric(adjacency):
        return Network(nodes, sp.csr_array(adjacency.maximum(adjacency.T)), False)
    scaled = with_values(adjacency, in_range(adjacency.data))
    return Network(nodes, *oriented(scaled, True, directed))


def from_pyg(data: Any, weight: Weight, directed: bool | None) -> Network:
    """`x` is the content and `edge_weight` the weights, unless the call names others."""
    n, ends = data.num_nodes or 0, as_array(data.edge_index)
    if ends is None or ends.ndim != 2 or len(ends) != 2:
        raise ValueError("the Data has no edge_index with two rows; give it one")
    stored = {key: data[key] for key in data.keys() if key != "edge_index"}  # noqa: SIM118
    if isinstance(weight, str):
        key = "edge_weight" if weight == "weight" and weight not in stored else weight
        if key not in stored and weight != "weight":
            raise no_such_weight(weight, [key for key in stored if "edge" in key])
        weight = np.ravel(as_array(stored[key])) if key in stored else None
    sized = {k: v for k, v in stored.items() if "edge" not in k and _rows_of(v) == n}

    def column(name: Hashable) -> Any:
        values = as_array(sized[name])
        return (
            values if getattr(values, "ndim", 1) == 2 and values.shape[1] > 1 else _listed(values)
        )

    withheld = {key: "of a Data, only x is used unless named" for key in sized if key != "x"}
    network = _from_ends(ends, n, weight, directed)
    return replace(network, column_names=lambda: list(sized), column=column, not_content=withheld)


def _listed(values: Any) -> list[Any]:
    return list(values.ravel().tolist() if isinstance(values, np.ndarray) else values)


def _from_ends(ends: np.ndarray, least: int, weight: Weight, directed: bool | None) -> Network:
    with np.errstate(invalid="ignore"):
        is_whole = ends.dtype.kind in "iu" or (ends.dtype.kind == "f" and not (ends % 1).any())
    if not is_whole or ends.min(initial=0) < 0:
        raise ValueError(
            "an edge_index holds whole numbers from 0; for other names, give a frame of links"
        )
    n = max(least, int(ends.max()) + 1 if ends.size else 0)
    if n > max(least, _FREE_NODES + _NODES_PER_LINK * ends.shape[1]):
        raise ValueError(
            f"the edge_index names node {n - 1}, far more than it has links; number the nodes "
            "from 0, or give a frame of links"
        )
    if isinstance(weight, str) and weight != "weight":
        raise ValueError("an edge_index has no attributes; give weight as a number for each link")
    given = (
        None if weight is None or isinstance(weight, str) else listed_weights(weight, len(ends[0]))
    )
    links = link_matrix(Nodes(range(n)), ends[0], ends[1], given)
    return from_adjacency(oriented(links, True, None)[0], directed)


def _rows_of(attributes: Any) -> int:
    """How many nodes some attributes are for, where they show it. The last may have no links."""
    if hasattr(attributes, "_encode"):
        return _rows_of(attributes.name)
    if shape := getattr(attributes, "shape", None):
        return int(shape[0])
    if isinstance(attributes, Mapping):
        return max((key + 1 for key in attributes if isinstance(key, int)), default=0)
    if not isinstance(attributes, list | tuple):
        return 0
    encoders = [item for item in attributes if hasattr(item, "_encode")]
    return max(map(_rows_of, encoders), default=len(attributes))
