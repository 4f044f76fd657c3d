"""A table with a row for each link."""

import re

import numpy as np

from cme_plugin._base.arrays import Flags
from cme_plugin._read.build.ids import id_key
from cme_plugin._read.build.numbers import is_number
from cme_plugin._read.plain import Cells, FileError, Hints, Links, find_name, find_place
from cme_plugin._read.tables.ends import Pair, end_columns
from cme_plugin._read.tables.grid import Grid
from cme_plugin._read.tables.header import (
    Table,
    UnclearHeader,
    header_cells,
    names_numbers,
    pattern,
)
from cme_plugin._read.tables.names import are_twins, named_ends

_CYTOSCAPE = re.compile(r"(.+?) \([^()]+\) (.+)")  # its name for a link, such as "a (pp) b"
_TOTAL = re.compile(r"(?i)(grand )?totals?:?|sum")
_TIME_STAMP = re.compile(r"[6-9]\d{8}|[12]\d{9}(\d{3})?")  # seconds or milliseconds since 1970


def header_row(whole: Grid, hints: Hints, top: Grid) -> int | None:
    """The first of the top rows that names the ends, unless the rows above it are links."""
    wanted = [name for name in (hints.source, hints.target) if name and not name.isdecimal()]
    for i, row in enumerate(top.rows()):
        if all(find_name(name, row) for name in wanted) if wanted else named_ends(row):
            if not i:
                return 0
            above, below = top.take(slice(i)), whole.take(whole.lines > top.lines[i])
            nodes = np.concatenate([below.column(0), below.column(1)])
            if not (
                (above.widths > 1)
                & np.isin(above.column(0), nodes)
                & np.isin(above.column(1), nodes)
            ).any():
                return i
    return None


def has_header(grid: Grid, listed: list[set[str]]) -> bool:
    """Whether the first row names the columns, where its names do not say so."""
    first, rest = header_cells(grid), grid.take(slice(1, None))
    if not first[0] and len(first) > 2:  # over the row numbers of pandas or R
        return True
    if not len(rest):
        return False
    if any(
        _CYTOSCAPE.fullmatch(cell[:1000]) and "name" in name.lower()
        for name, cell in zip(first, rest.row(0), strict=False)
    ):
        return True
    if len(first) < 2:
        return False
    head, ends = grid.take(slice(1)).entries()[2], np.concatenate([rest.column(0), rest.column(1)])
    if np.isin(head[:2], ends).any():
        return False
    if names_numbers(grid) or named_ends(first, loosely=True):
        return True
    words = [code for code in head[:30].tolist() if not is_number(grid.words[code])]
    if np.isin(words, rest.entries()[2]).any():
        return False
    others = rest.cells(ends).values
    patterns = set(map(pattern, others))
    if "0" not in patterns and first == list(map(str, range(len(first)))):
        return True  # pandas' names for columns that have none
    for ids in listed:
        if id_key(first[0]) in ids and id_key(first[1]) in ids:
            return False
    if all(pattern(end) in patterns for end in first[:2]) or "0" in map(pattern, first[2:]):
        return False
    if are_twins(*first[:2]) or any(ids.issuperset(map(id_key, others)) for ids in listed):
        return True
    raise UnclearHeader(grid)


def read_links(table: Table, listed: list[set[str]], hints: Hints, notes: list[str]) -> Links:
    """Find the ends, the weights and the directions."""
    grid = table.grid
    if inside := _ends_inside_names(table, hints):
        (sources, targets), pair = inside[1], (inside[0], inside[0])
        notes.append(f"{grid.path}: the ends are in {table.names[pair[0]]!r}, as in 'a (pp) b'")
    else:
        pair = end_columns(table, listed, hints)
        if len(grid) > 1 and _TOTAL.fullmatch(grid.row(-1)[0]) and not grid.column(pair[1])[-1]:
            notes.append(f"{grid.path}: line {grid.lines[-1]} may hold totals; if so, remove it")
        for row in np.flatnonzero(grid.sizes <= max(pair))[:1].tolist():
            remedy = "complete or remove the row, or pass --delimiter or --format adjacency-list"
            raise FileError(grid.path, f"a link needs two nodes; {remedy}", int(grid.lines[row]))
        sources, targets = (grid.cells(grid.column(j)) for j in pair)
        _note_ends(table, pair, hints, notes)
    columns = table.others(*pair)
    return Links(
        path=grid.path,
        lines=grid.lines,
        columns=columns,
        delimiter=grid.delimiter,
        sources=sources,
        targets=targets,
        directed=_gephis_directions(columns),
        weight=_weight(table, pair, hints, notes),
        sides=_sides(table, pair) if hints.two_mode else None,
    )


