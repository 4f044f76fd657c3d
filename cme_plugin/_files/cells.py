"""What a column of the node table holds: numbers, dates, lists or text."""

import ast
import re
from typing import Any

from cme_plugin._files.dates import date_readings
from cme_plugin._files.loaded import Hints
from cme_plugin._files.numbers import read_numbers
from cme_plugin._files.rows import Table
from cme_plugin._inputs.values import listing

_NO_VALUE = {"NA", "N/A", "#N/A", "NaN", "nan", "NULL"}  # as R, Excel, pandas and SQL write it
_ANSWERS = {"YES", "NO", "TRUE", "FALSE"}
_BAND = re.compile(r"\[\d+, ?\d+\]")


def read_cells(table: Table, j: int, hints: Hints, notes: list[str]) -> list[Any]:
    """A column's values, with None for a gap. A reading that may surprise gets a note."""
    cells = table.column(j)

    def note(cell: str, text: str) -> None:
        where = f"{table.path.name}, line {table.lines[cells.index(cell)]}"
        notes.append(f"{where}: in the column {table.names[j]!r}, {text}")

    numbers = read_numbers(table.path, cells, table.lines, table.delimiter, hints.decimal)
    if any(numbers.values()):
        strays = [cell for cell in cells if cell not in numbers]
        if not strays:
            if table.delimiter == "," and (commas := [cell for cell in numbers if "," in cell]):
                note(commas[0], f"read {commas[0]!r} as the number {numbers[commas[0]]}")
            return [numbers[cell] for cell in cells]
        if 4 * len(strays) <= len(cells) and 2 * len(set(strays)) < len(numbers):
            note(strays[0], f"{strays[0]!r} is no number, so all are read as text; correct it")

    gaps = [cell for cell in dict.fromkeys(cells) if cell in _NO_VALUE]
    given = [cell for cell in dict.fromkeys(cells) if cell and cell not in gaps]
    codes = all(re.fullmatch("[A-Z]{2,5}", cell) for cell in given) and set(given) - _ANSWERS
    if gaps == ["NA"] and codes:
        note("NA", "read 'NA' as a code like the others; if it means missing, empty it")
        gaps, given = [], [*given, "NA"]  # such as Namibia or North America
    if gaps:
        note(gaps[0], f"read {listing(gaps)} as missing")
    meanings: dict[str, Any] = {cell: cell for cell in given}
    dates = date_readings(given)
    if len(dates) > 1:
        cell = next(cell for cell in given if dates[0][cell] != dates[1][cell])
        note(cell, f"{cell!r} may be day or month first, so all are read as text; write YYYY-MM-DD")
    elif dates:
        meanings = dates[0]
    elif all(cell[0] + cell[-1] in ("[]", "{}") for cell in given):
        bands = 2 * len(given) <= len(cells) and all(map(_BAND.fullmatch, given))
        meanings = {cell: cell if bands else read_list(cell) for cell in given}
    return [meanings.get(cell) for cell in cells]


def literal(text: str) -> Any:
    """The Python value that a text spells, or None."""
    try:
        return ast.literal_eval(text) if len(text) < 1_000_000 else None
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        return None


def read_list(text: str) -> Any:
    """A collection as pandas, NumPy or Gephi saves it."""
    if re.fullmatch(r"\[[-+\d.eE\s]*\]", text):
        text = re.sub(r"(?<=[\d.])\s+", ",", text)
    if isinstance(value := literal(text), list | set | dict):
        return value
    return [part.strip(" \"'") for part in re.split(r"[,;|]", text.strip("[]{}")) if part.strip()]
