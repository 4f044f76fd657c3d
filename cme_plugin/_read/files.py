"""From paths and hints to a network: the three steps in their order."""

import re
from dataclasses import fields, replace
from pathlib import Path
from typing import cast

from cme_plugin._base.values import no_collection
from cme_plugin._read.build.graph import build, join
from cme_plugin._read.build.ids import id_key
from cme_plugin._read.build.loaded import Loaded
from cme_plugin._read.formats.detect import container, text_format
from cme_plugin._read.formats.edgelist import read_edgelist
from cme_plugin._read.formats.gexf import read_gexf
from cme_plugin._read.formats.gml import read_gml
from cme_plugin._read.formats.graphml import read_graphml
from cme_plugin._read.formats.json_graphs import read_json
from cme_plugin._read.formats.linqs import linqs_pair, read_linqs
from cme_plugin._read.formats.matrix_market import read_matrix_market
from cme_plugin._read.formats.npz import read_npz
from cme_plugin._read.formats.pajek import read_pajek
from cme_plugin._read.plain import FileError, Format, Hints, Plain
from cme_plugin._read.tables import binary
from cme_plugin._read.tables.grid import Grid
from cme_plugin._read.tables.header import UnclearHeader, keys_of
from cme_plugin._read.tables.network import read_table
from cme_plugin._read.tables.nodes import read_nodes
from cme_plugin._read.tables.split import read_grid
from cme_plugin._read.text.decoding import decode
from cme_plugin._read.text.source import Source, open_source

_TABLES = ("links", "adjacency-list", "matrix", "sif", None)
_FOR_ALL = {"format", "weight", "directed", "encoding"}
_FOR_NODE_TABLES = {"id", "header", "delimiter", "decimal"}
_TAKES = {
    "json": {"source", "target", "id", "two_mode"},
    "pajek": {"part"},
    "matrix-market": {"two_mode"},
    "edgelist": {"two_mode", "delimiter", "header", "decimal"},
    "linqs": {"delimiter"},
}


def files_of(path: Path, hints: Hints) -> list[Path]:
    """All the files that reading `path` reads."""
    return linqs_pair(path) if _is_linqs(path, hints) else [path]


def _is_linqs(path: Path, hints: Hints) -> bool:
    by_name = re.search(r"\.(cites|content)(\.gz)?$", path.name.lower())
    return hints.format == "linqs" or bool(by_name and not hints.format and path.exists())


@no_collection()
def read_network(path: Path, nodes: Path | None, hints: Hints) -> Loaded:
    """Read a network in any of the formats, and join a table of nodes to it."""
    if str(path) == str(nodes) == "-":
        raise FileError("standard input", "it can be read only once; give one table as a file")
    notes: list[str] = []
    sources = [open_source(given) for given in (path, nodes) if given]
    kinds = list(map(container, sources))
    texts = iter(
        decode([s for s, k in zip(sources, kinds, strict=True) if not k], hints.encoding, notes)
    )
    source, text = sources[0], "" if kinds[0] else next(texts)
    node_text = next(texts, "")
    kind = "npz" if kinds[0] == "npz" else "linqs" if _is_linqs(path, hints) else hints.format
    found = kind or (None if kinds[0] else text_format(source, text))
    node_grid = _node_grid(sources[1], node_text, hints, notes) if nodes else None
    if found not in _TABLES:
        _check_hints(source.path, str(found), hints, node_grid is not None)
        plain = _read_format(path, source, text, str(found), hints, notes)
        return _with_nodes(plain, node_grid, hints, hints.header, notes)
    if kinds[0] == "xlsx":
        sheets = binary.read_sheets(source)
        grid = binary.link_sheet(source, sheets, hints.part, notes)
        own = binary.node_sheet(sheets)
        if node_grid is None and own is not None and own is not grid:
            node_grid = own
            notes.append(f"{own.path}: took it for the table of nodes; or pass --nodes")
    elif hints.part is not None:
        raise FileError(source.path, "--part is for workbooks and Pajek projects; leave it out")
    elif kinds[0] == "parquet":
        grid = binary.read_parquet(source)
    else:
        by_tabs = ("\t" if "\t" in text else " ") if found == "sif" else None
        grid = read_grid(source.path, text, hints.delimiter or by_tabs, notes)
        hints = _as_konect_says(source.path, text, hints, notes)
    if node_grid is None and hints.id is not None:
        raise FileError(source.path, "--id names a column of --nodes; give that table too")
    if node_grid and node_grid.delimiter == " " and '"' not in node_text and _has_spaces(grid):
        node_grid = read_grid(node_grid.path, node_text, "\t", [])  # one column, of names
    return _from_tables(grid, node_grid, replace(hints, format=cast(Format, found)), notes)


