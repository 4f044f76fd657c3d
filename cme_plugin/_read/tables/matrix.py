"""Adjacency matrices and two-mode matrices, with or without labels."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._read.build.ids import id_key
from cme_plugin._read.build.numbers import GAPS, is_number, read_numbers
from cme_plugin._read.formats.entries import matrix_network, numbered
from cme_plugin._read.plain import FileError, Hints, Plain
from cme_plugin._read.tables.grid import Grid
from cme_plugin._read.tables.header import header_cells

_SAMPLE = 200  # rows


@dataclass(frozen=True)
class Layout:
    """A table's numbers, apart from the labels above and beside them."""

    body: Grid
    width: int
    top: list[str] | None
    side: list[str] | None

    @property
    def is_square(self) -> bool:
        """Whether it has as many rows as columns."""
        return len(self.body) == self.width

    def entries(self, rows: int | None = None) -> tuple[Ints, Ints, Ints, Floats]:
        """The row, column, word and number of each cell that is not 0; NaN if it is no number."""
        i, j, codes = self.body.take(slice(rows)).entries()
        cells = self.body.cells(codes)
        numbers = read_numbers(cells.values, self.body.delimiter, None)
        values = np.array([value or 0 for value in numbers.values], np.float64)
        values[numbers.strays] = np.nan
        kept = values[cells.codes] != 0
        return i[kept], j[kept], codes[kept], values[cells.codes[kept]]


def find_layout(grid: Grid, header: bool | None) -> Layout:
    """Labels are words, or numbers that all differ where the rest is not square without them."""
    head = grid.header or header_cells(grid)
    rest = grid if grid.header else grid.take(slice(1, None))
    beside = rest.cells_of(0)
    first = [beside.values[code] for code in beside.codes.tolist()]
    if header is None:
        mirrored = head[1:] == first and _count(first) and (len(first) > 3 or _has_words(head))
        counting = len(grid) == len(head) + 1 and _count(head)
        blank_corner = not head[0] and _count(head[1:])
        header = bool(grid.header or _has_words(head[1:]) or mirrored or counting or blank_corner)
    body, first = (rest, first) if header else (grid, [head[0], *first])
    width = max(len(head) if header else 0, body.width)
    if not header and len(body) in body.sizes:
        width = max(width, len(body))  # its last columns are blank
    differ = len(set(first)) == len(first) > 2
    blank_corner = header and not head[0]
    has_side = _has_words(first) or blank_corner or (differ and len(body) != width and header)
    top = head[has_side:] if header else None
    return Layout(body.shifted(int(has_side)), width - has_side, top, first if has_side else None)


def _has_words(cells: list[str]) -> bool:
    return not all(is_number(cell) or cell.lower() in GAPS for cell in cells)


def _count(cells: list[str]) -> bool:
    """Whether cells are rising whole numbers."""
    whole = len(cells) > 1 and all(cell.isdecimal() and len(cell) < 19 for cell in cells)
    return whole and bool((np.diff(list(map(int, cells))) > 0).all())


def is_matrix(grid: Grid, header: bool | None) -> bool:
    """Whether the rows are a matrix's. A table of links seldom has the marks of one."""
    if grid.width < 3 or len(grid) < 2:
        return False
    sample = grid.take(slice(1, _SAMPLE)).shifted(1)
    numbers = sample.cells(sample.entries()[2]).values
    is_tall = len(grid) > grid.width + 2
    if _has_words(list(numbers)) or (is_tall and not _is_sparse(sample) and grid.width < 5):
        return False
    layout = find_layout(grid, header)
    top, side = layout.top, layout.side
    if any(labels and len(set(labels)) < len(labels) for labels in (top, side)):
        return False
    if top and side and set(top) == set(side) and (len(top) > 3 or _has_words(top)):
        return True
    *_, values = layout.entries(_SAMPLE)
    is_large_or_binary = layout.width > 9 or (values == 1).all()
    if layout.is_square and layout.width > 2 and (_mirrors_itself(layout) or is_large_or_binary):
        return True
    if (
        len(layout.body) > 3
        and (values == 1).all()
        and _is_sparse(layout.body.take(slice(_SAMPLE)))
    ):
        return True
    if top and side and _has_words(side) and not (grid.header or header_cells(grid))[0]:
        return True
    if _is_sparse(layout.body.take(slice(_SAMPLE))) and (side or layout.width > 4):
        if top and side:
            return True
        remedy = "pass --format matrix or --format links"
        raise FileError(grid.path, f"this may be a matrix; {remedy}", int(grid.lines[0]))
    return False


def _is_sparse(body: Grid) -> bool:
    """Whether both of the first two columns have many zeros, as two columns of nodes would not."""
    columns = [body.cells_of(j) for j in (0, 1)]
    zeros = [np.array([not cell.strip("0.,e+-") for cell in c.values])[c.codes] for c in columns]
    return len(body) > 2 and all(zero.mean() >= 0.2 for zero in zeros)


def _mirrors_itself(layout: Layout) -> bool:
    """Whether a square is symmetric or has an empty diagonal."""
    rows, columns, _, values = layout.entries()
    square = sp.csr_array((values, (rows, columns)), shape=(layout.width,) * 2)
    return bool((rows != columns).all() or not (square != square.T).nnz)


def read_matrix(grid: Grid, hints: Hints, notes: list[str]) -> Plain:
    """Rows and columns are the same nodes if their labels say so, or if the matrix is square."""
    layout = find_layout(grid, hints.header)
    body, top, side = layout.body, layout.top, layout.side
    rows, columns, codes, values = layout.entries()
    if top is not None and body.width > len(top):
        cause = f"{body.width} cells under {len(top)} names; correct the row"
        raise FileError(grid.path, cause, int(body.lines[body.widths.argmax()]))
    shared = set(map(id_key, top or ())) & set(map(id_key, side or ()))
    by_label = top and side and (len(shared) == len(top) == len(side) or _has_words(list(shared)))
    by_place = layout.is_square and (
        not (top and side) or (_mirrors_itself(layout) and len(rows) > 2)
    )
    two_mode = not (by_label or by_place) if hints.two_mode is None else hints.two_mode
    if not (two_mode or layout.is_square or (top and side)):
        cause = f"the matrix has {len(body)} rows and {layout.width} columns; pass --two-mode"
        raise FileError(grid.path, cause, int(grid.lines[0]))
    if hints.two_mode is None:
        kind, flag = ("a two-mode", "--no-two-mode") if two_mode else ("an adjacency", "--two-mode")
        notes.append(f"{grid.path}: read as {kind} matrix; if not, pass {flag} or --format links")
    if not two_mode and not (top and side and shared):
        top = side = side or top
    labels = side or numbered(len(body), 0), top or numbered(layout.width, 0)
    plain = matrix_network(
        grid.path,
        labels,
        (rows, columns, values),
        body.cells(codes),
        two_mode,
        hints,
        notes,
        is_half=_is_half(layout),
    )
    plain.links.delimiter = grid.delimiter
    plain.links.lines = body.lines[np.asarray(plain.links.lines, np.int64)]
    return plain


def _is_half(layout: Layout) -> bool:
    """Whether one triangle is left blank, and the other is filled in, zeros and all."""
    i, j, _ = layout.body.entries()
    is_full = 2 * len(i) >= layout.width * (layout.width - 1)
    return bool(is_full and ((i >= j).all() or (i <= j).all()))
