"""Pajek networks and projects. The libraries read no project, and drop its partitions."""

import html
import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._base.messages import listing
from cme_plugin._read.build.numbers import is_number
from cme_plugin._read.formats.entries import check_count, numbered
from cme_plugin._read.formats.matrix_market import cell_numbers, node_numbers
from cme_plugin._read.formats.records import Key, Records
from cme_plugin._read.plain import Cells, FileError, Hints, Links, NodeList, Plain, find_place
from cme_plugin._read.tables.grid import Grid
from cme_plugin._read.tables.split import split

_HEADING = re.compile(r"^[ \t]*\*([A-Za-z]+)(.*)", re.MULTILINE)
_SHAPES = {"ellipse", "box", "diamond", "triangle", "cross", "empty", "house", "man", "woman"}
_DRAWING = {"ic", "bc", "bw", "lc", "la", "lr", "lphi", "fos", "font", "phi", "r", "q", "s_size"}
_DRAWING |= {"x_fact", "y_fact"}
_LINKS = ("arcs", "edges", "arcslist", "edgeslist", "matrix")


@dataclass(frozen=True)
class _Section:
    kind: str
    title: str
    line: int
    grid: Grid


def read_pajek(path: str, text: str, hints: Hints) -> Plain:
    """One network, with the project's partitions and vectors that fit it as attributes."""
    networks, extras = _objects(_sections(path, text))
    if not networks:
        raise FileError(path, "it has no *Vertices line; add one, or pass --format")
    titles = [title or str(i + 1) for i, (title, _) in enumerate(networks)]
    place = 0 if hints.part is None and len(titles) == 1 else find_place(hints.part or "", titles)
    if place is None:
        raise FileError(path, f"name one of its networks with --part: {listing(titles)}")
    vertices, *rest = networks[place][1]
    if not (sizes := re.match(r"(\d{1,12})(?:\s+(\d{1,12}))?", vertices.title)):
        raise FileError(path, "*Vertices needs the number of nodes; add it", vertices.line)
    check_count(path, n := int(sizes[1]), len(text), vertices.line)
    nodes = _nodes(vertices.grid, n)
    for title, values in extras:
        if len(values.grid) == n:
            name = re.sub(r"\.(clu|vec)\b.*", "", title.title).strip('" ') or title.kind
            name += f" {len(nodes.columns)}" * (name in nodes.columns)
            cells = values.grid.cells(values.grid.column(0), "real")
            if title.kind == "partition":  # its numbers are categories, not amounts
                cells = Cells(cells.codes, [f"class {a}" for a in cells.values], "text")
            nodes.columns[name] = cells
    return Plain(_links(path, rest, n, int(sizes[2] or 0)), nodes)


def _sections(path: str, text: str) -> list[_Section]:
    sections, line, at = [], 1, 0
    for found, following in pairwise([*_HEADING.finditer(text), None]):
        assert found is not None
        line, at = line + text.count("\n", at, found.start()), found.start()
        body = text[found.end() : following.start() if following else len(text)]
        grid, is_comment = split(path, body, " ", first_line=line, strict=False)
        sections.append(_Section(found[1].lower(), found[2].strip(), line, grid.take(~is_comment)))
    return sections


def _objects(
    sections: list[_Section],
) -> tuple[list[tuple[str, list[_Section]]], list[tuple[_Section, _Section]]]:
    """The networks, each a title and its sections; and the partitions and vectors."""
    networks, extras = list[tuple[str, list[_Section]]](), []
    for before, section in pairwise([None, *sections]):
        assert section is not None
        if section.kind == "vertices" and before and before.kind in ("partition", "vector"):
            extras.append((before, section))
        elif section.kind == "vertices" and not (before and before.kind == "permutation"):
            networks.append(
                (before.title if before and before.kind == "network" else "", [section])
            )
        elif section.kind in _LINKS and networks:
            networks[-1][1].append(section)
    return networks, extras


def _nodes(grid: Grid, n: int) -> NodeList:
    """A row is a number, a label, coordinates, a shape, and pairs of a name and a value."""
    records, places = Records(), node_numbers(grid, grid.column(0), n)
    for place, (_, label, *rest) in zip(
        places.tolist(), ([*r, ""] for r in grid.rows()), strict=True
    ):
        records.put(Key("label"), place, html.unescape(label) if "&#" in label else label)
        count = next(i for i, cell in enumerate([*rest, ""]) if not is_number(cell))
        for axis, value in zip("xy", rest[: count if count > 1 else 0], strict=False):
            records.put(Key(axis, "real"), place, value.replace(",", "."))
        pairs = rest[count + len(_SHAPES.intersection(rest[count : count + 1])) :]
        for name, value in zip(pairs[::2], pairs[1::2], strict=False):
            if name not in _DRAWING and not name.startswith("["):
                records.put(Key(name), place, value)
    ids = Cells(np.arange(n), numbered(n, 1), "text")
    return NodeList(path=grid.path, columns=records.columns({}), ids=ids, names=("label",))


def _links(path: str, sections: list[_Section], n: int, first_side: int) -> Links:
    parts: list[tuple[Ints, ...]] = [(np.zeros(0, np.int64),) * 5]
    words = [""]
    for section in sections:
        grid = section.grid
        if section.kind == "matrix":
            rows, sources, targets, codes, directed = _matrix(section, n, first_side)
        else:
            if relation := len(grid) and grid.row(0)[0].endswith(":"):  # as in "2: 1 5"
                grid = grid.shifted(int(relation))
            rows, targets, codes = np.arange(len(grid)), grid.column(1), grid.column(2)
            if section.kind.endswith("list"):
                rows, _, targets = grid.shifted(1).entries()
                codes = np.zeros_like(rows)
            is_weight = np.array([is_number(word) for word in grid.words])
            codes, directed = np.where(is_weight[codes], codes, 0), section.kind.startswith("arcs")
            sources = node_numbers(grid, grid.column(0)[rows], n, rows)
            targets = node_numbers(grid, targets, n, rows)
        weights = grid.cells(codes)
        arrows = np.full(len(rows), int(directed))
        parts.append((sources, targets, weights.codes + len(words), grid.lines[rows], arrows))
        words += weights.values
    sources, targets, codes, lines, arrows = map(np.concatenate, zip(*parts, strict=True))
    names = numbered(n, 1)
    return Links(
        path=path,
        lines=lines,
        columns={"weight": Cells(codes, words, "real")} if any(words) else {},
        sources=Cells(sources, names, "text"),
        targets=Cells(targets, names, "text"),
        directed=arrows > 0 if len(arrows) else any(s.kind.startswith("arcs") for s in sections),
    )


def _matrix(section: _Section, n: int, first_side: int) -> tuple[Ints, Ints, Ints, Ints, bool]:
    """Its rows may be wrapped. In a two-mode network they are the first side."""
    grid, height = section.grid, first_side or n
    rows, _, codes = grid.entries()
    if len(codes) != height * (n - first_side) or not len(codes):
        cause = f"the matrix has {len(codes):,} numbers for {n:,} nodes; correct it"
        raise FileError(grid.path, cause, section.line)
    values = cell_numbers(grid.cells(codes)).reshape(height, -1)
    directed = not (first_side or np.array_equal(values, values.T))
    sources, targets = np.nonzero(values if directed or first_side else np.triu(values))
    at = sources * values.shape[1] + targets
    return rows[at], sources, targets + first_side, codes[at], directed
