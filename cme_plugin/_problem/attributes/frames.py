"""A data frame of attributes: matching its rows to the nodes, and reading its columns."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Ints
from cme_plugin._problem.attributes.column import Column, last_word
from cme_plugin._read.nodes import Nodes
from cme_plugin._read.objects.frames import Frame, is_category

_FEW_COLUMNS = 50  # a frame of numbers with more is a matrix
_FEW_ROWS = 4  # too few to show the columns' scales
_ID_NAMES = ("id", "node", "node_id", "vertex", "index", "unnamed: 0")


def frame_columns(frame: Frame, nodes: Nodes) -> tuple[list[Column], list[tuple[Hashable, str]]]:
    """A frame's columns as separate attributes or as one matrix, and those that are left out.

    It is a matrix if it has several columns, all numbers with no gap, that are not measurements.
    """
    frame = in_node_order(frame, nodes)
    names = frame.names
    if len(names) > 1 and frame.are_numbers() and not _are_measurements(frame):
        ids = _id_columns(frame) if len(names) > _FEW_COLUMNS else []
        features = frame.without(ids) if ids else frame
        matrix = Column("matrix", _padded_matrix(features, len(nodes)), nodes, features.names)
        return [matrix], [(names[j], "an identifier") for j in ids]

    frame.check_names()
    padding = [None] * (len(nodes) - len(frame))
    columns = []
    for j, name in enumerate(names):
        series = frame.series(j)
        values = series.to_list() + padding
        columns.append(Column(name, values, nodes, is_category=is_category(series)))
    return columns, []


def _padded_matrix(frame: Frame, n_nodes: int) -> Any:
    """The cells, with an empty row for each node past the frame's last row."""
    matrix = frame.matrix()
    if len(frame) >= n_nodes:
        return matrix
    padding = sp.csr_array((n_nodes - len(frame), len(frame.names)))
    return sp.vstack([sp.csr_array(matrix, dtype=np.float64), padding], format="csr")


def _id_columns(frame: Frame) -> list[int]:
    """The columns that are named like ids, and whose values all differ."""
    ids = []
    for j, name in enumerate(frame.names):
        if isinstance(name, str) and (last_word(name) == "id" or name.lower() in _ID_NAMES):
            _, values_and_none = frame.numbered(j)
            if len(values_and_none) - 1 == len(frame):
                ids.append(j)
    return ids


def _are_measurements(frame: Frame) -> bool:
    """Whether columns of numbers are separate quantities, such as age and income, and no matrix.

    They are if they are few and named, their rows do not sum to 1, and either one holds ids or
    their scales differ.
    """
    are_named = all(isinstance(name, str) for name in frame.names)
    if not are_named or len(frame.names) > _FEW_COLUMNS or len(frame) <= _FEW_ROWS:
        return False
    values = np.asarray(frame.table.to_numpy(), np.float64)
    if not np.isfinite(values).all() or np.allclose(values.sum(axis=1), 1):
        return False
    if _id_columns(frame):
        return True
    two_ranges_are_disjoint = values.min(axis=0).max() > values.max(axis=0).min()
    if values.all() and two_ranges_are_disjoint:
        return True
    scales = [np.median(np.abs(column[column != 0])) for column in values.T if column.any()]
    return bool(scales and max(scales) >= 10 * min(scales))


def in_node_order(frame: Frame, nodes: Nodes) -> Frame:
    """The frame with its rows in the order of the nodes.

    Rows go by the index or a column of ids, or by position if the graph or the frame has no names.
    """
    if frame.is_aligned:
        return frame
    index = frame.index
    index_has_nodes = index is not None and (nodes.locate(index) >= 0).any()
    if nodes.have_names and not index_has_nodes:
        ordered = _by_id_column(frame, nodes)
        if ordered is not None:
            return ordered

    if not frame.is_pandas:
        if len(frame) != len(nodes):
            raise ValueError(
                f"the DataFrame has {len(frame)} rows for {len(nodes)} nodes; give one for each, "
                "in the graph's order or with the nodes in a column called id"
            )
        return frame
    if index is not None and nodes.are_rows_of(index):
        return frame

    rows, _ = rows_of_nodes(frame.table.index.tolist(), nodes)
    if (rows < 0).any():
        remedy = "index it by node (set_index), with empty rows for nodes without data (reindex)"
        if not (index_has_nodes or nodes.have_names):
            remedy = f"give {len(nodes)} rows, in the graph's order"
        missing = nodes.show(int(np.argmin(rows)))
        raise ValueError(f"the DataFrame has no row for node {missing}; {remedy}")
    return frame.take(rows)


def _by_id_column(frame: Frame, nodes: Nodes) -> Frame | None:
    """The other columns in node order, if a column that is named like ids lists every node."""
    for j, name in enumerate(frame.names):
        if isinstance(name, str) and name.lower() in (*_ID_NAMES, "name"):
            ids = frame.series(j).to_list()
            if len(frame.names) > 1 and (nodes.locate(ids) >= 0).sum() >= len(nodes):
                rows, _ = rows_of_nodes(ids, nodes)
                return frame.without([j]).take(rows)
    return None


def rows_of_nodes(keys: list[Hashable], nodes: Nodes) -> tuple[Ints, list[Hashable]]:
    """Each node's position among the keys, or -1; and the keys that are no nodes."""
    positions = nodes.locate(keys)
    known = np.flatnonzero(positions >= 0)
    is_repeated = np.bincount(positions[known]) > 1
    if is_repeated.any():
        node = nodes.show(int(is_repeated.argmax()))
        raise ValueError(f"attributes has several rows for node {node}; keep one")
    rows = np.full(len(nodes), -1)
    rows[positions[known]] = known
    return rows, [keys[i] for i in np.flatnonzero(positions < 0)]
