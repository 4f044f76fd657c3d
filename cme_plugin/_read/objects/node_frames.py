"""Which column of a frame of nodes holds their ids, by the rules for files."""

import re
from collections.abc import Hashable

import numpy as np

from cme_plugin._base.messages import warn
from cme_plugin._read.objects.frames import Frame
from cme_plugin._read.plain import Cells, FileError, NodeList
from cme_plugin._read.tables.grid import TypedCells
from cme_plugin._read.tables.header import SAMPLE_COLUMNS, Table, keys_of
from cme_plugin._read.tables.names import IDS, plain_name
from cme_plugin._read.tables.nodes import id_column

_TITLE = "the frame of nodes"
_ID_SUFFIX = re.compile(r"(?i)[_ ]id$")


def is_named_as_ids(name: Hashable) -> bool:
    """Whether a column is called id, node, user_id or the like."""
    return plain_name(str(name)) in IDS or bool(_ID_SUFFIX.search(str(name)))


def possible_ids(frame: Frame) -> dict[int, Cells]:
    """By position, the columns whose values mostly differ, and are no fractions or collections."""
    columns = {}
    for j, name in enumerate(frame.names):
        if j >= SAMPLE_COLUMNS and not (is_named_as_ids(name) or frame.holds_text(j)):
            continue  # a frame of counts may have thousands of columns
        has_fractions = any(type(value) is float and value % 1 > 0 for value in frame.sample(j))
        if not (frame.holds_collections(j) or (has_fractions and not is_named_as_ids(name))):
            cells = frame.cells(j)
            if 2 * len(cells.values) >= len(frame):
                columns[j] = cells
    return columns


def choose_ids(frame: Frame, columns: dict[int, Cells], nodes: set[str]) -> int:
    """The one of some columns that holds the nodes."""
    if len(columns) == 1:
        return next(iter(columns))
    typed = TypedCells()
    grid = typed.grid(_TITLE, np.column_stack(list(map(typed.column, columns.values()))))
    names = [str(frame.names[j]) for j in columns]
    try:
        return list(columns)[id_column(Table(grid, names, has_header=True, line=0), nodes)]
    except FileError:
        raise ValueError(
            f"{_TITLE}: the ids may be in any of the columns {names}; call the right one id"
        ) from None


def split_off_ids(frame: Frame, linked: set[str]) -> tuple[NodeList, Frame]:
    """The ids, and the frame without them. `linked` holds the keys of the links' nodes.

    The ids are the first of these that holds such nodes:

    1. an index that the user has set;
    2. a column that is named like ids, or that holds as many of them as the row numbers do;
    3. the row numbers.
    """
    rows = frame.row_labels()
    n_linked_rows = len(keys_of(rows) & linked)
    if frame.has_own_index and (n_linked_rows or not linked):
        return NodeList(path=_TITLE, ids=rows), frame

    def may_be_ids(j: int, cells: Cells) -> bool:
        n_linked = len(keys_of(cells) & linked)
        if is_named_as_ids(frame.names[j]):
            return n_linked > 0 or not linked
        has_repeats = len(cells.values) < len(frame)
        return n_linked > n_linked_rows or (n_linked == n_linked_rows > 0 and not has_repeats)

    columns = {j: cells for j, cells in possible_ids(frame).items() if may_be_ids(j, cells)}
    if not columns and (n_linked_rows or not linked):
        return NodeList(path=_TITLE, ids=rows), frame
    if not columns:
        raise ValueError(
            f"{_TITLE} has none of the links' nodes, such as {min(linked)!r}; "
            "index it by node, or give it a column called id"
        )
    j = choose_ids(frame, columns, linked)
    name = frame.names[j]
    are_rivals = keys_of(columns[j]) == keys_of(rows) and list(columns[j].values) != [*rows.values]
    if are_rivals and not is_named_as_ids(name):
        warn(
            f"{_TITLE}: took the column {name!r} for the ids, though the rows' numbers fit too; "
            "to settle it, put the ids in a column called id"
        )
    return NodeList(path=_TITLE, ids=columns[j]), frame.without([j])
