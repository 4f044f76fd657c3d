"""A frame of links, and a frame of nodes, joined by the rules for files.

Cells are matched by their keys: the text that a file would hold, so that 1, 1.0 and "1" agree.
"""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._base.messages import counted, warn
from cme_plugin._base.values import canonical
from cme_plugin._read.assemble.ids import as_id, id_key
from cme_plugin._read.assemble.nodes import number_as_met, repeated_node
from cme_plugin._read.network import (
    Network,
    Weight,
    link_matrix,
    listed_weights,
    no_such_weight,
    oriented,
)
from cme_plugin._read.nodes import Nodes
from cme_plugin._read.objects.arrays import from_array
from cme_plugin._read.objects.frames import Frame, as_frame, is_category
from cme_plugin._read.plain import Cells, FileError, Hints, find_name, word_numbering
from cme_plugin._read.tables.ends import Pair, end_columns
from cme_plugin._read.tables.grid import Grid
from cme_plugin._read.tables.header import SAMPLE_COLUMNS, Table
from cme_plugin._read.tables.names import named_ends
from cme_plugin._read.tables.nodes import id_column

_SAMPLE_LINKS = 50_000  # the guess at the ends looks no further
_SAMPLE_CELLS = 20  # nor does the guess whether a column holds collections
_ID_NAME = re.compile(r"(?i)^(node|vertex|name|key)$|(^|_)id$")


def from_frames(
    links: Frame, attributes: Any, weight: Weight, directed: bool | None
) -> tuple[Network, Any]:
    """The network, and the attributes to fit it.

    If the attributes are a frame, its nodes come first. The others follow in the links' order.
    """
    if _is_adjacency_matrix(links):
        network = from_array(links.matrix(), None, weight, directed)
        return replace(network, nodes=Nodes(links.names)), attributes
    node_frame = as_frame(attributes)
    pair = _find_ends(links, node_frame)
    columns = [_column(links, j) for j in pair]
    if node_frame is not None:
        linked = _keys([*columns[0].values, *columns[1].values]) - {""}
        ids, node_frame = _split_off_ids(node_frame, linked)
        columns.insert(0, ids)
    nodes, (*listed, sources, targets) = _number_nodes(columns)

    rows = np.flatnonzero(np.minimum(sources, targets) >= 0)
    n_left_out = len(links) - len(rows)
    if n_left_out:
        warn(f"left out {counted(n_left_out, 'row')} of links with an end missing")
    weights = _weights(links, pair, weight)
    if weights is not None and n_left_out:
        weights = weights[rows] if isinstance(weights, np.ndarray) else [weights[i] for i in rows]
    matrix = link_matrix(nodes, sources[rows], targets[rows], weights)
    network = Network(nodes, *oriented(matrix, bool(directed), None))
    if node_frame is not None:
        attributes = _as_attributes(node_frame, listed[0], nodes)
    return network, attributes


def _is_adjacency_matrix(frame: Frame) -> bool:
    """Whether a pandas frame has the same three or more labels on its rows and its columns."""
    names = frame.names
    return frame.is_pandas and len(frame) == len(names) > 2 and names == frame.table.index.tolist()


def _key(value: Any) -> str:
    """The text by which a cell is matched, or "" if it is missing."""
    if type(value) is int or (type(value) is str and value[:1].isalpha() and value.isascii()):
        return str(value)  # a shortcut for the usual ids, which `id_key` leaves as they are
    return id_key(as_id(value) or "")


def _keys(values: Iterable[Any]) -> set[str]:
    return set(map(_key, values))


def _column(frame: Frame, j: int) -> Cells:
    codes, values = frame.numbered(j)
    return Cells(codes, values, "value")


def _candidate_columns(frame: Frame) -> dict[int, Cells]:
    """The first columns by position, without those of collections, which name no nodes."""
    columns = {}
    for j in range(min(len(frame.names), SAMPLE_COLUMNS)):
        sample = frame.series(j).head(_SAMPLE_CELLS).to_list()
        first = next((value for value in sample if value is not None), None)
        if not isinstance(first, list | set | dict | np.ndarray):
            columns[j] = _column(frame, j)
    return columns


def _as_table(title: str, frame: Frame, columns: dict[int, Cells]) -> Table:
    """Some of a frame's columns as a file's table of keys. `title` stands for its path."""
    code_of = word_numbering()
    codes = [
        np.array([code_of[_key(value)] for value in column.values], np.int32)[column.codes]
        for column in columns.values()
    ]
    names = [str(frame.names[j]) for j in columns]
    return Table(Grid.of_columns(title, code_of, codes), names, has_header=True, line=0)


def _with_remedy(error: FileError, remedy: str) -> ValueError:
    """The same error with a remedy for a frame, in place of one that names flags."""
    return ValueError(f"{error.path}: {error.cause}; {remedy}")


