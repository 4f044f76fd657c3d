"""A frame of links, and a frame of nodes, joined by the rules for files."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from cme_plugin._base.arrays import Ints, in_order_met
from cme_plugin._base.messages import counted, warn
from cme_plugin._base.values import canonical
from cme_plugin._read.assemble.ids import as_id, id_key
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
from cme_plugin._read.plain import FileError, Hints, find_name, numbering
from cme_plugin._read.tables.ends import end_columns
from cme_plugin._read.tables.grid import Grid
from cme_plugin._read.tables.header import Table
from cme_plugin._read.tables.names import named_ends
from cme_plugin._read.tables.nodes import id_column

Numbered = tuple[Ints, list[Any]]
_LOOKED_AT, _SAMPLE = 30, 50_000  # columns, and rows of links


def from_frames(
    links: Frame, attributes: Any, weight: Weight, directed: bool | None
) -> tuple[Network, Any]:
    """The listed nodes come first, and then the others as the links meet them."""
    names = links.names
    if (
        links.is_pandas
        and len(names) == len(links)
        and names == links.table.index.tolist()
        and len(names) > 2
    ):
        network = from_array(links.matrix(), None, weight, directed)
        return replace(network, nodes=Nodes(names)), attributes
    table = as_frame(attributes)
    pair = _ends(links, table)
    columns = [links.numbered(j) for j in pair]
    if table is not None:
        listed, table = _ids(table, {_key(a) for _, values in columns for a in values} - {""})
        columns.insert(0, listed)
    ids, (*rows, sources, targets) = _number(columns)
    kept = np.flatnonzero(np.minimum(sources, targets) >= 0)
    if left_out := len(links) - len(kept):
        warn(f"left out {counted(left_out, 'row')} of links with an end missing")
    nodes, weights = Nodes(ids), _weights(links, pair, weight)
    if weights is not None and left_out:
        weights = weights[kept] if isinstance(weights, np.ndarray) else [weights[i] for i in kept]
    matrix = link_matrix(nodes, sources[kept], targets[kept], weights)
    network = Network(nodes, *oriented(matrix, bool(directed), None))
    return network, attributes if table is None else _for_each_node(table, rows[0], nodes)


def _key(value: Any) -> str:
    if type(value) is int or (type(value) is str and value[:1].isalpha() and value.isascii()):
        return str(value)
    return id_key(as_id(value) or "")


def _table(path: str, names: list[Any], columns: list[Numbered]) -> Table:
    """Columns as the text that a file would hold."""
    word = numbering()
    word[""]
    cells = [
        np.array([word[_key(a)] for a in values], np.int32)[codes] for codes, values in columns
    ]
    rows = np.arange(1, len(cells[0]) + 1)
    grid = Grid.cut(
        path, list(map(str, word)), np.column_stack(cells).ravel(), rows * len(cells), rows
    )
    return Table(grid, list(map(str, names)), True, 0)


def _plain_columns(frame: Frame) -> dict[int, Numbered]:
    """The first columns, but for those of lists, which name no nodes."""
    columns = {}
    for j in range(min(len(frame.names), _LOOKED_AT)):
        first = next((a for a in frame.series(j).head(20).to_list() if a is not None), None)
        if not isinstance(first, list | set | dict | np.ndarray):
            columns[j] = frame.numbered(j)
    return columns


def _ends(links: Frame, nodes: Frame | None) -> tuple[int, int]:
    names = links.names
    if len(named := named_ends(list(map(str, names)), loosely=True)) == 2:
        return named[0], named[1]
    if len(names) < 2:
        raise ValueError("a frame of links needs two columns, such as source and target")
    if not len(links):
        return 0, 1
    columns = _plain_columns(links.take(np.arange(min(len(links), _SAMPLE))))
    listed = [set(map(_key, nodes.index or ()))] if nodes is not None else []
    if nodes is not None and len(names) > 2:
        listed += [set(map(_key, values)) for _, values in _plain_columns(nodes).values()]
    try:
        table = _table("the frame of links", [names[j] for j in columns], list(columns.values()))
        source, target = end_columns(table, listed, Hints())
    except FileError as error:
        raise ValueError(f"{_cause(error)}; call the two columns source and target") from None
    return list(columns)[source], list(columns)[target]


def _cause(error: FileError) -> str:
    return re.split(r"; |, so pass", str(error))[0]


def _ids(nodes: Frame, linked: set[str]) -> tuple[Numbered, Frame]:
    """The frame's ids, and the frame without them."""
    index = nodes.index
    if index is not None:
        is_named = nodes.table.index.name is not None or nodes.table.index.dtype.kind not in "iu"
        if is_named and linked.intersection(map(_key, index)):
            return (np.arange(len(nodes)), index), nodes
    columns = _plain_columns(nodes)
    held = {j: len(linked.intersection(map(_key, values))) for j, (_, values) in columns.items()}
    unique = [
        j for j, (codes, values) in columns.items() if held[j] and 2 * len(values) > len(codes)
    ]
    rows = index or list(range(len(nodes)))
    by_rows = len(linked.intersection(map(_key, rows)))
    named = [
        j
        for j in unique
        if re.search(r"(?i)^(node|vertex|name|key)$|(^|_)id$", str(nodes.names[j]))
    ]
    if by_rows and not named and by_rows >= max(held.values(), default=0):
        return (np.arange(len(nodes)), list(rows)), nodes
    if not unique:
        example = f", such as {min(linked)!r}" if linked else ""
        raise ValueError(
            f"the frame of nodes has none of the links' nodes{example}; "
            "index it by node, or give it a column called id"
        )
    try:
        table = _table(
            "the frame of nodes", [nodes.names[j] for j in unique], [columns[j] for j in unique]
        )
        key = unique[id_column(table, linked)]
    except FileError as error:
        raise ValueError(f"{_cause(error)}; call the right one id") from None
    return columns[key], nodes.without([key])


