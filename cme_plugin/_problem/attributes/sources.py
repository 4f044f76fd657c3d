"""Finding an attribute's values: on the graph, or in a matrix, mapping or DataFrame."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.messages import listing
from cme_plugin._base.values import as_array, is_pandas, unview
from cme_plugin._problem.attributes.choose import name_words
from cme_plugin._problem.attributes.column import Column, is_collection
from cme_plugin._read.network import Network
from cme_plugin._read.nodes import Nodes
from cme_plugin._read.objects.frames import Frame, as_frame, as_series, is_category

_FEW_COLUMNS = 50
_KEYS = ("id", "node", "node_id", "vertex", "index", "unnamed: 0")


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
    if (frame := as_frame(source)) is not None:
        frame = _in_node_order(frame, nodes)
        return Column("matrix", frame.matrix(), nodes, frame.names)
    if (series := as_series(source)) is not None:
        column = _in_order(series.to_list(), nodes)
        return replace(column, name=series.name or "values", is_category=is_category(series))
    if isinstance(source, Mapping) and not sp.issparse(source):
        return Column("values", _by_node(source, nodes), nodes)
    if is_pandas(source, "Series"):
        name, by_place = source.name, nodes.are_rows_of(source.index.tolist())
        values = source.tolist() if by_place else _by_node(source, nodes)
        return Column("values" if name is None else name, values, nodes, None, is_category(source))
    if is_pandas(source, "Categorical"):
        return replace(_in_order(source.tolist(), nodes), is_category=True)
    source = as_array(source)
    if not (sp.issparse(source) or is_collection(type(source))) or isinstance(source, set):
        raise TypeError(
            f"attributes is a {type(source).__name__}; give a name, a list of names and encoders, "
            "a matrix, a DataFrame, or a mapping from node to value"
        )
    return _in_order(source, nodes)


def frame_columns(frame: Frame, nodes: Nodes) -> tuple[list[Column], list[tuple[Hashable, str]]]:
    """A frame's columns as separate attributes or as one matrix, and those that are left out.

    It is a matrix if it has several columns, all numbers with no gap, that are not measurements.
    """
    frame = _in_node_order(frame, nodes)
    names = frame.names
    if len(names) > 1 and frame.are_numbers() and not _are_measurements(frame):
        ids = [j for j in range(len(names)) if len(names) > _FEW_COLUMNS and _is_id(frame, j)]
        rest = frame.without(ids) if ids else frame
        skipped = [(names[j], "an identifier") for j in ids]
        matrix = rest.matrix()
        if len(frame) < len(nodes):
            empty = sp.csr_array((len(nodes) - len(frame), len(rest.names)))
            matrix = sp.vstack([sp.csr_array(matrix, dtype=np.float64), empty], format="csr")
        return [Column("matrix", matrix, nodes, rest.names)], skipped
    frame.check_names()
    series = map(frame.series, range(len(names)))
    pairs, rest_of = zip(names, series, strict=True), [None] * (len(nodes) - len(frame))
    return [
        Column(name, s.to_list() + rest_of, nodes, None, is_category(s)) for name, s in pairs
    ], []


def _is_id(frame: Frame, j: int) -> bool:
    name = frame.names[j]
    named = isinstance(name, str) and (name_words(name)[-1:] == ["id"] or name.lower() in _KEYS)
    return named and len(frame.numbered(j)[1]) - 1 == len(frame)


def _are_measurements(frame: Frame) -> bool:
    """Whether a few named columns include an id, or are on different scales, and are no shares."""
    names = frame.names
    named = all(isinstance(name, str) for name in names)
    if not named or len(names) > _FEW_COLUMNS or len(frame) <= 4:
        return False
    values = np.asarray(frame.table.to_numpy(), np.float64)
    if not np.isfinite(values).all() or np.allclose(values.sum(axis=1), 1):
        return False
    has_id = any(_is_id(frame, j) for j in range(len(names)))
    apart = values.all() and values.min(axis=0).max() > values.max(axis=0).min()
    typical = [np.median(np.abs(column[column != 0])) for column in values.T if column.any()] or [1]
    return bool(has_id or apart or max(typical) >= 10 * min(typical))


def _in_order(source: Any, nodes: Nodes) -> Column:
    if isinstance(source, np.ma.MaskedArray):
        source = source.filled(0) if source.ndim == 2 else source.tolist()
    elif isinstance(source, np.ndarray):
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


def _in_node_order(frame: Frame, nodes: Nodes) -> Frame:
    """By the index or a column of ids; by position if the graph or the frame has no names."""
    if frame.is_aligned:
        return frame
    index = frame.index
    has_ids = index is not None and (nodes.locate(index) >= 0).any()
    for j, name in enumerate(frame.names if not has_ids and nodes.have_names else ()):
        if isinstance(name, str) and name.lower() in (*_KEYS, "name"):
            ids = frame.series(j).to_list()
            if len(frame.names) > 1 and (nodes.locate(ids) >= 0).sum() >= len(nodes):
                return frame.without([j]).take(_rows(ids, nodes)[0])
    if not frame.is_pandas and len(frame) != len(nodes):
        raise ValueError(
            f"the DataFrame has {len(frame)} rows for {len(nodes)} nodes; give one for each, in "
            "the graph's order or with the nodes in a column called id"
        )
    if not frame.is_pandas or (index is not None and nodes.are_rows_of(index)):
        return frame
    rows, _ = _rows(frame.table.index.tolist(), nodes)
    if (rows < 0).any():
        remedy = "index it by node (set_index), with empty rows for nodes without data (reindex)"
        if not (has_ids or nodes.have_names):
            remedy = f"give {len(nodes)} rows, in the graph's order"
        missing = nodes.show(int(np.argmin(rows)))
        raise ValueError(f"the DataFrame has no row for node {missing}; {remedy}")
    return frame.take(rows)


def _rows(keys: list[Hashable], nodes: Nodes) -> tuple[np.ndarray, list[Hashable]]:
    """Each node's position among the keys, or -1; and the keys that are no nodes."""
    positions = nodes.locate(keys)
    known = np.flatnonzero(positions >= 0)
    for repeated in np.flatnonzero(np.bincount(positions[known]) > 1).tolist():
        raise ValueError(f"attributes has several rows for node {nodes.show(repeated)}; keep one")
    rows = np.full(len(nodes), -1)
    rows[positions[known]] = known
    return rows, [keys[i] for i in np.flatnonzero(positions < 0)]
