"""Cells as numbers, for the formats that are rows of numbers."""

import numpy as np

from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._read.plain import Cells, FileError
from cme_plugin._read.tables.grid import Grid

_MOST_DIGITS = 18  # that always fit in 64 bits


def node_positions(grid: Grid, codes: Ints, n_nodes: int, rows: Ints | None = None) -> Ints:
    """Cells that number nodes from 1, as positions from 0. `rows` are theirs in the grid."""
    cells = grid.cells(codes)
    numbers = [
        int(cell) if cell.isdecimal() and len(cell) <= _MOST_DIGITS else 0 for cell in cells.values
    ]
    positions = np.array(numbers, np.int64)[cells.codes] - 1
    is_invalid = (positions < 0) | (positions >= n_nodes)
    if is_invalid.any():
        first = int(is_invalid.argmax())
        row = first if rows is None else rows[first]
        cell = grid.words[codes[first]]
        cause = f"{cell!r} is not a node's number, from 1 to {n_nodes}; correct it"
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
