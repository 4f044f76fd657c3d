"""Rows of cells, of any lengths. A cell is held as a code: the number of its word."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._read.assemble.ids import as_id
from cme_plugin._read.plain import Cells, Kind

_WORDS_PER_CELL_TO_SORT = 8  # above this, sorting the cells beats a pass over all words


@dataclass(frozen=True)
class Grid:
    """The cells of a table, before anything is known of what they mean."""

    path: str
    words: list[str]  # the distinct cells; word 0 is the empty one
    codes: Ints  # of all cells, row after row
    starts: Ints  # of each row, in `codes`
    sizes: Ints  # the number of cells in each row
    widths: Ints  # the sizes without empty cells at the end
    lines: Ints  # of each row, in the file
    delimiter: str = ""  # " " is any whitespace, and "" means no text file
    header: list[str] | None = None  # where the format or a comment gives it apart from the rows
    typed: list[Any] | None = None  # each word's value, where the format has types

    @classmethod
    def cut(cls, path: str, words: list[str], codes: Ints, ends: Ints, lines: Ints) -> "Grid":
        """A grid from all cells' codes, and where each row ends. Blank rows are dropped."""
        starts = np.concatenate([[0], ends[:-1]])[: len(ends)]
        widths = ends - starts
        if not codes.all():
            end_if_filled = np.where(codes, np.arange(1, len(codes) + 1), 0)
            filled_ends = np.maximum.reduceat(end_if_filled, starts)  # of each row
            widths = np.maximum(filled_ends - starts, 0)
        return cls(path, words, codes, starts, ends - starts, widths, lines).take(widths > 0)

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def width(self) -> int:
        """The width of the widest row."""
        return int(self.widths.max(initial=0))

    def take(self, rows: Any) -> "Grid":
        """Some rows, by a slice, a mask or their positions."""
        parts = ("starts", "sizes", "widths", "lines")
        return replace(self, **{name: getattr(self, name)[rows] for name in parts})

    def below_first_row(self) -> "Grid":
        """All rows but the first."""
        return self.take(slice(1, None))

    def shifted(self, by: int | Ints) -> "Grid":
        """The grid without the first `by` cells of each row."""
        by = np.minimum(by, self.widths)
        return replace(
            self, starts=self.starts + by, sizes=self.sizes - by, widths=self.widths - by
        )

    def with_column_first(self, j: int) -> "Grid":
        """The grid with column `j` moved to the front."""
        order = [j, *range(j), *range(j + 1, self.width)]
        codes = np.column_stack([self.column(i) for i in order]).ravel()
        ends = np.arange(1, len(self) + 1) * len(order)
        moved = Grid.cut(self.path, self.words, codes, ends, self.lines)
        header = self.header and [self.header[j], *self.header[:j], *self.header[j + 1 :]]
        return replace(moved, delimiter=self.delimiter, header=header, typed=self.typed)

    def row(self, i: int) -> list[str]:
        """A row's cells."""
        start = self.starts[i]
        return [self.words[code] for code in self.codes[start : start + self.widths[i]].tolist()]

    def rows(self, most: int | None = None) -> list[list[str]]:
        """The cells of every row, or of the first `most` rows."""
        return [self.row(i) for i in range(len(self))[:most]]

    def column(self, j: int) -> Ints:
        """The codes of a column, with 0 for the rows that do not reach it."""
        return np.where(j < self.widths, self.codes.take(self.starts + j, mode="clip"), 0)

    def entries(self) -> tuple[Ints, Ints, Ints]:
        """The row, column and code of each cell that is not empty."""
        rows = np.repeat(np.arange(len(self)), self.widths)
        columns = np.arange(len(rows)) - (np.cumsum(self.widths) - self.widths)[rows]
        codes = self.codes[self.starts[rows] + columns]
        is_filled = codes > 0
        return rows[is_filled], columns[is_filled], codes[is_filled]

    def entry_codes(self) -> Ints:
        """The code of each cell that is not empty."""
        _, _, codes = self.entries()
        return codes

    def cells(self, codes: Ints, kind: Kind = "cell") -> Cells:
        """Some cells as a column of text, with only the words that they use."""
        return self._with_only_used(codes, self.words, kind)

    def cells_of(self, j: int) -> Cells:
        """Column `j` as text, which is what guesses go by."""
        return self.cells(self.column(j))

    def data(self, codes: Ints) -> Cells:
        """Some cells as the file states them: as typed values if it has types, or else as text."""
        if self.typed is None:
            return self.cells(codes)
        return self._with_only_used(codes, self.typed, "typed")

    def _with_only_used(self, codes: Ints, values: list[Any], kind: Kind) -> Cells:
        new_codes: Ints
        if _WORDS_PER_CELL_TO_SORT * len(codes) < len(values):
            used, new_codes = np.unique(codes, return_inverse=True)
        else:
            is_used = np.zeros(len(values), bool)
            is_used[codes] = True
            used = np.flatnonzero(is_used)
            new_codes = (np.cumsum(is_used, dtype=np.int32) - 1)[codes]
        return Cells(new_codes, [values[code] for code in used.tolist()], kind)


class TypedCells:
    """Makes a grid of typed values. Each has a word, but the number 1 is not the text "1"."""

    def __init__(self) -> None:
        self._code_of: dict[Hashable, int] = {None: 0, "": 0}
        self._words = [""]
        self._values: list[Any] = [None]

    def column(self, cells: Cells) -> Ints:
        """Each row's code."""
        return np.fromiter(map(self.code, cells.values), np.int32)[cells.codes]

    def code(self, value: Any) -> int:
        """A value's code."""
        word = as_id(value) or ""
        key = value if value is None or type(value) is str else (word,)
        code = self._code_of.setdefault(key, len(self._words))
        if code == len(self._words):
            self._words.append(word)
            self._values.append(value)
        return code

    def grid(self, path: str, cells: Ints, header: list[str] | None = None) -> Grid:
        """The grid of a matrix of codes."""
        n_rows, n_columns = cells.shape
        lines = np.arange(1, n_rows + 1)
        grid = Grid.cut(path, self._words, cells.ravel(), lines * n_columns, lines)
        return replace(grid, header=header, typed=self._values)
