"""Finding a table's header, if it has one, under any title."""

import re
from collections import Counter
from pathlib import Path

from cme_plugin._files.keys import IDS, id_column, named_ends, plain_name
from cme_plugin._files.loaded import FileError
from cme_plugin._files.rows import Row, Sheet, Table

_TITLE_ROWS = 20


class UnclearHeader(FileError):
    """A first row that may be a header or data."""

    def __init__(self, path: Path, row: Row) -> None:
        cause = (
            f"{', '.join(row.cells[:4])!r} may be a header or data; pass --header or --no-header"
        )
        super().__init__(path, cause, row.line)
        self.path = path


def edge_table(sheet: Sheet, header: bool | None, notes: list[str]) -> Table:
    """The table of links."""
    rows = _with_row_names(sheet.rows)
    for i, row in enumerate(rows[:_TITLE_ROWS] if header is not False else ()):
        if named_ends(row.cells) and not _are_links(rows[:i], rows[i + 1 :]):
            return _table(sheet, rows, i, True, notes)
    rows = _without_empty_columns(rows)
    first = _first_full_row(rows)
    if header is None:
        header = _heads_links(sheet.path, rows[first], rows[first + 1 :])
    return _table(sheet, rows, first, header, notes)


def node_table(
    sheet: Sheet, linked: set[str], header: bool | None, notes: list[str]
) -> tuple[Table, int]:
    """The table of nodes, and which column holds the ids that the links use."""
    rows = _without_empty_columns(_with_row_names(sheet.rows))
    first = _first_full_row(rows)
    for i, row in enumerate(rows[:_TITLE_ROWS] if header is not False else ()):
        if linked.intersection(row.cells[:1]):
            break
        if len(row.cells) >= len(rows[first].cells) / 2 and set(map(plain_name, row.cells)) & set(
            IDS
        ):
            first, header = i, True
            break
    key = id_column(sheet.path, rows[first:], linked)
    if header is None:
        header = _heads_nodes(sheet.path, rows[first], rows[first + 1 :], key, linked)
    table = _table(sheet, rows, first, header, notes)
    if plain_name(table.names[key]) not in IDS[:3] and (key or header):
        notes.append(
            f"{sheet.path.name}: the ids are in {table.names[key]!r}; if not, call theirs id"
        )
    return table, key


def _with_row_names(rows: list[Row]) -> list[Row]:
    """R numbers the rows, and leaves that column out of the header."""
    head, *rest = rows
    numbered = all(row.cells[0] == str(i + 1) for i, row in enumerate(rest))
    if (
        len(head.cells) > 1
        and numbered
        and {len(r.cells) for r in rest} == {len(head.cells) + 1}
        and "0" not in map(_shape, head.cells)
    ):
        return [Row(head.line, ["", *head.cells]), *rest]
    return rows


def _shape(cell: str) -> str:
    return re.sub(r"\d+([.,]\d+)?", "0", cell.lstrip("+-"))


def _are_links(above: list[Row], below: list[Row]) -> bool:
    """Whether rows above a likely header are data, as when two nodes are called From and To."""
    nodes = {cell for row in below[:100_000] for cell in row.cells[:2]} if above else set()
    return any(len(row.cells) > 1 and nodes.issuperset(row.cells[:2]) for row in above)


def _without_empty_columns(rows: list[Row]) -> list[Row]:
    """Drop the margin of a table that does not begin in a sheet's first column."""
    margin = min(
        (next(j for j, c in enumerate(r.cells) if c) for r in rows if len(r.cells) > 1), default=0
    )
    return [Row(line, cells[margin:] or cells) for line, cells in rows] if margin else rows


def _first_full_row(rows: list[Row]) -> int:
    """A title has one cell where the rows below have several, and is not seen again."""
    top = rows[:_TITLE_ROWS]
    first = next((i for i, row in enumerate(top) if sum(map(bool, row.cells)) > 1), 0)
    seen = {cell for row in rows[first:] for cell in row.cells} if first else set()
    return 0 if any(row.cells[-1] in seen for row in rows[:first]) else first


def _names_numbers(first: Row, rest: list[Row]) -> bool:
    """Whether some column holds numbers under a first cell that is none."""
    for j, cell in enumerate(first.cells):
        below = {_shape(row.cells[j]) for row in rest[:1000] if j < len(row.cells) and row.cells[j]}
        if below == {"0"} and _shape(cell) != "0" and cell.lower() not in ("", "na", "nan"):
            return True
    return False


def _heads_links(path: Path, first: Row, rest: list[Row]) -> bool:
    ends, others = first.cells[:2], {cell for row in rest for cell in row.cells[:2]}
    if not ends[0] and len(first.cells) > 2:  # pandas' index
        return True
    if not rest or len(ends) < 2 or others.intersection(ends):
        return False
    if _names_numbers(first, rest) or named_ends(first.cells, loosely=True):
        return True
    shapes = set(map(_shape, others))
    if "0" not in shapes and first.cells == list(map(str, range(len(first.cells)))):
        return True  # pandas' names for columns that have none
    if all(_shape(end) in shapes for end in ends) or "0" in map(_shape, first.cells[2:]):
        return False
    stems = {re.sub(r"[12]$|[_ ][ab]$", "", end.lower()) for end in ends}
    if len(stems) == 1:  # such as "person1" and "person2"
        return True
    raise UnclearHeader(path, first)


def _heads_nodes(path: Path, first: Row, rest: list[Row], key: int, linked: set[str]) -> bool:
    cell = first.cells[key] if key < len(first.cells) else ""
    if cell in linked or not rest:
        return False
    if not cell or _names_numbers(first, rest):
        return True
    columns = [[r.cells[j] for r in rest if j < len(r.cells)] for j in range(len(first.cells))]
    if any(own and own in column for own, column in zip(first.cells, columns, strict=True)):
        return False
    if _shape(cell) in map(_shape, columns[key]):
        return False
    if any(len(set(column)) <= len(column) / 2 for column in columns if column):
        return True  # a category that nothing else has
    raise UnclearHeader(path, first)


def _table(sheet: Sheet, rows: list[Row], first: int, has_header: bool, notes: list[str]) -> Table:
    path = sheet.path
    if first:
        notes.append(f"{path.name}: took what is above line {rows[first].line} for a title")
    data = rows[first + has_header :]
    names = rows[first].cells if has_header else [""] * max(len(row.cells) for row in data)
    for line, cells in data:
        if len(cells) > len(names):
            cause = (
                f"{len(cells)} cells under {len(names)} names; quote cells that hold the delimiter"
            )
            raise FileError(path, cause, line)
        if has_header and cells == names:
            raise FileError(path, "the header is repeated here; remove it", line)
    names = [name or f"{'column ' * has_header}{j + 1}" for j, name in enumerate(names)]
    for name, times in Counter(names).items():
        if times > 1:
            raise FileError(path, f"two columns are called {name!r}; rename one", rows[first].line)
    if not has_header:
        notes.append(f"{path.name}: no header, so columns go by number")
    return Table(path, data, sheet.delimiter, names, has_header, rows[first].line)
