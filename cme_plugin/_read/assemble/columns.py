"""From a table's columns to a list of values for each, and the links' weights."""

import math
from typing import Any

import numpy as np

from cme_plugin._base.arrays import Floats, Ints
from cme_plugin._base.messages import listing
from cme_plugin._base.values import is_missing
from cme_plugin._read.assemble.numbers import exact
from cme_plugin._read.assemble.values import ColumnReader
from cme_plugin._read.plain import Cells, ColumnTable, FileError, Hints, Links, find_name, make_room

_FREE_CELLS, _CELLS_PER_VALUE = 1_000_000, 20
_RARE = "rare attributes"


def filled(cells: Cells, count: int) -> Cells:
    """The same column with an entry for each of `count` rows."""
    if cells.rows is None:
        return cells
    codes = np.full(count, len(cells.values))
    codes[cells.rows] = cells.codes
    return Cells(codes, [*cells.values, cells.default], cells.kind)


def spread(values: list[Any], codes: Ints) -> list[Any]:
    """Each code's value, and None for -1."""
    return list(np.fromiter([*values, None], object, len(values) + 1)[codes].tolist())


def affordable(
    table: ColumnTable, count: int, notes: list[str], keep: str | None = None
) -> dict[str, Cells]:
    """The columns. If most rows lack most of them, the rarest become tags in a single one."""
    columns = dict(table.columns)
    entries = count + sum(len(cells.codes) for cells in columns.values())
    most = (_FREE_CELLS + _CELLS_PER_VALUE * entries) // max(count, 1)
    if len(columns) <= most:
        return columns
    by_use = sorted(columns, key=lambda name: (name != keep, -len(columns[name].codes)))
    tags: list[list[str]] = [[] for _ in range(count)]
    for name in (rare := by_use[most:]):
        cells = columns.pop(name)
        rows = range(count) if cells.rows is None else cells.rows.tolist()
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
        cause = f"the links have no column {hints.weight!r}; give --weight none or one of theirs"
        raise FileError(links.path, f"{cause}: {listing(links.columns)}")
    return found


def read_weights(column: ColumnReader, kept: Ints) -> Floats:
    """The weights of some rows. One that is absent is 1, but a table's empty cell is an error."""
    cells = column.cells
    if cells.kind == "cell":
        numbers = [math.nan if value is None else value for value in column.numbers().values]
    else:
        numbers = list(map(_as_weight, cells.values))
    weights = np.array(numbers, dtype=np.float64)[cells.codes[kept]]
    for row in kept[~(np.isfinite(weights) & (weights >= 0))][:1].tolist():
        code = int(cells.codes[row])
        cause = f"the weight {cells.values[code]!r} is not a number of 0 or more"
        raise column.error(code, f"{cause}; correct it, or pass --weight none")
    return weights


def _as_weight(value: Any) -> float:
    try:
        if value is None or (isinstance(value, str) and is_missing(value)):
            return 1.0
        return float(exact(value.strip()) if isinstance(value, str) else value)
    except (TypeError, ValueError, OverflowError):
        return math.nan
