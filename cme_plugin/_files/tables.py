"""A table of links, with or without a table of nodes."""

from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import igraph as ig

from cme_plugin._files.dates import date_readings
from cme_plugin._files.headers import Table, edge_table, node_table
from cme_plugin._files.loaded import FileError, Hints, Loaded, bad_weight, find_name, weight_name
from cme_plugin._files.numbers import read_numbers
from cme_plugin._files.rows import read_rows, spelt_alike
from cme_plugin._files.text import read_texts
from cme_plugin._inputs.values import counted, listing


def read_tables(edges: Path, nodes: Path | None, hints: Hints) -> Loaded:
    """Links are undirected, unless Gephi's column `Type` says otherwise."""
    notes: list[str] = []
    texts = read_texts([edges, nodes] if nodes else [edges], hints.encoding, notes)
    rows, delimiter = read_rows(edges, texts[0], hints.delimiter)
    spellings: dict[str, str] = {}
    links, source, target = edge_table(edges, spelt_alike(rows, spellings), hints.header, notes)
    pairs = list(zip(links.column(source), links.column(target), strict=True))
    for row, pair in zip(links.rows, pairs, strict=True):
        if not all(pair):
            cause = "a link needs two nodes; complete or remove the row, or pass --delimiter"
            raise FileError(edges, cause, row.line)

    listed: list[str] = []
    if nodes:
        linked = set(chain.from_iterable(pairs))
        rows, node_delimiter = read_rows(nodes, texts[1], hints.delimiter)
        if node_delimiter == " " and any(" " in node for node in linked) and '"' not in texts[1]:
            rows, node_delimiter = read_rows(nodes, texts[1], "\t")  # one column, of names
        table, key = node_table(nodes, spelt_alike(rows, spellings), linked, hints.header, notes)
        listed = unique_ids(nodes, table.column(key), table.lines)
    loaded = joined(listed if nodes else None, pairs, _is_directed(links), notes)
    others = [j for j in range(len(links.names)) if j not in (source, target)]
    _add_link_columns(loaded, links, others, delimiter, hints)
    if nodes:
        _add_node_columns(loaded, table, key, node_delimiter, hints)
    return loaded


def unique_ids(path: Path, ids: list[str], lines: Sequence[int]) -> list[str]:
    """Refuse an empty or repeated id."""
    first: dict[str, int] = {}
    for node, line in zip(ids, lines, strict=True):
        if not node:
            raise FileError(path, "the row has no id; give it one, or remove it", line)
        if node in first:
            raise FileError(
                path, f"the id {node!r} is repeated from line {first[node]}; keep one", line
            )
        first[node] = line
    return ids


def joined(
    listed: list[str] | None, pairs: list[tuple[str, str]], directed: bool, notes: list[str]
) -> Loaded:
    """The nodes of both tables: the `listed` ones first."""
    linked = dict.fromkeys(chain.from_iterable(pairs))
    ids = list(dict.fromkeys(listed or []) | linked)
    if listed is not None:
        unlinked = [node for node in listed if node not in linked]
        for where, only in (("node", unlinked), ("link", ids[len(listed) :])):
            if only:
                nodes = counted(len(only), "node")
                notes.append(f"{nodes} only in the {where} table, kept: {listing(only, 3)}")
    index = {node: i for i, node in enumerate(ids)}
    graph = ig.Graph(len(ids), [(index[a], index[b]) for a, b in pairs], directed=directed)
    return Loaded(ids, graph, notes=notes)


def _is_directed(links: Table) -> bool:
    name = find_name("type", links.names)
    kinds = [cell.lower() for cell in links.column(links.names.index(name))] if name else []
    if {"directed", "undirected"} <= set(kinds):
        line = links.lines[max(kinds.index("directed"), kinds.index("undirected"))]
        cause = "directed and undirected links are mixed; list the undirected ones both ways"
        raise FileError(links.path, cause, line)
    return "directed" in kinds


def _add_link_columns(
    loaded: Loaded, links: Table, others: list[int], delimiter: str, hints: Hints
) -> None:
    names = [links.names[j] for j in others]
    for j in others:
        loaded.graph.es[links.names[j]] = links.column(j)
    loaded.weight = weight_name(links.path, names, hints)
    if not links.has_header and names and hints.weight is None:
        if len(names) > 1:
            widest = max(links.rows, key=lambda row: len(row.cells))
            cause = (
                "with no header, it is unclear which column is the weight; pass --weight 3 or none"
            )
            raise FileError(links.path, cause, widest.line)
        loaded.weight = names[0]
    if loaded.weight is None:
        return
    cells = links.column(links.names.index(loaded.weight))
    numbers = read_numbers(links.path, cells, links.lines, delimiter, hints.decimal)
    for cell in dict.fromkeys(cells):
        if (number := numbers.get(cell)) is None or not 0 <= number < float("inf"):
            raise FileError(links.path, bad_weight(cell), links.lines[cells.index(cell)])
    loaded.graph.es[loaded.weight] = [numbers[cell] for cell in cells]


def _add_node_columns(loaded: Loaded, table: Table, key: int, delimiter: str, hints: Hints) -> None:
    unlisted = [None] * (len(loaded.ids) - len(table.rows))
    for j, name in enumerate(table.names):
        if j != key:
            cells = table.column(j)
            loaded.columns[name] = [cell or None for cell in cells] + unlisted
            if meanings := _meanings(table, name, cells, delimiter, hints, loaded.notes):
                loaded.spelling[name] = loaded.columns[name]
                loaded.columns[name] = [meanings.get(cell) for cell in cells] + unlisted


def _meanings(
    table: Table, name: str, cells: list[str], delimiter: str, hints: Hints, notes: list[str]
) -> dict[str, Any] | None:
    """The number or date that each cell spells. A column that just misses gets a note."""

    def note(cell: str, cause: str) -> None:
        where = f"{table.path.name}, line {table.lines[cells.index(cell)]}"
        notes.append(f"{where}: read the column {name!r} as text, because {cell!r} {cause}")

    numbers = read_numbers(table.path, cells, table.lines, delimiter, hints.decimal)
    if any(numbers.values()):
        strays = [cell for cell in cells if cell not in numbers]
        if not strays:
            return numbers
        if 4 * len(strays) <= len(cells) and 2 * len(set(strays)) < len(numbers):
            note(strays[0], "is no number; if the rest are, correct or empty it")
    first, *others = date_readings(cells) or [{}]
    if others:
        unclear = next(cell for cell in first if first[cell] != others[0][cell])
        note(unclear, "may have its day or its month first; write dates as YYYY-MM-DD")
    return None if others else first
