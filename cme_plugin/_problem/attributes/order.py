"""Matching rows of attributes to nodes, and warning where ids suggest another order."""

from collections.abc import Hashable, Sequence

import numpy as np

from cme_plugin._base.arrays import Ints, Matrix, row_shares
from cme_plugin._base.messages import warn
from cme_plugin._read.assemble.ids import key_of
from cme_plugin._read.network import Network
from cme_plugin._read.nodes import Nodes
from cme_plugin._read.objects.frames import Frame
from cme_plugin._read.objects.node_frames import choose_ids, is_named_as_ids, possible_ids
from cme_plugin._read.tables.header import keys_of

ID_NAMES = ("id", "node", "node_id", "vertex", "index", "unnamed: 0")
_SAMPLED_LINKS = 2_000
_SURE = 4.0  # standard errors, by which one order of the rows must fit the links better


def in_node_order(frame: Frame, nodes: Nodes) -> tuple[Frame, bool]:
    """The frame with its rows in the order of the nodes, and whether they were taken as they are.

    Rows go by the index or a column of ids, or by position if the graph or the frame has no names.
    """
    if frame.is_aligned:
        return frame, False
    index = frame.index
    index_has_nodes = index is not None and (nodes.locate(index) >= 0).any()
    if nodes.have_names and not index_has_nodes:
        ordered = _by_id_column(frame, nodes)
        if ordered is not None:
            return ordered, False

    is_by_row = not frame.is_pandas or (index is not None and nodes.are_rows_of(index))
    if not is_by_row:
        ordered = _by_keys(frame, frame.table.index.tolist(), nodes)
    elif len(frame) == len(nodes):
        ordered = frame
    else:
        raise ValueError(
            f"the DataFrame has {len(frame)} rows for {len(nodes)} nodes; give one for each, "
            "in the graph's order or with the nodes in a column called id"
        )
    if not (frame.has_own_index and index_has_nodes):
        _check_id_columns(ordered, nodes)
    return ordered, is_by_row


def _by_id_column(frame: Frame, nodes: Nodes) -> Frame | None:
    """The other columns in node order, if one column lists the nodes."""
    if len(frame.names) < 2:
        return None
    for j, name in enumerate(frame.names):
        if isinstance(name, str) and name.lower() in (*ID_NAMES, "name"):
            ids = frame.series(j).to_list()
            if (nodes.locate(ids) >= 0).sum() >= len(nodes):
                return _by_keys(frame.without([j]), ids, nodes)
    if frame.is_pandas and (nodes.by_name(frame.table.index) >= 0).sum() >= len(nodes):
        return None  # the rows' numbers are the nodes

    node_of_key = dict(zip(map(key_of, nodes.names or nodes.ids), nodes.ids, strict=True))
    columns = {}
    for j, cells in possible_ids(frame).items():
        # A column of numbers, such as ages, may hold some of the nodes by chance.
        may_be_chance = not (frame.holds_text(j) or is_named_as_ids(frame.names[j]))
        least = len(nodes) if may_be_chance else len(nodes) / 2
        if len(cells.values) == len(frame) and len(node_of_key.keys() & keys_of(cells)) >= least:
            columns[j] = cells
    if not columns:
        return None
    j = choose_ids(frame, columns, set(node_of_key))
    ids = [node_of_key.get(key_of(value)) for value in frame.series(j).to_list()]
    return _by_keys(frame.without([j]), ids, Nodes(nodes.ids), shown=nodes)


def _by_keys(frame: Frame, keys: list[Hashable], nodes: Nodes, shown: Nodes | None = None) -> Frame:
    """The frame in node order, given the node of each row."""
    rows, unknown_keys = rows_of_nodes(keys, nodes)
    if (rows < 0).any():
        if not frame.is_pandas:
            remedy = "add a row for each node, which may be empty"
        elif nodes.have_names or shown or (len(unknown_keys) < len(keys) and frame.index):
            remedy = (
                "index it by node (set_index), with empty rows for nodes without data (reindex)"
            )
        else:
            remedy = f"give {len(nodes)} rows, in the graph's order"
        missing = (shown or nodes).show(int(np.argmin(rows)))
        raise ValueError(f"the DataFrame has no row for node {missing}; {remedy}")
    return frame.take(rows)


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