def _find_ends(links: Frame, node_frame: Frame | None) -> Pair:
    """The columns of the sources and the targets, by their names or else by their values."""
    named = named_ends(list(map(str, links.names)), loosely=True)
    if len(named) == 2:
        return named[0], named[1]
    if len(links.names) < 2:
        raise ValueError("a frame of links needs two columns, such as source and target")
    if not len(links):
        return 0, 1
    sample = links.take(np.arange(min(len(links), _SAMPLE_LINKS)))
    columns = _candidate_columns(sample)
    if len(columns) < 2:
        raise ValueError(
            "a frame of links needs two columns with one node in each cell, and these hold lists; "
            "give each link its own row, with explode()"
        )
    id_sets = []
    if node_frame is not None:
        id_sets.append(_keys(node_frame.index or ()))
        if len(links.names) > 2:
            id_sets += [_keys(column.values) for column in _candidate_columns(node_frame).values()]
    table = _as_table("the frame of links", links, columns)
    try:
        source, target = end_columns(table, id_sets, Hints())
    except FileError as error:
        raise _with_remedy(error, "call the two columns source and target") from None
    positions = list(columns)
    return positions[source], positions[target]


def _split_off_ids(frame: Frame, linked: set[str]) -> tuple[Cells, Frame]:
    """The ids of a frame of nodes, and the frame without them. `linked` holds the links' keys.

    The ids are the first of these that holds nodes of the links:

    1. an index that has a name, or is not of integers;
    2. the row numbers, unless a column is named like ids or holds more of those nodes;
    3. a column whose values mostly differ, chosen as in a file.
    """
    row_labels = frame.index or range(len(frame))
    row_ids = Cells(np.arange(len(frame)), row_labels, "value")
    n_linked_rows = _count_linked(row_labels, linked)
    if n_linked_rows and _has_own_index(frame):
        return row_ids, frame

    columns = _candidate_columns(frame)
    n_linked = {j: _count_linked(column.values, linked) for j, column in columns.items()}
    likely = {
        j: column
        for j, column in columns.items()
        if n_linked[j] and 2 * len(column.values) > len(frame)
    }
    has_id_name = any(_ID_NAME.search(str(frame.names[j])) for j in likely)
    if n_linked_rows and not has_id_name and n_linked_rows >= max(n_linked.values(), default=0):
        return row_ids, frame

    if not likely:
        example = f", such as {min(linked)!r}" if linked else ""
        raise ValueError(
            f"the frame of nodes has none of the links' nodes{example}; "
            "index it by node, or give it a column called id"
        )
    table = _as_table("the frame of nodes", frame, likely)
    try:
        j = list(likely)[id_column(table, linked)]
    except FileError as error:
        raise _with_remedy(error, "call the right one id") from None
    return columns[j], frame.without([j])


def _count_linked(values: Iterable[Any], linked: set[str]) -> int:
    return len(linked.intersection(map(_key, values)))


def _has_own_index(frame: Frame) -> bool:
    """Whether the user set the index. Unnamed integers may be left from sorting or filtering."""
    if not frame.is_pandas:
        return False
    index = frame.table.index
    return index.name is not None or index.dtype.kind not in "iu"


def _number_nodes(columns: list[Cells]) -> tuple[Nodes, list[Ints]]:
    """The nodes in the order in which they are met, and for each column each row's node or -1.

    The columns are the listed ids, if there are any, then the sources and the targets.
    """
    code_of = word_numbering()
    value_of_code: dict[int, Any] = {}
    row_codes = []
    for column in columns:
        codes = [code_of[_key(value)] for value in column.values]
        # Of 1 and "1", the earlier column's spelling stands.
        value_of_code = dict(zip(codes, column.values, strict=True)) | value_of_code
        row_codes.append(np.array(codes, np.int32)[column.codes])
    *listed, sources, targets = row_codes
    ends = np.column_stack([sources, targets])
    order, node_of_code = number_as_met([*listed, ends.ravel()], len(code_of))
    values = map(value_of_code.__getitem__, order.tolist())
    ids = [value if type(value) in (int, str) else canonical(value) for value in values]
    return Nodes(ids), [node_of_code[codes] for codes in row_codes]


def _weights(links: Frame, pair: Pair, weight: Weight) -> Any:
    """Each row's weight, or None if there are none. Only the default column may be absent."""
    if weight is None:
        return None
    if not isinstance(weight, str | int):
        return listed_weights(weight, len(links))
    names = links.names
    others = [name for j, name in enumerate(names) if j not in pair]
    name: Any = weight if weight in others else find_name(str(weight), map(str, others))
    if name is None:
        if weight != "weight":
            raise no_such_weight(weight, others)
        if names != [0, 1, 2]:
            return None
        name = 2  # as in a file with no header
    series = links.series(names.index(name))
    return series.to_list() if is_category(series) else series.to_numpy()


def _as_attributes(frame: Frame, listed: Ints, nodes: Nodes) -> Any:
    """The frame of nodes with row i for node i. `listed` is the node of each row, or -1."""
    if (node := repeated_node(listed)) is not None:
        raise ValueError(f"the frame of nodes has several rows for {nodes.show(node)}; keep one")
    rows = np.flatnonzero(listed >= 0)
    if n_left_out := len(listed) - len(rows):
        warn(f"left out {counted(n_left_out, 'row')} of nodes without an id")
    if not frame.names:
        return []
    return replace(frame.take(rows), is_aligned=True)
