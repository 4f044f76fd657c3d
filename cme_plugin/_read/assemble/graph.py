"""From the plain form to a graph."""

from typing import Any

import igraph as ig
import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Ints
from cme_plugin._base.messages import counted, listing
from cme_plugin._read.assemble.columns import affordable, filled, read_weights, spread, weight_name
from cme_plugin._read.assemble.ids import as_id, settle_ids
from cme_plugin._read.assemble.loaded import Loaded
from cme_plugin._read.assemble.nodes import check_listed, number_nodes
from cme_plugin._read.assemble.values import ColumnReader
from cme_plugin._read.plain import Cells, FileError, Hints, Links, NodeList, Plain, make_room


def build(plain: Plain, hints: Hints, notes: list[str]) -> Loaded:
    """Number the nodes, and give every column its type."""
    links, nodes = plain.links, plain.nodes
    numbered = number_nodes(links, nodes, notes)
    ends, n = numbered.ends, len(numbered.ids)
    if not n:
        raise FileError(links.path, "it holds no nodes; check the file, or pass --format")
    kept = np.flatnonzero(np.minimum(ends[:, 0], ends[:, 1]) >= 0)
    if len(kept) < len(ends):
        text = f"left out {counted(len(ends) - len(kept), 'row')} with an end missing, from here on"
        notes.append(str(FileError(links.path, text, links.line(int(ends.min(axis=1).argmin())))))
    directed, back = _direction(links, kept, hints)
    back = back[ends[back, 0] != ends[back, 1]]
    pairs = np.concatenate([ends[kept], ends[back, ::-1]])
    graph = ig.Graph(n, pairs if len(pairs) else [], directed=directed)
    loaded = Loaded(numbered.ids, graph, weight=weight_name(links, hints), notes=notes)
    _add_link_columns(loaded, links, np.concatenate([kept, back]), hints)
    if nodes:
        _add_node_columns(loaded, nodes, numbered.listed, hints)
        _take_names(loaded, nodes.names)
    if numbered.second_side is not None:
        make_room(loaded.columns, "type")
        loaded.side = "type"  # igraph's name for it
        loaded.columns["type"] = np.isin(np.arange(n), numbered.second_side).tolist()
    loaded.matrix, loaded.headings, loaded.truth = plain.matrix, plain.headings, plain.truth
    if sp.issparse(loaded.matrix):
        loaded.matrix.resize((n, loaded.matrix.shape[1]))  # for nodes that only links name
    return loaded


def join(loaded: Loaded, nodes: NodeList, hints: Hints) -> None:
    """Add a table of nodes to a network that has its own list of them."""
    own, theirs = settle_ids([Cells(np.zeros(0, np.int32), loaded.ids), nodes.ids])
    place, before = {name: i for i, name in enumerate(own)} | {None: -1}, len(own)
    for name in theirs:
        if name is not None and place.setdefault(name, len(loaded.ids)) == len(loaded.ids):
            loaded.ids.append(name)
    listed = np.array([place[name] for name in theirs], dtype=np.int64)[nodes.ids.codes]
    check_listed(nodes, listed, loaded.ids, loaded.notes)
    if added := loaded.ids[before:]:
        if loaded.matrix is not None:
            cause = f"the network has no node {added[0]!r}; remove its row"
            raise FileError(nodes.path, cause, nodes.line(int(np.argmax(listed == before))))
        only = f"{counted(len(added), 'node')} only in the node table"
        loaded.notes.append(f"{only}, kept: {listing(added, 3)}")
        loaded.graph.add_vertices(len(added))
        for values in (*loaded.columns.values(), *loaded.spelling.values()):
            values += [None] * len(added)
    _add_node_columns(loaded, nodes, listed, hints)


def _direction(links: Links, kept: Ints, hints: Hints) -> tuple[bool, Ints]:
    """Whether the graph is directed, and which of its links then run both ways."""
    said, none = links.directed, kept[:0]
    if said is None:
        return bool(hints.directed), none
    if not isinstance(said, np.ndarray):
        return said, none
    said = said[kept]
    if said.all() or not said.any():
        return bool(said.any()), none
    if hints.directed is None:
        line = links.line(int(kept[np.argmax(said != said[0])]))
        cause = "directed and undirected links are mixed; pass --directed or --undirected"
        raise FileError(links.path, cause, line)
    return hints.directed, kept[~said] if hints.directed else none


def _add_link_columns(loaded: Loaded, links: Links, rows: Ints, hints: Hints) -> None:
    count = len(links.sources.codes)
    for name, cells in affordable(links, count, loaded.notes, loaded.weight).items():
        column = ColumnReader(links, name, filled(cells, count), hints.decimal, loaded.notes)
        if name == loaded.weight:
            loaded.graph.es[name] = read_weights(column, rows).tolist()
        else:
            loaded.graph.es[name] = spread(column.numbers_or_text(), column.cells.codes[rows])


def _add_node_columns(loaded: Loaded, nodes: NodeList, listed: Ints, hints: Hints) -> None:
    for name, cells in affordable(nodes, len(listed), loaded.notes).items():
        cells, codes = filled(cells, len(listed)), np.full(len(loaded.ids), -1)
        codes[listed[listed >= 0]] = cells.codes[listed >= 0]
        values = ColumnReader(nodes, name, cells, hints.decimal, loaded.notes).values()
        make_room(loaded.columns, name)
        make_room(loaded.spelling, name)
        loaded.columns[name] = spread(values, codes)
        if cells.kind == "cell":
            loaded.spelling[name] = spread(list(map(_spelt, cells.values, values)), codes)


def _spelt(cell: str, value: Any) -> Any:
    return cell if isinstance(value, int | float | str) and value != cell else value


def _take_names(loaded: Loaded, candidates: tuple[str, ...]) -> None:
    for name in filter(loaded.columns.__contains__, candidates):
        names = set(ids := [text for text in map(as_id, loaded.columns[name]) if text])
        if len(names) == len(loaded.ids):
            loaded.ids = ids
            del loaded.columns[name]
            return