def _check_id_columns(ordered: Frame, nodes: Nodes) -> None:
    """Warn if a column lists the nodes in another order than they got, and none in that order."""
    check_labels(ordered.index or (), nodes)
    n_nodes = len(nodes)
    in_order = [list(nodes.names or nodes.ids)]
    if not nodes.have_names:
        in_order.append(list(range(1, n_nodes + 1)))
    disagreeing = []
    for j, cells in possible_ids(ordered).items():
        if len(cells.values) == n_nodes > 2:
            ids = ordered.series(j).to_list()
            if ids in in_order:
                return
            check_labels(ids, nodes)
            disagreeing += [(j, order) for order in in_order if set(ids) == set(order)]
    if disagreeing:
        j, order = disagreeing[0]
        name = ordered.names[j]
        if not ordered.is_pandas:
            remedy = f"sort({name!r})"
        elif order is in_order[0]:
            remedy = f"set_index({name!r})"
        else:
            remedy = f"sort_values({name!r}, ignore_index=True)"
        warn(
            f"the rows of attributes were matched to the nodes by position, but the column "
            f"{name!r} lists the nodes in another order; if it holds their ids, pass "
            f"attributes.{remedy}"
        )


def check_labels(labels: Sequence[Hashable], nodes: Nodes) -> None:
    """Warn if rows that go by position have the labels of unnamed vertices, in another order."""
    if nodes.labels is None or len(labels) != len(nodes):
        return
    attribute, own = nodes.labels
    keys = list(map(key_of, labels))
    own_keys = list(map(key_of, own))
    if keys != own_keys and set(keys) == set(own_keys):
        warn(
            "the vertices have no names, so the rows of attributes were matched to them by "
            f"position; but the rows list graph.vs[{attribute!r}] in another order. To match them "
            f"by that, set graph.vs['name'] = graph.vs[{attribute!r}]"
        )


def check_row_order(weights: Matrix, network: Network) -> None:
    """Warn if rows that went by position may be meant by number: row i for the node called i.

    A graph's own order is doubted only if the links fit the other one better. The order in which a
    frame of links happens to name its nodes is doubted unless they fit it better.
    """
    names = network.nodes.names or network.nodes.ids
    numbers = _as_numbers(names) if network.nodes.have_names else None
    if numbers is None:
        return
    first = int(numbers.min())
    lead = _lead_of_order(row_shares(weights), numbers - first, network.adjacency)
    if lead > (-_SURE if network.nodes.are_as_met else _SURE):
        key = "str(i)" if isinstance(names[0], str) else "i"
        start = f", {first}" if first else ""
        shown = ", ".join(map(network.nodes.show, range(min(len(names), 6))))
        warn(
            f"the rows of attributes were matched to the nodes in their order: {shown}, ... If "
            f"they are in the order of the nodes' numbers instead, key them by node: "
            f"{{{key}: row for i, row in enumerate(rows{start})}}"
        )


def _as_numbers(names: Sequence[Hashable]) -> Ints | None:
    """The names, if they are the numbers from 0 or 1 without a gap, but not in their order."""
    if not all(type(name) is int or str(name).isdecimal() for name in names):
        return None
    numbers = [int(str(name)) for name in names]
    first = min(numbers, default=0)
    in_order = list(range(first, first + len(numbers)))
    is_shuffled = first in (0, 1) and numbers != in_order and sorted(numbers) == in_order
    return np.array(numbers) if is_shuffled else None


def _lead_of_order(shares: Matrix, rows: Ints, links: Matrix) -> float:
    """By how many standard errors linked nodes are more alike if node i takes `rows[i]`.

    Two nodes' likeness is the product of their rows, on an even sample of the links.
    """
    entries = np.linspace(0, links.nnz - 1, min(links.nnz, _SAMPLED_LINKS)).astype(np.int64)
    sources = np.searchsorted(links.indptr, entries, side="right") - 1
    targets = links.indices[entries]
    as_given = shares[sources].multiply(shares[targets]).sum(axis=1)
    reordered = shares[rows[sources]].multiply(shares[rows[targets]]).sum(axis=1)
    leads = reordered - as_given
    if not leads.any():
        return 0.0
    n_independent = min(len(leads) / 2, len(rows))  # links are listed both ways, and share nodes
    return float(leads.mean() * np.sqrt(n_independent / np.mean(leads**2)))
