"""Pajek networks and projects. The libraries read no project, and drop its partitions."""

import html
import re
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._base.messages import listing
from cme_plugin._read.assemble.numbers import is_number
from cme_plugin._read.formats.numeric_cells import cell_numbers, node_positions
from cme_plugin._read.formats.records import Key, Records
from cme_plugin._read.plain import Cells, FileError, Hints, Links, NodeList, Plain, find_place
from cme_plugin._read.tables.entries import check_count, numbered
from cme_plugin._read.tables.grid import Grid
from cme_plugin._read.tables.split import split

_HEADING = re.compile(r"^[ \t]*\*([A-Za-z]+)(.*)", re.MULTILINE)  # such as "*Vertices 34"
_SIZES = re.compile(r"(\d{1,12})(?:\s+(\d{1,12}))?")  # all nodes, and those of the first side
_SHAPES = {"ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman"}
_DRAWING_KEYS = {"ic", "bc", "bw", "lc", "la", "lr", "lphi", "fos", "font", "phi", "r", "q"}
_DRAWING_KEYS |= {"s_size", "x_fact", "y_fact"}
_LINK_SECTIONS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")


@dataclass(frozen=True)
class _Section:
    """A heading "*Kind title", and the rows below it."""

    kind: str
    title: str
    line: int
    grid: Grid


class _NetworkSections(NamedTuple):
    title: str
    vertices: _Section
    link_sections: list[_Section]


class _Attribute(NamedTuple):
    """A partition or a vector: a row for each node."""

    kind: str
    title: str
    grid: Grid


class _SectionLinks(NamedTuple):
    """The links of one section. `rows` and `weight_codes` refer to its grid."""

    rows: Ints
    sources: Ints
    targets: Ints
    weight_codes: Ints
    directed: bool


def read_pajek(path: str, text: str, hints: Hints) -> Plain:
    """One network, with the project's partitions and vectors that fit it as attributes."""
    networks, attributes = _group(_sections(path, text))
    network = _choose(path, networks, hints.part)
    vertices = network.vertices
    sizes = _SIZES.match(vertices.title)
    if not sizes:
        raise FileError(path, "*Vertices needs the number of nodes; add it", vertices.line)
    n_nodes = int(sizes[1])
    n_first_side = int(sizes[2] or 0)  # 0 unless the network is two-mode
    check_count(path, n_nodes, len(text), vertices.line)
    nodes = _nodes(vertices.grid, n_nodes)
    for attribute in attributes:
        if len(attribute.grid) == n_nodes:
            _add_column(nodes.columns, attribute)
    return Plain(_links(path, network.link_sections, n_nodes, n_first_side), nodes)


def _sections(path: str, text: str) -> list[_Section]:
    headings = list(_HEADING.finditer(text))
    starts = [heading.start() for heading in headings] + [len(text)]
    sections = []
    line = 1
    counted_to = 0
    for heading, end in zip(headings, starts[1:], strict=True):
        line += text.count("\n", counted_to, heading.start())
        counted_to = heading.start()
        body = text[heading.end() : end]
        grid, is_comment = split(path, body, " ", first_line=line, strict=False)
        kind, title = heading.groups()
        sections.append(_Section(kind.lower(), title.strip(), line, grid.take(~is_comment)))
    return sections


def _group(sections: list[_Section]) -> tuple[list[_NetworkSections], list[_Attribute]]:
    """Group sections into a project's objects. What *Vertices lists depends on the one before."""
    networks: list[_NetworkSections] = []
    attributes = []
    kind_before = title_before = ""
    for section in sections:
        if section.kind == "vertices":
            if kind_before in ("partition", "vector"):
                attributes.append(_Attribute(kind_before, title_before, section.grid))
            elif kind_before != "permutation":
                title = title_before if kind_before == "network" else ""
                networks.append(_NetworkSections(title, section, []))
        elif section.kind in _LINK_SECTIONS and networks:
            networks[-1].link_sections.append(section)
        kind_before, title_before = section.kind, section.title
    return networks, attributes


def _choose(path: str, networks: list[_NetworkSections], part: str | None) -> _NetworkSections:
    """The network that --part names, or the only one."""
    if not networks:
        raise FileError(path, "it has no *Vertices line; add one, or pass --format")
    if part is None and len(networks) == 1:
        return networks[0]
    titles = [network.title or str(number) for number, network in enumerate(networks, 1)]
    position = find_place(part or "", titles)
    if position is None:
        raise FileError(path, f"name one of its networks with --part: {listing(titles)}")
    return networks[position]


def _add_column(columns: dict[str, Cells], attribute: _Attribute) -> None:
    name = re.sub(r"\.(clu|vec)\b.*", "", attribute.title).strip('" ') or attribute.kind
    if name in columns:
        name += f" {len(columns)}"
    cells = attribute.grid.cells(attribute.grid.column(0), "real")
    if attribute.kind == "partition":  # its numbers are categories, not amounts
        cells = Cells(cells.codes, [f"class {number}" for number in cells.values], "text")
    columns[name] = cells


