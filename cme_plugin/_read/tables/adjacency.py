"""Adjacency lists: a node and its neighbours on each row. SIF has a relation between them."""

from dataclasses import replace

import numpy as np

from cme_plugin._read.build.numbers import is_number
from cme_plugin._read.plain import Cells, FileError, Format, Hints, Links, NodeList, Plain
from cme_plugin._read.tables.grid import Grid
from cme_plugin._read.tables.header import pattern


def list_shape(grid: Grid) -> Format | None:
    """Which kind of list the rows are, if they are one."""
    grid = grid.take(slice(int(_has_header(grid)), None))
    is_ragged = grid.widths.min() < grid.width
    if grid.width < 2 or not (is_ragged or grid.width > 2):
        return None
    heads, seconds = np.unique(grid.column(0)), np.unique(grid.column(1))
    seconds = seconds[seconds > 0]
    each_once = len(heads) == len(grid)
    if each_once and all(grid.words[code].endswith(":") for code in heads):
        return "adjacency-list"
    if not each_once and is_number(grid.words[seconds[0]] if len(seconds) else "0"):
        return None
    later = np.unique(grid.shifted(2).entries()[2])
    relations = (
        len(seconds) <= max(1, len(grid) // (3 - is_ragged))
        and not np.isin(seconds, [*heads, *later]).any()
    )
    if relations and np.isin(later, heads).any() and (grid.widths != 2).all():
        has_numbers = any(is_number(grid.words[code]) for code in seconds)
        if not has_numbers and (is_ragged or grid.width == 3):
            return "sif"
    if not each_once or len(grid) < 3:
        return None
    are_nodes = np.isin(later, np.concatenate([heads, seconds])).mean() if len(later) else 1
    if is_ragged:
        has_lone_nodes, has_names = grid.widths.min() == 1, not _all_numbers(grid, later)
        is_clear = has_lone_nodes or has_names or grid.width > 3
        if are_nodes >= 0.5 and not is_clear:
            cause = "some rows have a third cell, which may be a weight or a neighbour"
            remedy = "pass --format adjacency-list, or --format links --weight none"
            raise FileError(grid.path, f"{cause}; {remedy}", int(grid.lines[grid.widths.argmax()]))
        return "adjacency-list" if are_nodes >= 0.5 or len(np.unique(grid.widths)) > 3 else None
    varied = all(3 * len(np.unique(grid.column(j))) >= len(grid) for j in range(min(grid.width, 9)))
    is_clear = grid.width > 3 or not _all_numbers(grid, later)
    return "adjacency-list" if varied and is_clear and np.isin(later, heads).mean() >= 0.9 else None


def _all_numbers(grid: Grid, codes: np.ndarray) -> bool:
    return all(is_number(grid.words[code]) for code in codes.tolist())


def _has_header(grid: Grid) -> bool:
    """Whether the first row is words that come nowhere else, over numbered nodes."""
    below = grid.take(slice(1, 100)).cells_of(0).values
    return set(map(pattern, below)) == {"0"} and not any(map(is_number, grid.row(0)))


def read_lists(grid: Grid, shape: Format, hints: Hints, notes: list[str]) -> Plain:
    """An undirected link that both of its nodes list counts once."""
    if _has_header(grid) and shape != "sif" if hints.header is None else hints.header:
        notes.append(
            f"{grid.path}: took line {grid.lines[0]} for a header; if not, pass --no-header"
        )
        grid = grid.take(slice(1, None))
    for row in np.flatnonzero((grid.widths == 2) & (shape == "sif"))[:1].tolist():
        cause = "a relation has no target; complete the row, or pass --delimiter"
        raise FileError(grid.path, cause, int(grid.lines[row]))
    heads = grid.cells(grid.column(0))
    if shape != "sif":  # as in "a: b c"
        heads = replace(heads, values=[head.removesuffix(":") for head in heads.values])
    rows, _, codes = grid.shifted(2 if shape == "sif" else 1).entries()
    if shape != "sif" and not (hints.directed or hints.two_mode):
        code_of = {word: code for code, word in enumerate(grid.words)}
        own = np.array([code_of.get(head, -1) for head in heads.values], int)[heads.codes[rows]]
        forth, back = own * len(code_of) + codes, codes.astype(int) * len(code_of) + own
        again = np.isin(back, forth) & (own > codes)
        if again.any():
            notes.append(f"{grid.path}: links listed both ways count once; or pass --directed")
        rows, codes = rows[~again], codes[~again]
    links = Links(
        path=grid.path,
        lines=grid.lines[rows],
        sources=replace(heads, codes=heads.codes[rows]),
        targets=grid.cells(codes),
        sides=("source", "target") if hints.two_mode else None,
    )
    if shape == "sif":
        links.columns["interaction"] = grid.cells(grid.column(1)[rows], "text")
    if hints.two_mode:
        return Plain(links)
    ids = Cells.of(list(dict.fromkeys([*heads.values, *links.targets.values])), "cell")
    return Plain(links, NodeList(path=grid.path, ids=ids))
