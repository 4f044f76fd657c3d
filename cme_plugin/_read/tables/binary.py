"""Workbooks and Parquet files as grids. Both need an extra."""

import datetime
import importlib
import io
import json
import warnings
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._base.messages import listing
from cme_plugin._base.values import canonical, is_missing
from cme_plugin._read.plain import FileError, Kind, find_place, word_numbering
from cme_plugin._read.tables.grid import Grid
from cme_plugin._read.tables.names import plain_name
from cme_plugin._read.text.source import Source, check_size

_LINK_SHEETS = {"edges", "links", "edgelist", "ties"}
_NODE_SHEETS = {"nodes", "vertices", "nodelist"}
_EXACT_FLOATS = 2**53  # from here on, a float's last digits mean nothing


def _import_extra(source: Source, module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        remedy = f"install the extra [{extra}], or: pip install {package}"
        raise FileError(source.path, f"reading it needs {package}", remedy=remedy) from None


def _as_cell(value: Any) -> str:
    """A value as the text that a CSV file would hold."""
    if isinstance(value, list | dict):
        return json.dumps(value, default=str)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, float) and abs(value) >= _EXACT_FLOATS:
        return repr(value)
    return "" if is_missing(value) else str(canonical(value)).strip()


def read_sheets(source: Source) -> dict[str, Grid]:
    """The sheets of a workbook that are not empty."""
    openpyxl = _import_extra(source, "openpyxl", "excel")
    try:
        with warnings.catch_warnings(action="ignore"):
            content = io.BytesIO(source.content)
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            sheets = _sheet_grids(source, book)
    except FileError:
        raise
    except Exception as error:  # noqa: BLE001  (it lets its parsers' errors through)
        cause = f"it is not a sound workbook ({error})"
        raise FileError(source.path, cause, remedy="save it again, or as CSV") from None
    sheets = {name: grid for name, grid in sheets.items() if len(grid)}
    if not sheets:
        raise FileError(source.path, "the workbook is empty", remedy="check the file")
    return sheets


def _sheet_grids(source: Source, book: Any) -> dict[str, Grid]:
    sheets = {}
    n_cells = 0
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs state them wrongly
        rows = []
        for row in sheet.iter_rows(values_only=True):
            n_cells += len(row) + 1  # an empty row takes room too
            check_size(source.path, n_cells, len(source.content))
            rows.append(list(map(_as_cell, row)))
        grid = Grid.of(f"{source.path}, sheet {sheet.title}", rows)
        sheets[sheet.title] = replace(grid, sizes=np.full(len(grid), grid.width))
    return sheets


def link_sheet(source: Source, sheets: dict[str, Grid], part: str | None, notes: list[str]) -> Grid:
    """The sheet that --part names; or the one that is called after links, or the only other one."""
    names = list(sheets)
    if part is not None and (place := find_place(part, names)) is not None:
        return sheets[names[place]]
    of_links = [name for name in names if plain_name(name) in _LINK_SHEETS]
    not_of_nodes = [name for name in names if plain_name(name) not in _NODE_SHEETS]
    likeliest, *rivals = of_links or not_of_nodes or names
    if part is not None or rivals:
        raise FileError(source.path, f"name the sheet of links with --part: {listing(names)}")
    if len(names) > 1:
        taken = f"the links are on the sheet {likeliest!r}"
        notes.append(f"{source.path}: {taken}; if not, pass --part")
    return sheets[likeliest]


def node_sheet(sheets: dict[str, Grid]) -> Grid | None:
    """The sheet that is called after nodes."""
    return next((grid for name, grid in sheets.items() if plain_name(name) in _NODE_SHEETS), None)


def read_parquet(source: Source) -> Grid:
    """A Parquet file's table. The columns that were a pandas index come first."""
    arrow = _import_extra(source, "pyarrow", "parquet")
    parquet = _import_extra(source, "pyarrow.parquet", "parquet")
    code_of = word_numbering()
    columns = []
    kinds: dict[int, Kind] = {}
    try:
        file = parquet.ParquetFile(arrow.BufferReader(source.content))
        n_cells = file.metadata.num_rows * file.metadata.num_columns
        check_size(source.path, n_cells, len(source.content))
        table = file.read(use_threads=False)
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        order = sorted(range(table.num_columns), key=lambda j: table.column_names[j] not in index)
        for j, place in enumerate(order):
            column = table.column(place).combine_chunks()
            if arrow.types.is_dictionary(column.type):
                column = column.dictionary_decode()
            if "string" in str(column.type) and not arrow.types.is_nested(column.type):
                kinds[j] = "text"
            columns.append(_column_codes(arrow, column, code_of))
    except FileError:
        raise
    except (arrow.ArrowException, OSError, ValueError, OverflowError) as error:
        cause = f"it is not sound Parquet ({error})"
        raise FileError(source.path, cause, remedy="save it again") from None
    if not table.num_rows or not columns:
        raise FileError(source.path, "the table is empty", remedy="check the file")
    names = [table.column_names[j].replace("__index_level_0__", "") for j in order]
    return replace(Grid.of_columns(source.path, code_of, columns), header=names, kinds=kinds)


def _column_codes(arrow: Any, column: Any, code_of: dict[Hashable, int]) -> Ints:
    """The code of each cell. Where Arrow can find the distinct values, each is read only once."""
    if arrow.types.is_nested(column.type) or arrow.types.is_null(column.type):
        values = column
        value_of_row = np.arange(len(column))
    else:
        encoded = column.dictionary_encode(null_encoding="encode")
        values = encoded.dictionary
        value_of_row = encoded.indices.to_numpy()
    codes = np.array([code_of[_as_cell(value)] for value in values.to_pylist()], np.int32)
    return codes[value_of_row]
