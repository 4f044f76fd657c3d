"""A Parquet file as a grid. This needs the extra [parquet]."""

import re
from typing import Any

import numpy as np

from cme_plugin._read.plain import Cells, FileError
from cme_plugin._read.tables.grid import Grid, TypedCells
from cme_plugin._read.tables.typed import as_plain, import_extra, labels_a_matrix
from cme_plugin._read.text.source import Source, check_size

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


def read_parquet(source: Source) -> Grid:
    """The file's table. The columns that were a pandas index come first."""
    arrow = import_extra(source, "pyarrow", "parquet")
    parquet = import_extra(source, "pyarrow.parquet", "parquet")
    try:
        file = parquet.ParquetFile(arrow.BufferReader(source.content))
        n_cells = file.metadata.num_rows * file.metadata.num_columns
        check_size(source.path, n_cells, len(source.content))
        table = file.read(use_threads=False)
        columns = _range_index(table)
        index = _index_columns(table)
        for j in sorted(range(table.num_columns), key=lambda j: table.field(j).name not in index):
            name = _UNNAMED_INDEX.sub("", table.field(j).name)
            columns.append((name, _cells(arrow, table, j)))
    except FileError:
        raise
    except (arrow.ArrowException, OSError, ValueError, OverflowError, LookupError) as error:
        cause = f"it is not sound Parquet ({error})"
        raise FileError(source.path, cause, remedy="save it again") from None
    if not table.num_rows or not columns:
        raise FileError(source.path, "the table is empty", remedy="check the file")
    typed = TypedCells()
    cells = np.column_stack([typed.column(column) for _, column in columns])
    return typed.grid(source.path, cells, [name for name, _ in columns])


def _index_columns(table: Any) -> list[Any]:
    """The names of the columns that were a pandas index; or its range, if it was only that."""
    return list((table.schema.pandas_metadata or {}).get("index_columns", []))


def _range_index(table: Any) -> list[tuple[str, Cells]]:
    """An index that pandas has stored as a range, unless it only counts the rows."""
    for index in _index_columns(table):
        if isinstance(index, dict):
            labels = range(index["start"], index["stop"], index["step"])
            is_data = index["name"] or labels != range(len(labels))
            is_data = is_data or labels_a_matrix(labels, table.column_names, table.num_rows)
            if is_data and len(labels) == table.num_rows:
                return [(str(index["name"] or ""), Cells(np.arange(len(labels)), labels))]
    return []


def _cells(arrow: Any, table: Any, j: int) -> Cells:
    """A column. Where Arrow can find the distinct values, each is read only once."""
    column = table.column(j).combine_chunks()
    if arrow.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if isinstance(column.type, arrow.ExtensionType):  # such as pandas' periods
        series = column.to_pandas()
        values = series.astype(object).where(series.notna(), None).tolist()
        return Cells(np.arange(len(column)), list(map(as_plain, values)))
    try:
        encoded = column.dictionary_encode(null_encoding="encode")
    except arrow.ArrowNotImplementedError:  # lists, for one
        return Cells(np.arange(len(column)), list(map(as_plain, column.to_pylist())))
    codes = encoded.indices.fill_null(len(encoded.dictionary)).to_numpy()
    return Cells(codes, [*map(as_plain, encoded.dictionary.to_pylist()), None])