def _number(columns: list[Numbered]) -> tuple[list[Any], list[Ints]]:
    """The nodes in the order in which they are met, and each cell's node or -1."""
    code, first_spelt = numbering(), dict[int, Any]()
    code[""]
    cells = []
    for codes, values in columns:
        own = [code[_key(value)] for value in values]
        first_spelt = dict(zip(own, values, strict=True)) | first_spelt
        cells.append(np.array(own, np.int32)[codes])
    order = in_order_met(
        np.concatenate([*cells[:-2], np.column_stack(cells[-2:]).ravel()]), len(code)
    )
    place = np.full(len(code), -1, np.int32)
    place[order] = np.arange(len(order))
    ids = map(first_spelt.__getitem__, order.tolist())
    return [a if type(a) in (int, str) else canonical(a) for a in ids], [
        place[own] for own in cells
    ]


def _weights(links: Frame, pair: tuple[int, int], weight: Weight) -> Any:
    names = links.names
    if weight is None:
        return None
    if not isinstance(weight, str | int):
        return listed_weights(weight, len(links))
    others = [name for j, name in enumerate(names) if j not in pair]
    name: Any = weight if weight in others else find_name(str(weight), map(str, others))
    if name is None and weight == "weight" and names == [0, 1, 2]:  # as in a file with no header
        name = 2
    if name is None and weight != "weight":
        raise no_such_weight(weight, others)
    if name is None:
        return None
    series = links.series(names.index(name))
    return series.to_list() if is_category(series) else series.to_numpy()


def _for_each_node(table: Frame, rows: Ints, nodes: Nodes) -> Any:
    """The frame of nodes as attributes. A node that it lacks has none."""
    for node in np.flatnonzero(np.bincount(rows[rows >= 0]) > 1)[:1].tolist():
        raise ValueError(f"the frame of nodes has several rows for {nodes.show(node)}; keep one")
    if nameless := np.count_nonzero(rows < 0):
        warn(f"left out {counted(int(nameless), 'row')} of nodes without an id")
    return replace(table.take(np.flatnonzero(rows >= 0)), is_aligned=True) if table.names else []
