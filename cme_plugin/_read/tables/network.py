"""A table as a network: first its shape, and then the reader for that shape."""

from dataclasses import replace
from functools import partial

from cme_plugin._read.plain import FileError, Format, Hints, Plain
from cme_plugin._read.tables import links
from cme_plugin._read.tables.adjacency import list_shape, read_lists
from cme_plugin._read.tables.grid import Grid
from cme_plugin._read.tables.header import as_table, below_title, keys_of
from cme_plugin._read.tables.matrix import is_matrix, read_matrix
from cme_plugin._read.tables.names import named_ends


def read_table(grid: Grid, node_grid: Grid | None, hints: Hints, notes: list[str]) -> Plain:
    """The table of nodes serves here only as evidence."""
    shape = hints.format
    if hints.source or hints.target:
        if shape not in (None, "links"):
            raise FileError(grid.path, "--source and --target go with --format links only")
        shape = "links"
    looks = hints.header is not False and shape in (None, "links")
    finder = partial(links.header_row, grid, hints) if looks else lambda _: None
    grid, is_headed = below_title(grid, hints.title_lines, finder, notes)
    shape = shape or _shape(grid, is_headed, hints, notes)
    if shape == "matrix":
        return read_matrix(grid, hints, notes)
    if shape != "links":
        return read_lists(grid, shape, hints, notes)
    listed = []
    if node_grid is not None and (grid.width > 2 or not is_headed):
        listed = [keys_of(node_grid.cells_of(j)) for j in range(min(node_grid.width, 30))]
    header = hints.header
    if header is None:
        header = is_headed or links.has_header(grid, listed)
    table = as_table(grid, header, notes)
    if table.has_header and table.names[0].startswith("#") and len(table.names[0]) > 1:
        table = replace(table, names=[table.names[0].lstrip("# "), *table.names[1:]])
    return Plain(links.read_links(table, listed, hints, notes))


def _shape(grid: Grid, is_headed: bool, hints: Hints, notes: list[str]) -> Format:
    names = grid.header or grid.row(0)
    if hints.header is not False and (named_ends(names, loosely=True) or "weight" in names):
        return "links"
    if hints.weight in (None, "none", "weight") and is_matrix(grid, hints.header):
        return "matrix"
    is_plain = hints.weight in (None, "none") and not (is_headed or hints.header)
    if is_plain and (shape := list_shape(grid)):
        name = "SIF, with a relation in column 2" if shape == "sif" else "an adjacency list"
        notes.append(f"{grid.path}: read as {name}; if it is not, pass --format links")
        return shape
    return "links"
