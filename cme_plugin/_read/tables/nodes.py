"""A table of nodes: its header, and which column holds the ids."""

import re
from functools import partial

from cme_plugin._read.build.ids import id_key
from cme_plugin._read.plain import NodeList, find_name
from cme_plugin._read.tables.grid import Grid
from cme_plugin._read.tables.header import (
    Table,
    UnclearHeader,
    as_table,
    below_title,
    header_cells,
    keys_of,
    names_numbers,
    pattern,
)
from cme_plugin._read.tables.names import IDS, ROW_NUMBERS, plain_name


def read_nodes(
    grid: Grid, linked: set[str], wanted: str | None, header: bool | None, notes: list[str]
) -> NodeList:
    """`linked` holds the ids that the links use, and `wanted` is what --id says."""
    finder = partial(_header_row, linked, wanted) if header is not False else lambda _: None
    grid, known = below_title(grid, None, finder, notes)
    if header is None:
        header = known or _has_header(grid, linked)
    table = as_table(grid, header, notes)
    key = id_column(table, linked) if wanted is None else table.place("--id", wanted)
    if linked and not table.keys(key) & linked:
        cause = f"no id is a node of the links, such as {min(linked)!r}"
        raise table.error(f"{cause}; are these the right files? Name the ids' column with --id")
    name = table.names[key]
    if wanted is None and plain_name(name) not in IDS[:3] and (key or header):
        notes.append(f"{grid.path}: the ids are in {name!r}; if not, pass --id")
    return NodeList(
        path=grid.path,
        lines=table.grid.lines,
        columns=table.others(key),
        delimiter=grid.delimiter,
        ids=table.grid.cells(table.grid.column(key)),
        key=name,
    )


def _header_row(linked: set[str], wanted: str | None, top: Grid) -> int | None:
    for i, row in enumerate(top.rows()):
        if id_key(row[0]) in linked:
            break
        named = wanted and not wanted.isdecimal() and find_name(wanted, row)
        is_full = 2 * len(row) >= top.widths[i:].max()
        if named or (is_full and set(map(plain_name, row)) & set(IDS)):
            return i
    return None


def _has_header(grid: Grid, linked: set[str]) -> bool:
    first, rest = header_cells(grid), grid.take(slice(1, None))
    if not len(rest):
        return False
    columns = [rest.cells_of(j) for j in range(min(len(first), 200))]
    key = max(range(len(columns)), key=lambda j: len(keys_of(columns[j]) & linked))
    if not first[key] or names_numbers(grid):
        return True
    if id_key(first[key]) in linked:
        # pandas numbers columns that have no names, and then node 0 comes again below.
        return first == list(map(str, range(len(first)))) and first[key] in columns[key].values
    if any(own and own in cells.values for own, cells in zip(first, columns, strict=False)):
        return False
    if pattern(first[key]) in map(pattern, columns[key].values):
        return False
    if any(re.search(r"[a-z](Id|ID|Name)$|[_ ](?i:id|name)$", cell) for cell in first):
        return True
    if any(2 * len(cells.values) <= len(rest) for cells in columns):
        return True  # a category that nothing else has
    raise UnclearHeader(grid)


def id_column(table: Table, linked: set[str]) -> int:
    """The column that holds the links' nodes. Its name decides only between those that do."""
    keys, columns = list(map(plain_name, table.names)), range(len(table.names))
    held = [len(table.keys(j) & linked) for j in columns]
    most = max(held)
    named = next((j for j in columns if keys[j] in IDS[:3] and (held[j] or not linked)), None)
    if named is not None and 2 * held[named] >= most:
        return named
    likely = [j for j in columns if held[j] >= 0.75 * most]
    filled = [int((table.grid.column(j) > 0).sum()) for j in likely]
    unique = [j for j, rows in zip(likely, filled, strict=True) if len(table.keys(j)) == rows]
    first, *others = unique or likely[:1]
    others = [j for j in others if (table.grid.column(j) != table.grid.column(first)).any()]
    if named is not None and most < 0.9 * len(linked):
        others.insert(0, named)
    elif not (others and most and table.has_header) or keys[first] in IDS:
        return first
    elif keys[first] in ROW_NUMBERS and len(others) == 1 and keys[others[0]].endswith((*IDS, "id")):
        return others[0]
    choices = " or ".join(f"--id {table.flag_value(j)}" for j in (first, others[0]))
    raise table.error(f"the ids may be in column {first + 1} or {others[0] + 1}; pass {choices}")
