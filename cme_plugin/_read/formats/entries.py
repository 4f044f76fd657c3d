"""A matrix's entries as links, for every format that holds a matrix."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Floats, Ints, is_symmetric
from cme_plugin._read.build.ids import id_key
from cme_plugin._read.plain import Cells, FileError, Hints, Links, NodeList, Plain, numbering

_FREE_NODES, _NODES_PER_BYTE = 1_000_000, 10


def numbered(count: int, first: int) -> list[str]:
    """Names for nodes that have none."""
    return list(map(str, range(first, first + count)))


def check_count(path: str, nodes: int, size: int, line: int | None = None) -> None:
    """Refuse a stated number of nodes that would cost far more than the file's size."""
    if nodes > (most := _FREE_NODES + _NODES_PER_BYTE * size):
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
    """A symmetric matrix, or half of one, is undirected. The links' `lines` are their rows."""
    (rows, columns, values), nodes, directed = entries, None, False
    kept = np.arange(len(rows))
    if two_mode:
        for side in labels:
            if len(set(side)) < len(side):
                raise FileError(path, "two rows or columns have the same label; rename one")
    else:
        place, spelt = numbering(), {id_key(a): a for side in labels[::-1] for a in side}
        i, j = (np.array([place[id_key(label)] for label in side], np.int64) for side in labels)
        matrix = sp.csr_array((values, (i[rows], j[columns])), shape=(len(place),) * 2)
        directed = not (is_half or is_symmetric(matrix))
        if not (directed or is_half):
            kept = np.flatnonzero(i[rows] <= j[columns])
        elif directed and hints.directed is None:
            notes.append(f"{path}: not symmetric, so rows link to columns; or pass --undirected")
        extra = [spelt[str(key)] for key in list(place)[len(set(i.tolist())) :]]
        nodes = NodeList(path=path, ids=Cells.of([*labels[0], *extra], "cell"))
        labels = labels[0], [spelt[id_key(label)] for label in labels[1]]
    links = Links(
        path=path,
        lines=rows[kept],
        sources=Cells(rows[kept], labels[0]),
        targets=Cells(columns[kept], labels[1]),
        directed=None if two_mode else directed,
        sides=("row", "column") if two_mode else None,
    )
    if (values != 1).any() or hints.weight:
        links.columns["weight"] = replace(weights, codes=weights.codes[kept])
    return Plain(links, nodes)
