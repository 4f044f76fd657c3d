"""A table's rows, whatever separates its cells."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from cme_plugin._files.loaded import FileError

_SAMPLE = 500  # rows that the delimiter is told from
_COMMENT = re.compile(r"[#%]+(\s|$)")  # but "#python" may be a node
_LONGEST_CELL = 2**24


class Row(NamedTuple):
    """Cells without stray spaces, and without empty ones at the end."""

    line: int
    cells: list[str]


def read_rows(path: Path, text: str, delimiter: str | None) -> tuple[list[Row], str]:
    """The rows that are neither blank nor comments, and the delimiter; " " is any whitespace."""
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
    if not rows:
        raise FileError(path, "the table is empty")
    return rows, delimiter


def spelt_alike(rows: list[Row], spellings: dict[str, str]) -> list[Row]:
    """Give cells that look the same, with accents composed or not, the spelling seen first."""
    for _, cells in rows:
        for j, cell in enumerate(cells):
            if not cell.isascii():
                cells[j] = spellings.setdefault(unicodedata.normalize("NFC", cell), cell)
    return rows


def _rows(text: str, delimiter: str, *, strict: bool) -> Iterator[Row]:
    if delimiter == " ":
        text = text.replace("\t", " ")
    if strict and '"' in text:  # a space after a closing quote is stray too
        mark = re.escape(delimiter)
        cell = rf'((?:^|{mark}) *"(?:[^"]|"")*+")[^\S\n\t]+(?={mark}|$)'
        text = re.sub(cell, r"\1", text, flags=re.MULTILINE) if delimiter != " " else text
    lines = (line.lstrip(" ") for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
    line = 1
    for cells in reader:
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells and not _is_comment(cells, delimiter):
            yield Row(line, cells)
        line = reader.line_num + 1


def _is_comment(cells: list[str], delimiter: str) -> bool:
    """A lone "#" before a comma is a column's name, not a comment."""
    is_name = delimiter != " " and len(cells[0]) == 1 and len(cells) > 1
    return cells[0].startswith(("#", "%")) and bool(_COMMENT.match(cells[0])) and not is_name


def _guess_delimiter(text: str) -> str:
    """The one that cuts the most rows into the same number of cells; whitespace comes last."""
    head = text[: text.find("\n", 2**20) + 1 or len(text)]

    def regularity(delimiter: str) -> tuple[float, float, int]:
        try:
            widths = [
                len(row.cells) for row in islice(_rows(head, delimiter, strict=False), _SAMPLE)
            ]
        except csv.Error:
            return 0, 0, 0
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
