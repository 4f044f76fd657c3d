"""Finding an attribute's values: on the graph, or in a matrix, mapping or DataFrame."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from cme_plugin._attributes.choose import name_words
from cme_plugin._attributes.column import Column, is_collection
from cme_plugin._inputs.graphs import Network
from cme_plugin._inputs.nodes import Nodes
from cme_plugin._inputs.values import is_pandas, listing, unview

_FEW_COLUMNS = 50


def is_name(source: object) -> bool:
    """Whether something names an attribute of the graph, rather than holding values."""
    return isinstance(source, str | int) and not isinstance(source, bool)


def read_column(source: Any, network: Network) -> Column:
    """The values that a name, matrix, mapping, Series or list stands for."""
    nodes, source = network.nodes, unview(source)
    if isinstance(source, Column):
        return source
    if is_name(source):
        if source not in (names := network.column_names()) and len(nodes):
            raise ValueError(
                f"no node has the attribute {source!r}; the nodes' attributes are: "
                f"{listing(names)}. To give values instead, use a mapping from node to value"
            )
        return Column(source, network.column(source) if len(nodes) else [], nodes)
    if is_pandas(source, "DataFrame"):
        frame = _in_node_order(source, nodes)
        sparse = hasattr(frame, "sparse") and all(kind.fill_value == 0 for kind in frame.dtypes)
        matrix = frame.sparse.to_coo() if sparse else frame.to_numpy()
        return Column("matrix", matrix, nodes, list(frame.columns))
    if isinstance(source, Mapping) or is_pandas(source, "Series"):
        name = source.name if is_pandas(source, "Series") else None
        return Column("values" if name is None else name, _by_node(source, nodes), nodes)
    if not (sp.issparse(source) or is_collection(type(source))) or isinstance(source, set):
        raise TypeError(
            f"attributes is a {type(source).__name__}; give a name, a list of names and encoders, "
            "a matrix, a DataFrame, or a mapping from node to value"
        )
    return _in_order(source, nodes)


def frame_columns(frame: Any, nodes: Nodes) -> list[Column] | None:
    """A DataFrame's columns as separate attributes, or None if it is one matrix of weights.

    It is a matrix if it has several columns, all numbers with no gap, that are not measurements.
    """
    frame = _in_node_order(frame, nodes)
    numbers = frame.shape[1] > 1 and all(kind.kind in "biuf" for kind in frame.dtypes)
    if numbers and not (frame.isna().any(axis=None) or _are_measurements(frame)):
        return None
    if frame.columns.has_duplicates:
        repeated = listing(frame.columns[frame.columns.duplicated()])
        raise ValueError(f"the DataFrame has more than one column {repeated}; rename them")
    return [Column(name, values.tolist(), nodes) for name, values in frame.items()]


def _are_measurements(frame: Any) -> bool:
    """Whether a few named columns include an id, or are on different scales, and are no shares."""
    named = all(isinstance(name, str) for name in frame.columns)
    if not named or frame.shape[1] > _FEW_COLUMNS or len(frame) <= 4:
        return False
    values = frame.to_numpy(np.float64)
    if not np.isfinite(values).all() or np.allclose(values.sum(axis=1), 1):
        return False
    has_id = any(
        name_words(name)[-1:] == ["id"] and len(set(column)) == len(column)
        for name, column in zip(frame.columns, values.T, strict=True)
    )
    apart = values.all() and values.min(axis=0).max() > values.max(axis=0).min()
    typical = [np.median(np.abs(column[column != 0])) for column in values.T if column.any()] or [1]
    return bool(has_id or apart or max(typical) >= 10 * min(typical))


def _in_order(source: Any, nodes: Nodes) -> Column:
    if isinstance(source, np.ma.MaskedArray):
        source = source.filled(0) if source.ndim == 2 else source.tolist()
    elif hasattr(source, "__array__") and not sp.issparse(source):
        source = np.asarray(source)
    shape = getattr(source, "shape", None)
    shape = (len(source),) if shape is None else shape
    if len(shape) not in (1, 2) or (sp.issparse(source) and len(shape) == 1):
        raise ValueError(f"attributes has shape {shape}; give a matrix with a row per node")
    if shape[0] != len(nodes):
        raise ValueError(
            f"attributes has {shape[0]} rows for {len(nodes)} nodes; "
            "give one row per node, in the graph's order"
        )
    if len(shape) == 2:
        return Column("matrix", source, nodes)
    exact = isinstance(source, np.ndarray) and source.dtype.kind not in "mM"
    return Column("values", source.tolist() if exact else list(source), nodes)


def _by_node(mapping: Any, nodes: Nodes) -> list[Any]:
    """A mapping may leave nodes out, or have others too; doing both suggests the wrong keys."""
    keys = list(mapping.keys())
    given = mapping.tolist() if is_pandas(mapping, "Series") else list(mapping.values())
    rows, strangers = _rows(keys, nodes)
    if strangers and (rows < 0).any():
        raise ValueError(
            f"attributes has no value for node {nodes.show(int(np.argmin(rows)))}, and has keys "
            f"that are not nodes: {listing(strangers, 5)}; key it by node, or drop those keys"
        )
    given.append(None)
    return [given[row] for row in rows.tolist()]


def _in_node_order(frame: Any, nodes: Nodes) -> Any:
    rows, _ = _rows(frame.index.tolist(), nodes)
    if (rows < 0).any():
        raise ValueError(
            f"the DataFrame has no row for node {nodes.show(int(np.argmin(rows)))}; index it by "
            "node (set_index), and add empty rows for nodes without data (reindex)"
        )
    return frame.iloc[rows]


def _rows(keys: list[Hashable], nodes: Nodes) -> tuple[np.ndarray, list[Hashable]]:
    """Each node's position among the keys, or -1; and the keys that are no nodes."""
    positions = nodes.locate(keys)
    known = np.flatnonzero(positions >= 0)
    for repeated in np.flatnonzero(np.bincount(positions[known]) > 1).tolist():
        raise ValueError(f"attributes has several rows for node {nodes.show(repeated)}; keep one")
    rows = np.full(len(nodes), -1)
    rows[positions[known]] = known
    return rows, [keys[i] for i in np.flatnonzero(positions < 0)]
