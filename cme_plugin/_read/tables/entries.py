"""A matrix's entries as links, for every format that holds a matrix."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Floats, Ints, is_symmetric
from cme_plugin._read.assemble.ids import id_key
from cme_plugin._read.plain import Cells, FileError, Hints, Links, NodeList, Plain, numbering

_FREE_NODES = 1_000_000  # that a file of any size may state
_NODES_PER_BYTE = 10


def numbered(count: int, first: int) -> list[str]:
    """Names for nodes that have none."""
    return list(map(str, range(first, first + count)))


def check_count(path: str, nodes: int, size: int, line: int | None = None) -> None:
    """Refuse a stated number of nodes that would cost far more than the file's size."""
    most = _FREE_NODES + _NODES_PER_BYTE * size
    if nodes > most:
        cause = f"it states {nodes:,} nodes, and the limit for a file of its size is {most:,}"
        raise FileError(path, f"{cause}; correct the number", line)


def matrix_network(
    path: str,
    labels: tuple[list[str], list[str]],
    entries: tuple[Ints, Ints, Floats],
    weights: Cells,
    two_mode: bool,
    hints: Hints,
    notes: list[str],
    *,
    is_half: bool = False,
) -> Plain:
    """The network of a matrix, given the labels of its rows and columns.

    `entries` are rows, columns and values, and `weights` those values as the file has them.
    A symmetric matrix, or half of one, is undirected. The links' `lines` are their rows.
    """
    row_labels, column_labels = labels
    rows, columns, values = entries
    kept = np.arange(len(rows))
    nodes = None
    directed = False
    if two_mode:
        if any(len(set(side)) < len(side) for side in labels):
            raise FileError(path, "two rows or columns have the same label; rename one")
    else:
        # A row and a column with the same id are one node, which is spelt as in the row.
        spelling = {id_key(label): label for label in [*column_labels, *row_labels]}
        position = numbering()
        row_nodes = np.array([position[id_key(label)] for label in row_labels], np.int64)
        n_row_nodes = len(position)
        column_nodes = np.array([position[id_key(label)] for label in column_labels], np.int64)
        shape = len(position), len(position)
        matrix = sp.csr_array((values, (row_nodes[rows], column_nodes[columns])), shape=shape)
        directed = not (is_half or is_symmetric(matrix))
        if not (directed or is_half):  # each link is there twice
            kept = np.flatnonzero(row_nodes[rows] <= column_nodes[columns])
        elif directed and hints.directed is None:
            notes.append(f"{path}: not symmetric, so rows link to columns; or pass --undirected")
        only_in_columns = [spelling[str(key)] for key in list(position)[n_row_nodes:]]
        nodes = NodeList(path=path, ids=Cells.of([*row_labels, *only_in_columns], "cell"))
        column_labels = [spelling[id_key(label)] for label in column_labels]
    links = Links(
        path=path,
        lines=rows[kept],
        sources=Cells(rows[kept], row_labels),
        targets=Cells(columns[kept], column_labels),
        directed=None if two_mode else directed,
        sides=("row", "column") if two_mode else None,
    )
    if (values != 1).any() or hints.weight:
        links.columns["weight"] = replace(weights, codes=weights.codes[kept])
    return Plain(links, nodes)
