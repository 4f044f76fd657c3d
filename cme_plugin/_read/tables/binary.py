"""Workbooks and Parquet files as grids. Both need an extra."""

import datetime
import importlib
import io
import json
import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from cme_plugin._base.messages import listing
from cme_plugin._base.values import canonical, is_missing
from cme_plugin._read.plain import FileError, Kind, find_place, numbering
from cme_plugin._read.tables.grid import Grid
from cme_plugin._read.tables.names import plain_name
from cme_plugin._read.text.source import Source, check_size

_LINK_SHEETS, _NODE_SHEETS = (
    {"edges", "links", "edgelist", "ties"},
    {"nodes", "vertices", "nodelist"},
)


def _library(source: Source, module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        remedy = f"install the extra [{extra}], or: pip install {package}"
        raise FileError(source.path, f"reading it needs {package}; {remedy}") from None


def _text(value: Any) -> str:
    if isinstance(value, list | dict):
        return json.dumps(value, default=str)
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, float) and abs(value) >= 2**53:
        return repr(value)
    return "" if is_missing(value) else str(canonical(value)).strip()


def read_sheets(source: Source) -> dict[str, Grid]:
    """The sheets of a workbook that are not empty."""
    openpyxl, sheets, cells = _library(source, "openpyxl", "excel"), {}, 0
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(
                io.BytesIO(source.content), read_only=True, data_only=True
            )
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
                rows = []
                for row in sheet.iter_rows(values_only=True):
                    check_size(source.path, cells := cells + len(row) + 1, len(source.content))
                    rows.append(list(map(_text, row)))
                grid = Grid.of(f"{source.path}, sheet {sheet.title}", rows)
                sheets[sheet.title] = replace(grid, sizes=np.full(len(grid), grid.width))
    except FileError:
        raise
    except Exception as error:  # noqa: BLE001  (it lets its parsers' errors through)
        cause = f"it is not a sound workbook ({error}); save it again, or as CSV"
        raise FileError(source.path, cause) from None
    if not (sheets := {name: grid for name, grid in sheets.items() if len(grid)}):
        raise FileError(source.path, "the workbook is empty; check the file")
    return sheets


def link_sheet(source: Source, sheets: dict[str, Grid], part: str | None, notes: list[str]) -> Grid:
    """The sheet that --part names; or the one that is called after links, or the only other one."""
    names = list(sheets)
    if part is not None and (place := find_place(part, names)) is not None:
        return sheets[names[place]]
    likely = [name for name in names if plain_name(name) in _LINK_SHEETS]
    likely = likely or [name for name in names if plain_name(name) not in _NODE_SHEETS] or names
    if part is not None or len(likely) > 1:
        raise FileError(source.path, f"name the sheet of links with --part: {listing(names)}")
    if len(names) > 1:
        notes.append(
            f"{source.path}: the links are on the sheet {likely[0]!r}; if not, pass --part"
        )
    return sheets[likely[0]]


def node_sheet(sheets: dict[str, Grid]) -> Grid | None:
    """The sheet that is called after nodes."""
    return next((grid for name, grid in sheets.items() if plain_name(name) in _NODE_SHEETS), None)


def read_parquet(source: Source) -> Grid:
    """The columns that were a pandas index come first."""
    arrow = _library(source, "pyarrow", "parquet")
    parquet = _library(source, "pyarrow.parquet", "parquet")
    word, columns, kinds = numbering(), [], dict[int, Kind]()
    word[""]
    try:
        file = parquet.ParquetFile(arrow.BufferReader(source.content))
        cells = file.metadata.num_rows * file.metadata.num_columns
        check_size(source.path, cells, len(source.content))
        table = file.read(use_threads=False)
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        order = sorted(range(table.num_columns), key=lambda j: table.column_names[j] not in index)
        for j, column in enumerate(table.column(place).combine_chunks() for place in order):
            if arrow.types.is_dictionary(column.type):
                column = column.dictionary_decode()
            if "string" in str(column.type) and not arrow.types.is_nested(column.type):
                kinds[j] = "text"
            codes = np.arange(len(column))
            if not (arrow.types.is_nested(column.type) or arrow.types.is_null(column.type)):
                encoded = column.dictionary_encode(null_encoding="encode")
                column, codes = encoded.dictionary, encoded.indices.to_numpy()
            columns.append(np.array([word[_text(a)] for a in column.to_pylist()], np.int32)[codes])
    except FileError:
        raise
    except (arrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise FileError(source.path, f"it is not sound Parquet ({error}); save it again") from None
    if not table.num_rows or not columns:
        raise FileError(source.path, "the table is empty; check the file")
    rows, flat = np.arange(1, table.num_rows + 1), np.column_stack(columns).ravel()
    grid = Grid.cut(source.path, list(map(str, word)), flat, rows * len(columns), rows)
    names = [table.column_names[j].replace("__index_level_0__", "") for j in order]
    return replace(grid, header=names, kinds=kinds)