def _ends_inside_names(table: Table, hints: Hints) -> tuple[int, list[Cells]] | None:
    if hints.source or hints.target or named_ends(table.names, loosely=True):
        return None
    for j in range(min(len(table.names), 30) if len(table.grid) else 0):
        if _CYTOSCAPE.fullmatch(table.grid.words[table.grid.column(j)[0]][:1000]):
            cells = table.grid.cells_of(j)
            found = [match for cell in cells.values if (match := _CYTOSCAPE.fullmatch(cell[:1000]))]
            if "name" in table.names[j].lower() and len(found) == len(cells.values):
                return j, [Cells(cells.codes, [match[end] for match in found]) for end in (1, 2)]
    return None


def _note_ends(table: Table, pair: Pair, hints: Hints, notes: list[str]) -> None:
    path, (source, target) = table.grid.path, (table.names[j] for j in pair)
    if len(table.names) > 2 and not (named_ends(table.names) or (hints.source and hints.target)):
        taken = f"links run from {source!r} to {target!r}"
        notes.append(f"{path}: {taken}; if not, pass --source and --target")
    alike = named_ends([source, target], loosely=True) or are_twins(source, target)
    if table.has_header and not alike and hints.two_mode is None:
        shared = table.keys(pair[0]) & table.keys(pair[1])
        if any(cell.isdigit() for cell in shared):
            kinds = f"if {source!r} and {target!r} are different kinds of node"
            notes.append(f"{path}: the same number is one node; {kinds}, pass --two-mode")


def _sides(table: Table, pair: Pair) -> tuple[str, str]:
    return (
        (table.names[pair[0]], table.names[pair[1]]) if table.has_header else ("source", "target")
    )


def _gephis_directions(columns: dict[str, Cells]) -> Flags | None:
    name = find_name("type", columns)
    if name is None:
        return None
    kinds = [str(cell).lower() for cell in columns[name].values]
    if "directed" not in kinds:
        return None
    return np.array([kind != "undirected" for kind in kinds])[columns[name].codes]


def _weight(table: Table, pair: Pair, hints: Hints, notes: list[str]) -> str | None:
    """The column that --weight numbers; or without a header, a third that holds weights."""
    if hints.weight is not None:
        j = None if hints.weight == "none" else find_place(hints.weight, table.names)
        return None if j is None or j in pair else table.names[j]
    if table.has_header or pair != (0, 1):
        return None
    rest = range(2, len(table.names))
    times = [
        j for j in rest[:2] if table.keys(j) and all(map(_TIME_STAMP.fullmatch, table.keys(j)))
    ]
    numbers = [j for j in rest if j not in times and any(map(is_number, table.keys(j)))]
    if times:
        notes.append(f"{table.grid.path}: column {times[0] + 1} holds times, so it is no weight")
    if numbers and len(rest) > 1 + len(times) and not hints.source:
        flags = " or ".join([*(f"--weight {j + 1}" for j in numbers[:3]), "--weight none"])
        raise table.error(f"with no header, it is unclear which column is the weight; pass {flags}")
    if not numbers or len(rest) > 1 + len(times):
        return None
    remedy = "if it is not, pass --weight none, or --format adjacency-list if it holds nodes"
    notes.append(f"{table.grid.path}: took column {numbers[0] + 1} for the weight; {remedy}")
    return table.names[numbers[0]]
