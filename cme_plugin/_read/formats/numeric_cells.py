"""Cells as numbers, for the formats that are rows of numbers."""

import numpy as np

from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._read.plain import Cells, FileError
from cme_plugin._read.tables.grid import Grid


def node_positions(grid: Grid, codes: Ints, ids: list[str], rows: Ints | None = None) -> Ints:
    """Cells that number nodes, as positions among the `ids`. `rows` are theirs in the grid."""
    cells = grid.cells(codes)
    position = {number: i for i, number in enumerate(ids)}
    found = [position.get(cell.lstrip("0") or cell[:1], -1) for cell in cells.values]
    positions = np.array(found, np.int64)[cells.codes]
    if (positions < 0).any():
        first = int(positions.argmin())
        row = first if rows is None else rows[first]
        known = f", from {ids[0]} to {ids[-1]}" if ids else ""
        cause = f"{grid.words[codes[first]]!r} is not a node's number{known}; correct it"
        raise FileError(grid.path, cause, int(grid.lines[row]))
    return positions


def cell_numbers(cells: Cells) -> Floats:
    """Each cell's number: 1 if it is empty, and NaN if it is something else."""
    return np.array(list(map(_number, cells.values)), np.float64)[cells.codes]


def _number(cell: str) -> float:
    try:
        return float(cell or 1)
    except ValueError:
        return float("nan")
