"""Where a table begins, and whether its first row is a header."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from cme_plugin._base.messages import listing
from cme_plugin._read.build.ids import id_key
from cme_plugin._read.plain import Cells, FileError, find_place
from cme_plugin._read.tables.grid import Grid

_TITLE_ROWS = 20
_MOST_CELLS_PER_CELL = 100  # of a table's full rectangle, for each cell that it has


class UnclearHeader(FileError):
    """A first row that may be a header or data."""

    def __init__(self, grid: Grid) -> None:
        shown = ", ".join(grid.row(0)[:4])[:200]
        cause = f"{shown!r} may be a header or data; pass --header or --no-header"
        super().__init__(grid.path, cause, int(grid.lines[0]))
        self.grid = grid


@dataclass(frozen=True)
class Table:
    """Rows of data under their columns' names; without a header, the names are 1, 2, ..."""

    grid: Grid
    names: list[str]
    has_header: bool
    line: int
    _keys: dict[int, set[str]] = field(default_factory=dict)

    def keys(self, j: int) -> set[str]:
        """A column's distinct cells, as ids."""
        if j not in self._keys:
            self._keys[j] = keys_of(self.grid.cells_of(j))
        return self._keys[j]

    def share_in(self, j: int, nodes: set[str]) -> float:
        """The share of the rows whose cell in a column is one of some nodes."""
        cells = self.grid.cells_of(j)
        hits = np.array([id_key(cell) in nodes for cell in cells.values], bool)
        return float(hits[cells.codes].sum() / max(1, len(cells.codes)))

    def place(self, flag: str, wanted: str) -> int:
        """The column that a flag names."""
        if (j := find_place(wanted, self.names)) is None:
            raise self.error(f"{flag} names {wanted!r}; give one of: {listing(self.names)}")
        return j

    def flag_value(self, j: int) -> str:
        """A column as it can be typed after a flag."""
        name = self.names[j]
        return name if re.fullmatch(r"\w+", name) else str(j + 1)

    def others(self, *used: int) -> dict[str, Cells]:
        """The remaining columns."""
        return {a: self.grid.cells_of(j) for j, a in enumerate(self.names) if j not in used}

    def error(self, cause: str) -> FileError:
        """An error at the table's first line."""
        return FileError(self.grid.path, cause, self.line)


def keys_of(cells: Cells) -> set[str]:
    """A column's distinct cells, as ids."""
    return set(map(id_key, cells.values)) - {""}


def pattern(cell: str) -> str:
    """A cell with each number in it as 0."""
    return re.sub(r"\d+([.,]\d+)?([eE][-+]?\d+)?", "0", cell.lstrip("+-"))


def names_numbers(grid: Grid) -> bool:
    """Whether some column holds numbers under a first cell that is none."""
    sample = grid.take(slice(1, 1000))
    for j, cell in enumerate(grid.row(0)[:200]):
        if pattern(cell) != "0" and cell.lower() not in ("", "na", "nan"):
            below = {pattern(word) for word in sample.cells_of(j).values if word}
            if below == {"0"}:
                return True
    return False


def below_title(
    grid: Grid, title_lines: int | None, find_header: Callable[[Grid], int | None], notes: list[str]
) -> tuple[Grid, bool]:
    """The table without its margin and title, and whether `find_header` knew its first row."""
    if title_lines is not None:
        grid = grid.take(grid.lines > title_lines)
        if not len(grid):
            raise FileError(grid.path, "nothing is left below the title; lower --title-lines")
    for _ in range(_TITLE_ROWS):
        wide = grid.widths > 1
        if not wide.any() or grid.column(0)[wide].any():
            break
        grid = grid.shifted(wide.astype(np.int64))
    if grid.header is not None:
        return grid, True
    known = find_header(grid.take(slice(_TITLE_ROWS if title_lines is None else 1)))
    first = known if known is not None else 0 if title_lines is not None else _first_full_row(grid)
    if first:
        taken = f"took what is above line {grid.lines[first]} for a title"
        notes.append(f"{grid.path}: {taken}; if it is not, pass --title-lines 0")
    return grid.take(slice(first, None)), known is not None


def _first_full_row(grid: Grid) -> int:
    """A title has one cell where the rows below have several, and is not seen again."""
    top = grid.rows(_TITLE_ROWS)
    first = next((i for i, row in enumerate(top) if sum(map(bool, row)) > 1), 0)
    if not first or any(pattern(row[-1]) == "0" and len(row) > 1 for row in top[:first]):
        return 0
    titles, rest = grid.take(slice(first)).entries()[2], grid.take(slice(first, None))
    has_lone_nodes = (rest.widths == 1).any() and all(" " not in row[-1] for row in top[:first])
    return 0 if has_lone_nodes or np.isin(titles, rest.entries()[2]).any() else first


def header_cells(grid: Grid) -> list[str]:
    """The first row as a header. R leaves the column of row names out of it."""
    head, rest = grid.row(0), grid.take(slice(1, None))
    if len(head) > 1 and len(rest) and (rest.sizes == grid.sizes[0] + 1).all():
        names = rest.column(0)
        if rest.width > len(head) and len(np.unique(names)) == len(names):
            return ["", *head]
    return head


def as_table(grid: Grid, has_header: bool, notes: list[str]) -> Table:
    """Name the columns, and refuse rows that do not fit them."""
    path, line = grid.path, int(grid.lines[0]) if len(grid) else 1
    if grid.header is not None and (has_header or not grid.delimiter):
        names, has_header = grid.header, True
    elif has_header:
        names, head, grid = header_cells(grid), grid.take(slice(1)), grid.take(slice(1, None))
        same = grid.take(grid.widths == head.width)
        for j in range(min(head.width, 20)):
            same = same.take(same.column(j) == head.column(j))
        if len(same):
            raise FileError(path, "the header is repeated here; remove it", int(same.lines[0]))
    else:
        names = [""] * grid.width
        notes.append(f"{path}: no header, so columns go by number; if it has one, pass --header")
    for row in np.flatnonzero(grid.widths > len(names))[:1].tolist():
        cause = f"{grid.widths[row]} cells under {len(names)} names"
        remedy = "quote cells that hold the delimiter, or pass --delimiter"
        raise FileError(path, f"{cause}; {remedy}", int(grid.lines[row]))
    if len(names) * len(grid) > 10**6 + _MOST_CELLS_PER_CELL * int(grid.sizes.sum()):
        cause = f"a row has {len(names):,} cells, and most have far fewer"
        raise FileError(path, f"{cause}; correct it, or pass --format adjacency-list", line)
    names = [name or f"{'column ' * has_header}{j + 1}" for j, name in enumerate(names)]
    for name, times in Counter(names).items():
        if times > 1:
            raise FileError(path, f"two columns are called {name!r}; rename one", line)
    return Table(grid, names, has_header, line)
