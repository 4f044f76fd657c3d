"""A table's rows, whatever separates its cells."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from cme_plugin._files.loaded import FileError
from cme_plugin._inputs.values import listing

_SAMPLE = 500  # rows that the delimiter is told from
_COMMENT = re.compile(r"[#%]+(\s|$)")
_NAMES = re.compile(r"(source|src|from)\w* (target|dst|dest|to)|(id|index) ", re.IGNORECASE)
_LONGEST_CELL = 2**24


class Row(NamedTuple):
    """Cells without stray spaces, and without empty ones at the end."""

    line: int
    cells: list[str]


@dataclass(frozen=True)
class Sheet:
    """A file's rows. The delimiter " " is any whitespace."""

    path: Path
    rows: list[Row]
    delimiter: str


@dataclass(frozen=True)
class Table(Sheet):
    """Rows of data under their columns' names; without a header, the names are 1, 2, ..."""

    names: list[str]
    has_header: bool
    first_line: int

    def column(self, index: int) -> list[str]:
        """A column's cells."""
        return [cells[index] if index < len(cells) else "" for _, cells in self.rows]

    @property
    def lines(self) -> list[int]:
        """Each row's line in the file."""
        return [row.line for row in self.rows]


def read_rows(path: Path, text: str, delimiter: str | None, notes: list[str]) -> Sheet:
    """The rows that are neither blank nor comments."""
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    if stated := re.match(r'"?sep=(.)"?\n', text):  # Excel's own hint
        delimiter, text = delimiter or stated[1], text[stated.end() - 1 :]
    delimiter = delimiter or _guess_delimiter(text)
    reading = _rows(text, delimiter, strict=True)
    rows: list[Row] = []
    try:
        rows.extend(reading)
    except csv.Error as error:
        cause = f"a quotation mark is out of place ({error}); close it, or double it"
        raise FileError(path, cause, rows[-1].line + 1 if rows else 1) from None
    rows, comments = _without_comments(rows, delimiter)
    if not rows:
        raise FileError(path, "the table is empty")
    if among := [row.line for row in comments if row.line > rows[0].line]:
        notes.append(f"{path.name}: took these lines for comments: {listing(among, 5)}")
    above = [row for row in comments if row.line < rows[0].line]
    return Sheet(path, _commented_header(above, rows[0]) + rows, delimiter)


def _commented_header(above: list[Row], first: Row) -> list[Row]:
    """A last comment that names the columns of numbered nodes, such as "# source, target"."""
    if not (above and first.cells[0].isdigit()):
        return []
    line, (head, *rest) = above[-1]
    names = [name for name in (head.lstrip("#% "), *rest) if name]
    fits = len(set(names)) == len(names) == len(first.cells) > 1
    return [Row(line, names)] if fits and _NAMES.match(" ".join(names)) else []


def spelt_alike(sheet: Sheet, spellings: dict[str, str]) -> Sheet:
    """Give cells that look the same, with accents composed or not, the spelling seen first."""
    for _, cells in sheet.rows:
        for j, cell in enumerate(cells):
            if not cell.isascii():
                cells[j] = spellings.setdefault(unicodedata.normalize("NFC", cell), cell)
    return sheet


def _rows(text: str, delimiter: str, *, strict: bool) -> Iterator[Row]:
    if delimiter == " ":
        text = text.replace("\t", " ")
    elif strict and '"' in text:  # a space after a closing quote is stray too
        mark = re.escape(delimiter)
        cell = rf'((?:^|{mark}) *"(?:[^"]|"")*+")[^\S\n\t]+(?={mark}|$)'
        text = re.sub(cell, r"\1", text, flags=re.MULTILINE)
    lines = (line.lstrip(" ") for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, cells)
        line = reader.line_num + 1


def _without_comments(rows: list[Row], delimiter: str) -> tuple[list[Row], list[Row]]:
    """The rows of data, and the comments.

    "#python" may be a node, unless the other nodes are numbers. A lone "#" before a comma is a
    column's name.
    """
    marked = [row for row in rows if row.cells[0].startswith(("#", "%"))]
    if not marked:
        return rows, []
    others = [row.cells[:2] for row in rows if not row.cells[0].startswith(("#", "%"))]
    numbers = len(others) > 1 and all(cell.isdigit() for ends in others[1:] for cell in ends)
    comments = [
        row
        for row in marked
        if (_COMMENT.match(row.cells[0]) or numbers)
        and not (delimiter != " " and len(row.cells[0]) == 1 and len(row.cells) > 1)
    ]
    lines = {row.line for row in comments}
    return [row for row in rows if row.line not in lines], comments


def _guess_delimiter(text: str) -> str:
    """The one that cuts the most rows into the same number of cells; whitespace comes last."""
    head = text[: text.find("\n", 2**20) + 1 or len(text)]

    def regularity(delimiter: str) -> tuple[float, float, int]:
        try:
            rows = list(islice(_rows(head, delimiter, strict=False), _SAMPLE))
        except csv.Error:
            return 0, 0, 0
        widths = [len(row.cells) for row in _without_comments(rows, delimiter)[0]]
        cut = Counter(width for width in widths if width > 1)
        width, times = cut.most_common(1)[0] if cut else (0, 0)
        return cut.total() / max(1, len(widths)), times / max(1, len(widths)), width

    scores = {delimiter: regularity(delimiter) for delimiter in "\t;,|"}
    # Cells such as "a;b" may outnumber the real ones, but they are seldom in the header too.
    best = max(scores, key=lambda mark: (scores[mark][0] + scores[mark][1], scores[mark][2]))
    spaced = regularity(" ")
    if (
        best == ","
        and not re.search(r"(?<!\d),|,(?!\d+\s*$)", head, re.MULTILINE)
        and spaced[2] > 2
    ):
        return " "  # every comma is a decimal comma in the last cell
    return best if scores[best][0] >= min(0.5, spaced[0]) else " "
