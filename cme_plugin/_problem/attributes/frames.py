"""The columns of a data frame of attributes."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import scipy.sparse as sp

from cme_plugin._problem.attributes.column import Column, last_word
from cme_plugin._problem.attributes.order import ID_NAMES
from cme_plugin._read.nodes import Nodes
from cme_plugin._read.objects.frames import Frame, is_category

_FEW_COLUMNS = 50  # a frame of numbers with more is a matrix
_FEW_ROWS = 4  # too few to show the columns' scales


def frame_columns(frame: Frame, nodes: Nodes) -> tuple[list[Column], list[tuple[Hashable, str]]]:
    """A frame in node order as separate attributes or as one matrix, and the columns left out.

    It is a matrix if it has several columns, all numbers with no gap, that are not measurements.
    """
    names = frame.names
    if len(names) > 1 and frame.are_numbers() and not _are_measurements(frame):
        ids = _id_columns(frame) if len(names) > _FEW_COLUMNS else []
        features = frame.without(ids) if ids else frame
        cells = _padded_matrix(features, len(nodes))
        matrix = Column("matrix", cells, nodes, features.names)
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
    return [
        j
        for j, name in enumerate(frame.names)
        if isinstance(name, str) and (last_word(name) == "id" or name.lower() in ID_NAMES)
        if len(frame.cells(j).values) == len(frame)
    ]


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
