"""Rows of cells, of any lengths. A cell is held as a code: the number of its word."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._read.plain import Cells, Kind, word_numbering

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
    kinds: dict[int, Kind] = field(default_factory=dict)  # of columns, where the format has types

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

    @classmethod
    def of(cls, path: str, rows: Iterable[Sequence[str]]) -> "Grid":
        """A grid from rows of text."""
        code_of = word_numbering()
        padded = [row or [""] for row in rows]
        codes = np.fromiter(map(code_of.__getitem__, chain.from_iterable(padded)), np.int32)
        ends = np.cumsum([len(row) for row in padded], dtype=np.int64)
        return cls.cut(path, list(map(str, code_of)), codes, ends, np.arange(1, len(ends) + 1))

    @classmethod
    def of_columns(cls, path: str, words: Iterable[object], columns: list[Ints]) -> "Grid":
        """A grid from columns of codes, all of one length."""
        lines = np.arange(1, len(columns[0]) + 1)
        codes = np.column_stack(columns).ravel()
        return cls.cut(path, list(map(str, words)), codes, lines * len(columns), lines)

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
        """Some cells as a column, with only the words that they use."""
        new_codes: Ints
        if _WORDS_PER_CELL_TO_SORT * len(codes) < len(self.words):
            used, new_codes = np.unique(codes, return_inverse=True)
        else:
            is_used = np.zeros(len(self.words), bool)
            is_used[codes] = True
            used = np.flatnonzero(is_used)
            new_codes = (np.cumsum(is_used, dtype=np.int32) - 1)[codes]
        return Cells(new_codes, [self.words[code] for code in used.tolist()], kind)

    def cells_of(self, j: int) -> Cells:
        """Column `j`, with only the words that it uses."""
        return self.cells(self.column(j), self.kinds.get(j, "cell"))
