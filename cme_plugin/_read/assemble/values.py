"""What a column's values are: numbers, dates, lists, text, or missing."""

import ast
import json
import re
import unicodedata
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cme_plugin._base.messages import listing
from cme_plugin._base.values import is_missing
from cme_plugin._read.assemble.dates import date_readings
from cme_plugin._read.assemble.numbers import GAPS, Numbers, exact, is_number_or_gap, read_numbers
from cme_plugin._read.plain import Cells, ColumnTable, FileError

_NO_VALUE = {"NA", "N/A", "#N/A", "NaN", "nan", "NULL"}  # as R, Excel, pandas and SQL write it
_ANSWERS = {"YES", "NO", "TRUE", "FALSE"}
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_BAND = re.compile(r"\[\d+, ?\d+\]")


@dataclass(frozen=True)
class ColumnReader:
    """Reads the distinct values of one column. A reading that may surprise gets a note."""

    table: ColumnTable
    name: str
    cells: Cells
    decimal: str | None
    notes: list[str]

    def values(self) -> list[Any]:
        """Each value as what it stands for, or None if it is missing."""
        cells = self.cells
        if cells.kind == "cell":
            return self._guessed()
        if cells.kind == "text":
            texts = [None if is_missing(text) else text for text in cells.values]
            return _as_collections(texts) or texts
        return [self.declared(code, value) for code, value in enumerate(cells.values)]

    def numbers_or_text(self) -> list[Any]:
        """The same with no guess but at numbers, for columns that are only passed on."""
        if self.cells.kind != "cell":
            return self.values()
        cells = self.cells.values
        if all(map(is_number_or_gap, cells)):
            numbers = read_numbers(cells, self.table.delimiter, self.decimal)
            if not (numbers.strays or numbers.is_open):
                return numbers.values
        return [cell or None for cell in cells]

    def numbers(self) -> Numbers:
        """Cells as numbers. A mark that may be decimal or not is noted, or refused."""
        numbers = read_numbers(self.cells.values, self.table.delimiter, self.decimal)
        if (code := numbers.doubt) is not None:
            cell = self.cells.values[code]
            if numbers.is_open:
                remedy = "pass --decimal . or --decimal ,"
                raise self.error(code, f"{cell!r} may have a decimal or a thousands mark; {remedy}")
            if self.table.delimiter != ",":
                other = "." if "," in cell else ","
                taken = f"read {cell!r} as {numbers.values[code]}"
                self._note(code, f"{taken}; if it marks thousands, pass --decimal {other}")
        return numbers

    def declared(self, code: int, text: Any) -> Any:
        """One value, by the type that the file gives it."""
        kind = self.cells.kind
        if is_missing(text):
            return None
        if kind == "list":
            return read_list(text.strip())
        if kind not in ("whole", "real", "boolean"):
            return text
        try:
            value = _TRUTHS[text.strip().lower()] if kind == "boolean" else exact(text.strip())
        except (KeyError, ValueError):
            if text.strip().lower() in GAPS:
                return None
            wanted = "true or false" if kind == "boolean" else "a number"
            cause = f"the value {text!r} of {self.name!r} is not {wanted}; correct it"
            raise self.error(code, cause) from None
        return None if is_missing(value) else float(value) if kind == "real" else value

    def error(self, code: int, cause: str) -> FileError:
        """An error at the first line with a value."""
        return FileError(self.table.path, cause, self.table.line(self.cells.row_of(code)))

    def _note(self, code: int, text: str) -> None:
        self.notes.append(str(self.error(code, f"in the column {self.name!r}, {text}")))

    def _guessed(self) -> list[Any]:
        cells, numbers = list(self.cells.values), self.numbers()
        if any(value is not None for value in numbers.values):
            if not numbers.strays:
                comma = next((i for i, cell in enumerate(cells) if "," in cell), None)
                if self.table.delimiter == "," and comma is not None:
                    self._note(
                        comma, f"read {cells[comma]!r} as the number {numbers.values[comma]}"
                    )
                return numbers.values
            few = 4 * np.isin(self.cells.codes, numbers.strays).sum() <= len(self.cells.codes)
            if few and 3 * len(numbers.strays) < len(cells):
                stray = numbers.strays[0]
                self._note(stray, f"{cells[stray]!r} is no number, so all are text; correct it")
        gaps = [cell for cell in cells if cell in _NO_VALUE]
        given = [cell for cell in cells if cell and cell not in _NO_VALUE]
        codes = all(re.fullmatch("[A-Z]{2,5}", cell) for cell in given) and set(given) - _ANSWERS
        if gaps == ["NA"] and codes:  # such as Namibia or North America
            self._note(cells.index("NA"), "read 'NA' as a code; if it means missing, empty it")
            given.append("NA")
        elif gaps:
            self._note(cells.index(gaps[0]), f"read {listing(gaps)} as missing")
        meanings = self._meanings(given)
        return [meanings.get(cell) for cell in cells]

    def _meanings(self, given: list[str]) -> dict[str, Any]:
        dates = date_readings(given)
        if len(dates) == 1:
            return dates[0]
        if dates:
            cell = next(cell for cell in given if dates[0][cell] != dates[1][cell])
            text = f"{cell!r} may be day or month first, so all are read as text; write YYYY-MM-DD"
            self._note(self.cells.values.index(cell), text)
        elif set(given) <= {"True", "False"}:
            return {"True": True, "False": False}
        elif all(cell[0] + cell[-1] in ("[]", "{}") for cell in given) and not (
            2 * len(given) <= len(self.cells.codes) and all(map(_BAND.fullmatch, given))
        ):
            return {cell: read_list(cell) for cell in given}
        spelling: dict[str, str] = {}
        return {c: spelling.setdefault(unicodedata.normalize("NFC", c), c) for c in given}


def literal(text: str) -> Any:
    """The value that a text spells in JSON or Python, or None."""
    for read in (json.loads, ast.literal_eval) if len(text) < 1_000_000 else ():
        try:
            with warnings.catch_warnings(action="ignore"):
                return read(text)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
    return None


def read_list(text: str) -> Any:
    """A collection as pandas, NumPy, Gephi or graph-tool saves it."""
    if re.fullmatch(r"\[?[-+\d.eE\s,]*\]?", text):
        text = "[" + ",".join(re.findall(r"[-+\d.eE]+", text)) + "]"
    if isinstance(value := literal(text), list | set | dict):
        return value
    return [part.strip(" \"'") for part in re.split(r"[,;|]", text.strip("[]{}")) if part.strip()]


def _as_collections(texts: Sequence[str | None]) -> list[Any] | None:
    """Formats without lists hold them as JSON in a string. Our own GraphML does."""
    values = []
    for text in texts:
        values.append(text and text[0] in "[{" and not _BAND.fullmatch(text) and literal(text))
        if text and not isinstance(values[-1], list | dict):
            return None
    return values