def _read_format(
    path: Path, source: Source, text: str, kind: str, hints: Hints, notes: list[str]
) -> Plain:
    name = source.path
    return {
        "graphml": lambda: read_graphml(name, text, notes),
        "gexf": lambda: read_gexf(name, text, notes),
        "gml": lambda: read_gml(name, text),
        "json": lambda: read_json(name, text, hints, notes),
        "pajek": lambda: read_pajek(name, text, hints),
        "matrix-market": lambda: read_matrix_market(name, text, hints, notes),
        "edgelist": lambda: read_edgelist(name, text, hints),
        "linqs": lambda: read_linqs(path, hints, notes),
        "npz": lambda: read_npz(source),
    }[kind]()


def _check_hints(path: str, kind: str, hints: Hints, has_nodes: bool) -> None:
    allowed = _FOR_ALL | _TAKES.get(kind, set()) | (_FOR_NODE_TABLES if has_nodes else set())
    for field in fields(hints):
        if getattr(hints, field.name) is not None and field.name not in allowed:
            flag = "--" + field.name.replace("_", "-")
            raise FileError(path, f"{flag} does not apply to this file ({kind}); leave it out")


def _node_grid(source: Source, text: str, hints: Hints, notes: list[str]) -> Grid:
    kind = container(source)
    if kind == "xlsx":
        sheets = binary.read_sheets(source)
        grid = binary.node_sheet(sheets) or next(iter(sheets.values()))
        notes += [f"{grid.path}: took it for the table of nodes"] * (len(sheets) > 1)
        return grid
    if kind == "parquet":
        return binary.read_parquet(source)
    if kind or re.match(r"""\s*(<\?xml|[{\[]\s*["{])""", text):
        raise FileError(source.path, "this is not a table; give --nodes as CSV, .xlsx or Parquet")
    return read_grid(source.path, text, hints.delimiter, notes)


def _has_spaces(links: Grid) -> bool:
    body = links.take(slice(1, None))
    return any(" " in cell for j in (0, 1) for cell in body.cells_of(j).values)


def _as_konect_says(path: str, text: str, hints: Hints, notes: list[str]) -> Hints:
    if hints.two_mode is None and re.match(r"% ?bip\b", text):
        notes.append(f"{path}: its first line says that it is two-mode; if not, pass --no-two-mode")
        return replace(hints, two_mode=True)
    return hints


def _from_tables(grid: Grid, node_grid: Grid | None, hints: Hints, notes: list[str]) -> Loaded:
    """Of two tables, --header is for the one that is unclear; and for both if neither is."""

    def read(of_links: bool | None, of_nodes: bool | None) -> Loaded:
        own = list(notes)
        plain = read_table(grid, node_grid, replace(hints, header=of_links), own)
        return _with_nodes(plain, node_grid, hints, of_nodes, own)

    header = hints.header
    if header is None or node_grid is None:
        return read(header, header)
    try:
        read(None, None)
    except UnclearHeader as unclear:
        try:
            return read(header, None) if unclear.grid.codes is grid.codes else read(None, header)
        except UnclearHeader:
            pass
    except FileError:
        pass
    return read(header, header)


def _with_nodes(
    plain: Plain, node_grid: Grid | None, hints: Hints, header: bool | None, notes: list[str]
) -> Loaded:
    if node_grid is None:
        return build(plain, hints, notes)
    if plain.nodes is None and plain.links.sources.kind == "cell":
        linked = keys_of(plain.links.sources) | keys_of(plain.links.targets)
        plain.nodes = read_nodes(node_grid, linked, hints.id, header, notes)
        return build(plain, hints, notes)
    loaded = build(plain, hints, notes)
    join(
        loaded, read_nodes(node_grid, set(map(id_key, loaded.ids)), hints.id, header, notes), hints
    )
    return loaded
