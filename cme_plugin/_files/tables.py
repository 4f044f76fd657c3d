"""A table of links, with or without a table of nodes."""

import re
from collections.abc import Sequence
from itertools import chain
from pathlib import Path

import igraph as ig

from cme_plugin._files.cells import literal, read_cells
from cme_plugin._files.headers import UnclearHeader, edge_table, node_table
from cme_plugin._files.keys import end_columns, names_an_end
from cme_plugin._files.loaded import FileError, Hints, Loaded, bad_weight, find_name, weight_name
from cme_plugin._files.numbers import read_numbers
from cme_plugin._files.rows import Row, Sheet, Table, read_rows, spelt_alike
from cme_plugin._files.text import read_texts
from cme_plugin._inputs.values import counted, listing

_WITH_DICTIONARY = re.compile(r"(\S+) (\S+) (\{.*\})")


def read_tables(edges: Path, nodes: Path | None, hints: Hints) -> Loaded:
    """Links are undirected, unless the user or Gephi's column `Type` says otherwise."""
    notes: list[str] = []
    texts = read_texts([edges, nodes] if nodes else [edges], hints.encoding, notes)
    spellings: dict[str, str] = {}
    sheet = _networkx_links(edges, texts[0]) or read_rows(edges, texts[0], hints.delimiter, notes)
    sheets = [spelt_alike(sheet, spellings)]
    if nodes:
        sheet = read_rows(nodes, texts[1], hints.delimiter, notes)
        spaced = any(" " in cell for row in sheets[0].rows[1:] for cell in row.cells[:2])
        if sheet.delimiter == " " and spaced and '"' not in texts[1]:
            sheet = read_rows(nodes, texts[1], "\t", [])  # one column, of names
        sheets.append(spelt_alike(sheet, spellings))
    return _network(sheets, _headers(sheets, hints), hints, notes)


def _networkx_links(path: Path, text: str) -> Sheet | None:
    """What `write_edgelist` saves by default: two nodes and a dictionary on each line."""
    if not _WITH_DICTIONARY.match(text):
        return None
    found = [_WITH_DICTIONARY.fullmatch(line) for line in text.rstrip().split("\n")]
    links = [(link[1], link[2], literal(link[3])) for link in found if link]
    if len(links) < len(found) or not all(isinstance(data, dict) for *_, data in links):
        return None
    keys = dict.fromkeys(name for *_, data in links for name in data)
    names = [name for name in keys if not names_an_end(str(name))]
    rows = [
        Row(i + 1, [a, b, *(str(data.get(k, 1 if k == "weight" else "")) for k in names)])
        for i, (a, b, data) in enumerate(links)
    ]
    return Sheet(path, [Row(1, ["source", "target", *map(str, names)]), *rows], " ")


def _headers(sheets: list[Sheet], hints: Hints) -> dict[Path, bool | None]:
    """`--header` is meant for the table that is unclear, if only one of two is."""
    headers: dict[Path, bool | None] = {}
    while hints.header is not None and len(headers) < len(sheets) > 1:
        try:
            _network(sheets, headers, hints, [])
            break
        except UnclearHeader as unclear:
            headers[unclear.path] = hints.header
        except FileError:
            break
    return headers or {sheet.path: hints.header for sheet in sheets}


def _network(
    sheets: list[Sheet], headers: dict[Path, bool | None], hints: Hints, notes: list[str]
) -> Loaded:
    links = edge_table(sheets[0], headers.get(sheets[0].path), notes)
    source, target = end_columns(links, notes)
    pairs = list(zip(links.column(source), links.column(target), strict=True))
    for row, pair in zip(links.rows, pairs, strict=True):
        if not all(pair):
            cause = "a link needs two nodes; complete or remove the row, or pass --delimiter"
            raise FileError(links.path, cause, row.line)
    directed = _is_directed(links) if hints.directed is None else hints.directed
    if len(sheets) == 1:
        loaded = joined(None, pairs, directed, notes)
    else:
        linked = set(chain.from_iterable(pairs))
        table, key = node_table(sheets[1], linked, headers.get(sheets[1].path), notes)
        listed = unique_ids(table.path, table.column(key), table.lines)
        loaded = joined(listed, pairs, directed, notes)
        _add_node_columns(loaded, table, key, hints)
    others = [j for j in range(len(links.names)) if j not in (source, target)]
    _add_link_columns(loaded, links, others, hints)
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
        cause = "directed and undirected links are mixed; pass --directed or --undirected"
        raise FileError(links.path, cause, line)
    return "directed" in kinds


def _add_link_columns(loaded: Loaded, links: Table, others: list[int], hints: Hints) -> None:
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
    numbers = read_numbers(links.path, cells, links.lines, links.delimiter, hints.decimal)
    for cell in dict.fromkeys(cells):
        if (number := numbers.get(cell)) is None or not 0 <= number < float("inf"):
            raise FileError(links.path, bad_weight(cell), links.lines[cells.index(cell)])
    loaded.graph.es[loaded.weight] = [numbers[cell] for cell in cells]


def _add_node_columns(loaded: Loaded, table: Table, key: int, hints: Hints) -> None:
    unlisted = [None] * (len(loaded.ids) - len(table.rows))
    for j, name in enumerate(table.names):
        if j != key:
            values = read_cells(table, j, hints, loaded.notes)
            spelt = [
                cell if isinstance(value, int | float | str) else value
                for cell, value in zip(table.column(j), values, strict=True)
            ]
            loaded.columns[name], loaded.spelling[name] = values + unlisted, spelt + unlisted
