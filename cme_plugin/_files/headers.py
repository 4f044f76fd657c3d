"""Finding a table's header, if it has one, under any title."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from cme_plugin._files.loaded import FileError
from cme_plugin._files.rows import Row

_SOURCES = {"source", "from", "src", "sourceid", "fromid", "fromnodeid", "sourcenode", "fromnode"}
_TARGETS = {"target", "to", "dst", "dest", "destination", "targetid", "toid", "tonodeid"}
_TARGETS |= {"targetnode", "tonode"}
_IDS = ("id", "node", "nodeid", "vertex", "name", "label", "key")
_TITLE_ROWS = 20


@dataclass(frozen=True)
class Table:
    """Rows of data under their columns' names; without a header, the names are 1, 2, ..."""

    path: Path
    names: list[str]
    rows: list[Row]
    has_header: bool

    def column(self, index: int) -> list[str]:
        """A column's cells."""
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    @property
    def lines(self) -> list[int]:
        """Each row's line in the file."""
        return [row.line for row in self.rows]


def edge_table(
    path: Path, rows: list[Row], header: bool | None, notes: list[str]
) -> tuple[Table, int, int]:
    """The table of links, and which columns hold their two ends."""
    for i, row in enumerate(rows[:_TITLE_ROWS]):
        keys = list(map(_key, row.cells))
        ends = [[j for j, key in enumerate(keys) if key in names] for names in (_SOURCES, _TARGETS)]
        if all(ends) and not _are_links(rows[:i], rows[i + 1 :]):
            if len(ends[0] + ends[1]) > 2:
                raise FileError(
                    path, "several columns could be the links' ends; rename one", row.line
                )
            return _table(path, rows, i, True, notes), ends[0][0], ends[1][0]
    rows = _without_empty_columns(rows)
    first = _first_full_row(rows)
    unnamed = int(not rows[first].cells[0] and len(rows[first].cells) > 2)  # pandas' index
    if header is None:
        header = bool(unnamed) or _heads_links(path, rows[first], rows[first + 1 :])
    if header and {"weight", "type"} & set(map(_key, rows[first].cells[unnamed : unnamed + 2])):
        cause = "the links' two ends are not both here; call their columns source and target"
        raise FileError(path, cause, rows[first].line)
    return _table(path, rows, first, header, notes), unnamed, unnamed + 1


def node_table(
    path: Path, rows: list[Row], linked: set[str], header: bool | None, notes: list[str]
) -> tuple[Table, int]:
    """The table of nodes, and which column holds the ids that the links use."""
    rows = _without_empty_columns(rows)
    first = _first_full_row(rows)
    for i, row in enumerate(rows[:_TITLE_ROWS]):
        if linked.intersection(row.cells[:1]):
            break
        if len(row.cells) >= len(rows[first].cells) / 2 and set(map(_key, row.cells)) & set(_IDS):
            first, header = i, True
            break
    matches = Counter(
        j for row in rows[first:] for j, cell in enumerate(row.cells) if cell in linked
    )
    if linked and not matches:
        cause = (
            f"no cell is a node of the links, such as {min(linked)!r}; are these the right files?"
        )
        raise FileError(path, cause)
    keys = list(map(_key, rows[first].cells))
    named = [keys.index(key) for key in _IDS if key in keys]
    key = max([*named, *sorted(matches), 0], key=lambda j: matches[j])
    if named and matches[named[0]] and keys[named[0]] in _IDS[:3]:
        key = named[0]
    if header is None:
        header = _heads_nodes(path, rows[first], rows[first + 1 :], key, linked)
    return _table(path, rows, first, header, notes), key


def _key(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell.lower())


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
    if not rest or len(ends) < 2 or others.intersection(ends):
        return False
    if _names_numbers(first, rest):
        return True
    shapes = set(map(_shape, others))
    if all(_shape(end) in shapes for end in ends) or "0" in map(_shape, first.cells[2:]):
        return False
    stems = {re.sub(r"[12]$|[_ ][ab]$", "", end.lower()) for end in ends}
    if len(stems) == 1:  # such as "person1" and "person2"
        return True
    raise _unclear(path, first)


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
    raise _unclear(path, first)


def _unclear(path: Path, row: Row) -> FileError:
    cause = f"{', '.join(row.cells[:4])!r} may be a header or data; pass --header or --no-header"
    return FileError(path, cause, row.line)


def _table(path: Path, rows: list[Row], first: int, has_header: bool, notes: list[str]) -> Table:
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
    names = [name or str(j + 1) for j, name in enumerate(names)]
    for name, times in Counter(names).items():
        if times > 1:
            raise FileError(path, f"two columns are called {name!r}; rename one", rows[first].line)
    if not has_header:
        notes.append(f"{path.name}: no header, so columns go by number")
    return Table(path, names, data, has_header)