def _nodes(grid: Grid, n_nodes: int) -> NodeList:
    records = Records()
    positions = node_positions(grid, grid.column(0), n_nodes)
    for node, row in zip(positions.tolist(), grid.rows(), strict=True):
        _read_vertex(records, node, row)
    ids = Cells(np.arange(n_nodes), numbered(n_nodes, 1), "text")
    return NodeList(path=grid.path, columns=records.columns({}), ids=ids, names=("label",))


def _read_vertex(records: Records, node: int, row: list[str]) -> None:
    """Read a row: a number, a label, coordinates, a shape, and pairs of a name and a value."""
    _, label, *rest = [*row, ""]  # the empty cell stands in for a missing label or last value
    records.put(Key("label"), node, html.unescape(label) if "&#" in label else label)
    coordinates = list(takewhile(is_number, rest))
    if len(coordinates) > 1:
        for axis, value in zip("xy", coordinates, strict=False):
            records.put(Key(axis, "real"), node, value.replace(",", "."))
    pairs = rest[len(coordinates) :]
    if pairs and pairs[0] in _SHAPES:
        pairs = pairs[1:]
    for name, value in zip(pairs[::2], pairs[1::2], strict=False):
        is_time_span = name.startswith("[")
        if name not in _DRAWING_KEYS and not is_time_span:
            records.put(Key(name), node, value)


def _links(path: str, sections: list[_Section], n_nodes: int, n_first_side: int) -> Links:
    """The links of all sections, as one table."""
    no_links = (np.zeros(0, np.int64),) * 5
    parts: list[tuple[Ints, ...]] = [no_links]
    weight_words = [""]
    for section in sections:
        if section.kind == "matrix":
            links = _matrix_links(section, n_nodes, n_first_side)
        else:
            links = _listed_links(section, n_nodes)
        weights = section.grid.cells(links.weight_codes)
        codes = weights.codes + len(weight_words)
        weight_words += weights.values
        lines = section.grid.lines[links.rows]
        is_arc = np.full(len(lines), int(links.directed))
        parts.append((links.sources, links.targets, codes, lines, is_arc))
    sources, targets, codes, lines, is_arc = map(np.concatenate, zip(*parts, strict=True))
    has_arc_section = any(section.kind.startswith("arcs") for section in sections)
    names = numbered(n_nodes, 1)
    return Links(
        path=path,
        lines=lines,
        columns={"weight": Cells(codes, weight_words, "real")} if any(weight_words) else {},
        sources=Cells(sources, names, "text"),
        targets=Cells(targets, names, "text"),
        directed=is_arc > 0 if len(is_arc) else has_arc_section,
    )


def _listed_links(section: _Section, n_nodes: int) -> _SectionLinks:
    """Read rows of "source target weight", or in a list section of "source target target ..."."""
    grid = section.grid
    if len(grid) and grid.row(0)[0].endswith(":"):  # a relation's number, as in "2: 1 5"
        grid = grid.shifted(1)
    if section.kind.endswith("list"):
        rows, _, target_codes = grid.shifted(1).entries()
        weight_codes = np.zeros_like(rows)
    else:
        rows = np.arange(len(grid))
        target_codes = grid.column(1)
        weight_codes = grid.column(2)
    is_weight = np.array([is_number(word) for word in grid.words])
    return _SectionLinks(
        rows=rows,
        sources=node_positions(grid, grid.column(0)[rows], n_nodes, rows),
        targets=node_positions(grid, target_codes, n_nodes, rows),
        weight_codes=np.where(is_weight[weight_codes], weight_codes, 0),
        directed=section.kind.startswith("arcs"),
    )


def _matrix_links(section: _Section, n_nodes: int, n_first_side: int) -> _SectionLinks:
    """Read a matrix, whose rows may be wrapped. In a two-mode network they are the first side."""
    grid = section.grid
    two_mode = n_first_side > 0
    height = n_first_side if two_mode else n_nodes
    width = n_nodes - n_first_side
    rows, _, codes = grid.entries()
    if len(codes) != height * width or not len(codes):
        cause = f"the matrix has {len(codes):,} numbers for {n_nodes:,} nodes; correct it"
        raise FileError(grid.path, cause, section.line)
    values = cell_numbers(grid.cells(codes)).reshape(height, width)
    is_symmetric = not two_mode and np.array_equal(values, values.T)
    sources, targets = np.nonzero(np.triu(values) if is_symmetric else values)
    entries = sources * width + targets
    directed = not (two_mode or is_symmetric)
    return _SectionLinks(rows[entries], sources, targets + n_first_side, codes[entries], directed)
