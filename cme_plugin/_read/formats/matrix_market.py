"""Matrix Market, with the faulty or missing banners that network archives give it."""

import re

import numpy as np

from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._read.formats.entries import check_count, matrix_network, numbered
from cme_plugin._read.plain import Cells, FileError, Hints, Plain
from cme_plugin._read.tables.grid import Grid
from cme_plugin._read.tables.split import split

BANNER = re.compile(r"\s*%+ ?MatrixMarket(.*)", re.IGNORECASE)
_SIZE = re.compile(r"(?:\s*+%.*+)*+\s*+(\d{1,12})[ \t]+(\d{1,12})[ \t]+(\d{1,12})[ \t]*\n")


def has_size_line(text: str) -> bool:
    """Whether a first row "n n m" is followed by m rows, between nodes from 1 to n."""
    if not (size := _SIZE.match(text)) or size[1] != size[2] or int(size[3]) < 3:
        return False
    if text.rstrip().count("\n", size.end()) + 1 != int(size[3]):
        return False
    ends = re.findall(r"(?m)^[ \t]*(\d{1,12})[ \t]+(\d{1,12})\b", text[size.end() :][:10_000])
    return bool(ends) and all(1 <= int(end) <= int(size[1]) for pair in ends for end in pair)


def read_matrix_market(path: str, text: str, hints: Hints, notes: list[str]) -> Plain:
    """Nodes are numbered from 1. A matrix that is not square is a two-mode network."""
    banner = found[1].lower().split() if (found := BANNER.match(text)) else []
    if "complex" in banner:
        raise FileError(path, "complex values cannot be weights; save their magnitudes", 1)
    grid, is_comment = split(path, text, " ", strict=False)
    grid = grid.take(~is_comment)
    size = grid.row(0) if len(grid) else []
    if len(size) != 3 - ("array" in banner) or not all(re.fullmatch(r"\d{1,12}", a) for a in size):
        cause = "Matrix Market needs the numbers of rows, columns and entries here"
        line = int(grid.lines[0]) if len(grid) else None
        raise FileError(path, f"{cause}; correct them, or pass --format links", line)
    height, width, line, body = (
        int(size[0]),
        int(size[1]),
        int(grid.lines[0]),
        grid.take(slice(1, None)),
    )
    check_count(path, max(height, width), len(text), line)
    is_half = any(word.endswith(("symmetric", "hermitian")) for word in banner)
    if "array" in banner:
        stated = height * (height + 1) // 2 if is_half else height * width
    else:
        stated = int(size[2])
    if stated != len(body):
        cause = (
            f"it states {stated:,} entries and has {len(body):,}; fetch it again, or correct that"
        )
        raise FileError(path, cause, line)
    if "array" not in banner:
        rows, columns = (
            node_numbers(body, body.column(0), height),
            node_numbers(body, body.column(1), width),
        )
    else:
        columns, rows = (
            np.triu_indices(height) if is_half else divmod(np.arange(stated), height or 1)
        )
    weights = body.cells(body.column(0 if "array" in banner else 2), "real")
    values = cell_numbers(weights)
    kept = np.flatnonzero(values)
    two_mode = height != width or bool(hints.two_mode)
    if (is_half and two_mode) or (height != width and hints.two_mode is False):
        raise FileError(
            path, "a matrix is two-mode if it is not square, and then not symmetric", line
        )
    if not found:
        notes.append(f"{path}: took line {line} for a matrix's size; if not, pass --format links")
    labels, entries = (
        (numbered(height, 1), numbered(width, 1)),
        (rows[kept], columns[kept], values[kept]),
    )
    weights = Cells(weights.codes[kept], weights.values, "real")
    is_half |= not found and bool((rows >= columns).all() or (rows <= columns).all())
    plain = matrix_network(path, labels, entries, weights, two_mode, hints, notes, is_half=is_half)
    plain.links.lines = ()
    return plain


def node_numbers(grid: Grid, codes: Ints, most: int, rows: Ints | None = None) -> Ints:
    """Cells that number nodes from 1, as positions from 0. `rows` are theirs in the grid."""
    cells = grid.cells(codes)
    numbers = [int(a) if a.isdecimal() and len(a) < 19 else 0 for a in cells.values]
    places = np.array(numbers, np.int64)[cells.codes] - 1
    for at in np.flatnonzero((places < 0) | (places >= most))[:1].tolist():
        cause = f"{grid.words[codes[at]]!r} is not a node's number, from 1 to {most}; correct it"
        raise FileError(grid.path, cause, int(grid.lines[at if rows is None else rows[at]]))
    return places


def cell_numbers(cells: Cells) -> Floats:
    """Each cell's number: 1 if it is empty, and NaN if it is something else."""

    def number(cell: str) -> float:
        try:
            return float(cell or 1)
        except ValueError:
            return float("nan")

    return np.array(list(map(number, cells.values)), np.float64)[cells.codes]
