"""From a table's columns to a list of values for each, and the links' weights."""

import math
from typing import Any

import numpy as np

from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._base.messages import listing
from cme_plugin._read.assemble.numbers import parse_number, read_numbers
from cme_plugin._read.assemble.values import ColumnReader
from cme_plugin._read.plain import Cells, ColumnTable, FileError, Hints, Links, find_name, make_room

# Each column gets a cell for every row, so a small file with many rare attributes could fill the
# memory. A table may have _FREE_CELLS cells, and _CELLS_PER_ENTRY more for each id and value in it.
_FREE_CELLS = 1_000_000
_CELLS_PER_ENTRY = 20
_RARE = "rare attributes"
WEIGHS_ONE = "found no weight in {}, so took 1"


def every_row(table: ColumnTable, name: str, cells: Cells, n_rows: int, notes: list[str]) -> Cells:
    """The same column, with its default in the rows that have no entry."""
    if cells.rows is None:
        return cells
    codes = np.full(n_rows, len(cells.values))
    codes[cells.rows] = cells.codes
    overwritten = np.unique(cells.rows[codes[cells.rows] != cells.codes])
    table.note_rows(f"took the last of several values of {name!r} in {{}}", overwritten, notes)
    return Cells(codes, [*cells.values, cells.default], cells.kind)


def values_at(values: list[Any], codes: Ints) -> list[Any]:
    """Each code's value, and None for -1."""
    objects = np.fromiter([*values, None], object, len(values) + 1)
    return list(objects[codes].tolist())


def fold_rare_columns(
    table: ColumnTable, n_rows: int, notes: list[str], keep: str | None = None
) -> dict[str, Cells]:
    """The table's columns. If there are too many, the rarest become one column of name=value tags.

    The column `keep` is never among those.
    """
    columns = dict(table.columns)
    n_entries = n_rows + sum(len(cells.codes) for cells in columns.values())
    most_columns = (_FREE_CELLS + _CELLS_PER_ENTRY * n_entries) // max(n_rows, 1)
    if len(columns) <= most_columns:
        return columns
    commonest_first = sorted(columns, key=lambda name: (name != keep, -len(columns[name].codes)))
    rare = commonest_first[most_columns:]
    tags: list[list[str]] = [[] for _ in range(n_rows)]
    for name in rare:
        cells = columns.pop(name)
        rows = range(n_rows) if cells.rows is None else cells.rows.tolist()
        for row, code in zip(rows, cells.codes.tolist(), strict=True):
            tags[row].append(f"{name}={cells.values[code]}")
    notes.append(f"{len(rare):,} attributes that few rows have became tags in {_RARE!r}")
    make_room(columns, _RARE)
    return columns | {_RARE: Cells.of(tags, "value")}


def weight_name(links: Links, hints: Hints) -> str | None:
    """Which of the links' columns holds the weights."""
    if hints.weight == "none":
        return None
    found = links.weight or find_name(hints.weight or "weight", links.columns)
    if found is None and hints.weight:
        cause = f"the links have no column {hints.weight!r}"
        remedy = f"give --weight none or one of theirs: {listing(links.columns)}"
        raise FileError(links.path, cause, remedy=remedy)
    return found


def read_weights(column: ColumnReader, rows: Ints) -> Floats:
    """The weights of some rows. A link without one weighs 1, and is counted in a note."""
    cells = column.cells
    is_absent = np.array([_is_blank(value) for value in cells.values], bool)
    if cells.kind == "cell":
        numbers = [math.nan if value is None else value for value in column.numbers().values]
    else:
        numbers = [_as_weight(value, column.decimal) for value in cells.values]
    codes = cells.codes[rows]
    weights = np.where(is_absent, 1.0, np.array(numbers, dtype=np.float64))[codes]
    is_valid = np.isfinite(weights) & (weights >= 0)
    if not is_valid.all():
        code = int(codes[is_valid.argmin()])
        cause = f"the weight {cells.values[code]!r} is not a number of 0 or more"
        raise column.error(code, cause, "correct it, empty it to weigh 1, or pass --weight none")
    column.table.note_rows(WEIGHS_ONE, rows[is_absent[codes]], column.notes)
    return weights


def _is_blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def _as_weight(value: Any, decimal: str | None) -> float:
    """A value as a float, or NaN if it is no number. Only text has a decimal mark."""
    try:
        if isinstance(value, str):
            is_by_comma = decimal == "," and "," in value
            value = read_numbers([value], "", ",").values[0] if is_by_comma else parse_number(value)
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
