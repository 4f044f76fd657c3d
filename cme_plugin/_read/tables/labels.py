"""The surest mark of a matrix: a column that lists the names of the other columns."""

from dataclasses import replace

import numpy as np

from cme_plugin._base.messages import listing
from cme_plugin._read.assemble.ids import id_key
from cme_plugin._read.assemble.numbers import is_number, is_number_or_gap
from cme_plugin._read.plain import FileError
from cme_plugin._read.tables.grid import Grid
from cme_plugin._read.tables.header import keys_of

_FEWEST_ROWS = 3
_SAMPLE_ROWS = 200
_TRUTH = {"true": 1, "false": 0}


def as_labelled_matrix(grid: Grid) -> Grid | None:
    """The grid with its header apart and its labels in front, or None if it is no such matrix.

    The rows and the columns may be in any order, and the labels may be any words.
    """
    body = grid if grid.header else grid.below_first_row()
    names = grid.header or grid.row(0)
    if not _FEWEST_ROWS <= len(body) <= len(names) >= body.width - 1:
        return None
    names = names + [""] * (body.width - len(names))  # the last name may be blank
    j = _label_column(body, names)
    if j is None:
        return None
    labels = keys_of(body.cells_of(j))
    sample = body.take(slice(_SAMPLE_ROWS))
    with_words = [name for i, name in enumerate(names) if i != j and _is_mostly_words(sample, i)]
    if labels.intersection(map(id_key, with_words)):
        return None  # such as an adjacency list of a node that is linked to all
    if with_words:
        cause = f"this is a matrix, but for the columns {listing(with_words, 5)}"
        raise FileError(grid.path, cause, remedy="move them to a table of nodes")
    matrix = replace(body, header=names).with_column_first(j)
    if not (grid.header or names[j]) and _has_blank_diagonal(matrix.shifted(1)):
        return None
    return _with_truth_as_numbers(matrix)


def _label_column(body: Grid, names: list[str]) -> int | None:
    """The column whose cells all differ, and name other columns; but for a row such as Total."""
    keys = set(map(id_key, names))
    for j, (name, cell) in enumerate(zip(names, body.row(0), strict=False)):
        if not is_number(name) and id_key(cell) in keys and len(keys) == len(names):
            labels = keys_of(body.cells_of(j))
            n_named = len(labels & keys - {name})
            if len(labels) == len(body) and n_named >= max(len(body) - 1, _FEWEST_ROWS):
                return j
    return None


def _is_mostly_words(body: Grid, j: int) -> bool:
    """A stray word does not count. It is refused later, as a weight."""
    cells = body.cells_of(j)
    is_word = [not (is_number_or_gap(cell) or cell.lower() in _TRUTH) for cell in cells.values]
    return bool(
        2 * np.array(is_word)[cells.codes].sum() >= max(np.count_nonzero(body.column(j)), 1)
    )


def _has_blank_diagonal(square: Grid) -> bool:
    """Whether this may be a bare table of distances, whose first row and column agree too."""
    rows, columns, _ = square.entries()
    return bool((rows != columns).all() and len(rows) == len(square) * (len(square) - 1))


def _with_truth_as_numbers(grid: Grid) -> Grid:
    words = [str(_TRUTH.get(word.lower(), word)) for word in grid.words]
    typed = grid.typed and [int(value) if type(value) is bool else value for value in grid.typed]
    return replace(grid, words=words, typed=typed)
