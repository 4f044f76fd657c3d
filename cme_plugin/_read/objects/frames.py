"""Data frames of any library, behind one small interface. None is imported for this."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._base.messages import listing
from cme_plugin._base.values import is_pandas
from cme_plugin._read.plain import Cells, numbering

_SAMPLE = 20


class DataFrame(Protocol):
    """A frame of pandas, Polars, PyArrow or another library that Narwhals knows."""

    @property
    def columns(self) -> Any:
        """Its columns' names."""


@dataclass(frozen=True)
class Frame:
    """`table` is pandas' own frame, which has an index and any names; or else Narwhals'."""

    table: Any
    is_aligned: bool = False  # whether its rows are the first nodes, in order

    def __len__(self) -> int:
        return len(self.table)

    @property
    def names(self) -> list[Hashable]:
        """The columns' names."""
        return list(self.table.columns)

    @property
    def is_pandas(self) -> bool:
        """Whether the table is pandas' own, and so has an index."""
        return is_pandas(self.table, "DataFrame")

    @property
    def index(self) -> list[Hashable] | None:
        """The rows' labels, unless they only count from 0."""
        if not self.is_pandas:
            return None
        index = self.table.index
        may_be_default = index.name is None and index.dtype.kind in "iu"
        if may_be_default and np.array_equal(index, np.arange(len(index))):
            return None
        labels: list[Hashable] = index.tolist()
        return labels

    def series(self, j: int) -> Any:
        """The j-th column."""
        return self.table.iloc[:, j] if self.is_pandas else self.table.get_column(self.names[j])

    def cells(self, j: int) -> Cells:
        """The j-th column, with None for its missing values."""
        series = self.series(j)
        try:
            codes, values = _pandas_codes(series) if self.is_pandas else _narwhals_codes(series)
        except TypeError:  # such as lists, which cannot be told apart by a hash
            return Cells(np.arange(len(series)), series.to_list(), "typed")
        if codes.min(initial=0) < 0:
            codes = np.where(codes < 0, len(values), codes)
            values.append(None)
        return Cells(codes, values, "typed")

    def sample(self, j: int) -> list[Any]:
        """The first values of the j-th column that are not missing."""
        series = self.series(j)
        return list(
            (series.dropna() if self.is_pandas else series.drop_nulls()).head(_SAMPLE).to_list()
        )

    def holds_text(self, j: int) -> bool:
        """Whether the j-th column begins with text."""
        return any(isinstance(value, str) for value in self.sample(j))

    def holds_collections(self, j: int) -> bool:
        """Whether the j-th column holds lists or the like, which name no nodes."""
        return any(isinstance(value, list | set | dict | np.ndarray) for value in self.sample(j))

    @property
    def has_own_index(self) -> bool:
        """Whether the user set an index. Unnamed integers may be left from sorting or filtering."""
        if not self.is_pandas:
            return False
        index = self.table.index
        return len(index) > 0 and (index.name is not None or index.dtype.kind not in "iu")

    def row_labels(self) -> Cells:
        """The index as a column; or without one, the rows' numbers."""
        return Cells(np.arange(len(self)), self.index or range(len(self)), "typed")

    def are_numbers(self) -> bool:
        """Whether every cell is a number or a truth value."""
        if self.is_pandas:
            numeric = all(dtype.kind in "biuf" for dtype in self.table.dtypes)
            return numeric and not self.table.isna().any(axis=None)
        dtypes = self.table.schema.dtypes()
        numeric = all(dtype.is_numeric() or str(dtype) == "Boolean" for dtype in dtypes)
        return numeric and not np.isnan(self.matrix().astype(np.float64)).any()

    def matrix(self) -> Any:
        """The cells, as a sparse matrix if they are held so."""
        table = self.table
        is_sparse = self.is_pandas and hasattr(table, "sparse")
        if is_sparse and all(dtype.fill_value == 0 for dtype in table.dtypes):
            return table.sparse.to_coo()
        return table.to_numpy()

    def take(self, rows: Ints) -> "Frame":
        """The frame of the given rows, in that order."""
        return Frame(self.table.iloc[rows] if self.is_pandas else self.table[rows])

    def without(self, dropped: Sequence[int]) -> "Frame":
        """The frame without the columns at the given positions."""
        kept = [j for j in range(len(self.table.columns)) if j not in dropped]
        if self.is_pandas:
            return Frame(self.table.iloc[:, kept])
        names = self.names
        return Frame(self.table.select([names[j] for j in kept]))

    def check_names(self) -> None:
        """Refuse two columns of one name."""
        if self.is_pandas and self.table.columns.has_duplicates:
            repeated = listing(self.table.columns[self.table.columns.duplicated()])
            raise ValueError(f"the DataFrame has more than one column {repeated}; rename them")


def _pandas_codes(series: Any) -> tuple[Ints, list[Any]]:
    """Each row's code, or -1 for a missing value; and the distinct values."""
    codes, distinct = series.factorize()
    return codes, distinct.tolist()


def _narwhals_codes(series: Any) -> tuple[Ints, list[Any]]:
    """The same. Only text and integers are sure to come back from Python as they were."""
    import narwhals as nw  # noqa: PLC0415

    series = series.cast(nw.String) if is_category(series) else series
    if series.dtype == nw.String or series.dtype.is_integer():
        values = series.drop_nulls().unique(maintain_order=True).to_list()
        numbers = [*range(len(values)), -1]
        return series.replace_strict(
            [*values, None], numbers, return_dtype=nw.Int32
        ).to_numpy(), values
    code_of = numbering()
    codes = np.fromiter(map(code_of.__getitem__, series.to_list()), np.int32, len(series))
    return codes, list(code_of)


def as_frame(value: Any) -> Frame | None:
    """A frame, or None if the value is something else."""
    if isinstance(value, Frame):
        return value
    if is_pandas(value, "DataFrame"):
        return Frame(value)
    if not hasattr(type(value), "columns"):
        return None
    import narwhals as nw  # noqa: PLC0415  (most calls have no frame)

    table = nw.from_native(value, pass_through=True)
    if isinstance(table, nw.LazyFrame):
        table = table.collect()
    return Frame(table) if isinstance(table, nw.DataFrame) else None


def as_series(value: Any) -> Any:
    """A series that is not pandas', as Narwhals has it; or None."""
    if type(value).__name__ not in ("Series", "ChunkedArray") or is_pandas(value, "Series"):
        return None
    import narwhals as nw  # noqa: PLC0415

    series = nw.from_native(value, series_only=True, pass_through=True)
    return series if isinstance(series, nw.Series) else None


def is_category(series: Any) -> bool:
    """Whether a series' type says that it holds categories."""
    return str(getattr(series, "dtype", "")).startswith(("category", "Categorical", "Enum"))
