"""Rows of cells, of any lengths. A cell is held as the number of its word."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import numpy as np

from cme_plugin._base.arrays import Ints
from cme_plugin._read.plain import Cells, Kind, numbering


@dataclass(frozen=True)
class Grid:
    """Word 0 is the empty one. The delimiter " " is any whitespace, and "" means no text file."""

    path: str
    words: list[str]
    codes: Ints
    starts: Ints  # of each row, in `codes`
    sizes: Ints
    widths: Ints  # the sizes without empty cells at the end
    lines: Ints
    delimiter: str = ""
    header: list[str] | None = None  # where the format or a comment gives it apart from the rows
    kinds: dict[int, Kind] = field(default_factory=dict)  # of columns, where the format has types

    @classmethod
    def cut(cls, path: str, words: list[str], codes: Ints, ends: Ints, lines: Ints) -> "Grid":
        """From all cells, and the end of each row. Blank rows are dropped."""
        starts = np.concatenate([[0], ends[:-1]])[: len(ends)]
        widths = ends - starts
        if not codes.all():
            last = np.maximum.reduceat(np.where(codes, np.arange(1, len(codes) + 1), 0), starts)
            widths = np.maximum(last - starts, 0)
        return cls(path, words, codes, starts, ends - starts, widths, lines).take(widths > 0)

    @classmethod
    def of(cls, path: str, rows: Iterable[Sequence[str]]) -> "Grid":
        """From rows of text."""
        code, listed = numbering(), [row or [""] for row in rows]
        code[""]
        codes = np.fromiter(map(code.__getitem__, chain.from_iterable(listed)), np.int32)
        ends = np.cumsum([len(row) for row in listed], dtype=np.int64)
        return cls.cut(path, list(map(str, code)), codes, ends, np.arange(1, len(ends) + 1))

    def __len__(self) -> int:
        return len(self.starts)

    @property
    def width(self) -> int:
        """That of the widest row."""
        return int(self.widths.max(initial=0))

    def take(self, rows: Any) -> "Grid":
        """Some rows, by a slice, a mask or their positions."""
        parts = ("starts", "sizes", "widths", "lines")
        return replace(self, **{name: getattr(self, name)[rows] for name in parts})

    def shifted(self, by: int | Ints) -> "Grid":
        """Without the first cells of each row."""
        by = np.minimum(by, self.widths)
        return replace(
            self, starts=self.starts + by, sizes=self.sizes - by, widths=self.widths - by
        )

    def row(self, i: int) -> list[str]:
        """A row's cells."""
        start = self.starts[i]
        return [self.words[code] for code in self.codes[start : start + self.widths[i]].tolist()]

    def rows(self, most: int | None = None) -> list[list[str]]:
        """The first rows."""
        return [self.row(i) for i in range(len(self))[:most]]

    def column(self, j: int) -> Ints:
        """The words of a column."""
        return np.where(j < self.widths, self.codes.take(self.starts + j, mode="clip"), 0)

    def entries(self) -> tuple[Ints, Ints, Ints]:
        """The row, column and word of each cell that is not empty."""
        rows = np.repeat(np.arange(len(self)), self.widths)
        columns = np.arange(len(rows)) - (np.cumsum(self.widths) - self.widths)[rows]
        codes = self.codes[self.starts[rows] + columns]
        return rows[codes > 0], columns[codes > 0], codes[codes > 0]

    def cells(self, codes: Ints, kind: Kind = "cell") -> Cells:
        """Some cells as a column, with only the words that they use."""
        own: Ints
        if 8 * len(codes) < len(self.words):
            used, own = np.unique(codes, return_inverse=True)
        else:
            is_used = np.zeros(len(self.words), bool)
            is_used[codes] = True
            used, own = np.flatnonzero(is_used), (np.cumsum(is_used, dtype=np.int32) - 1)[codes]
        return Cells(own, [self.words[code] for code in used.tolist()], kind)

    def cells_of(self, j: int) -> Cells:
        """A column."""
        return self.cells(self.column(j), self.kinds.get(j, "cell"))
