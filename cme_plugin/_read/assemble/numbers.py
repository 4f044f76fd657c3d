"""Text as numbers, with a decimal point or a decimal comma."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

GAPS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?"}  # among numbers, in lower case


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"0|[1-9]\d*|[1-9]\d{{0,2}}(?:[{grouping} '\xa0\u202f]\d{{3}})+"  # 007 is a code
    return re.compile(
        rf"[-+]?(?:(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII
    )


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


@dataclass(frozen=True)
class Numbers:
    """A reading of a column's distinct cells."""

    values: list[float | None]  # None for a gap or a stray
    strays: list[int]  # the cells that are neither numbers nor gaps
    doubt: int | None = None  # a cell that the other decimal mark would read otherwise
    is_open: bool = False  # whether the delimiter fails to settle that doubt


def is_number(cell: str) -> bool:
    """Whether a cell spells a number, with either decimal mark."""
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def is_number_or_gap(cell: str) -> bool:
    """Whether a cell may stand in a column of numbers."""
    return is_number(cell) or cell.lower() in GAPS


def read_numbers(cells: Sequence[str], delimiter: str, decimal: str | None) -> Numbers:
    """Read cells by the mark that makes numbers of most of them."""
    marks = decimal or (".," if delimiter else ".")
    first, other = _reading(cells, marks[0]), marks[1:]
    given = (cell for cell, value in zip(cells, first.values, strict=True) if value is not None)
    if not other or not (first.strays or all(map(_NUMBER[other].fullmatch, given))):
        return first
    second = _reading(cells, other)
    if first.strays or second.strays or first == second:
        return min(first, second, key=lambda reading: len(reading.strays))
    pairs = enumerate(zip(first.values, second.values, strict=True))
    doubt = next(i for i, (a, b) in pairs if a != b)  # such as 1,234
    commas = any("," in cell for cell in cells)
    return Numbers((second if commas else first).values, [], doubt, commas != (delimiter == ";"))


def exact(text: str) -> float:
    """A whole number stays one, however long. Raises ValueError for what is no number."""
    if text.lstrip("+-").isdecimal() and len(text) < 300:
        return int(text)
    try:
        return float.fromhex(text) if "0x" in text else float(text)  # graph-tool writes the first
    except OverflowError:
        return float("inf")


def _reading(cells: Sequence[str], mark: str) -> Numbers:
    tidy = str.maketrans(dict.fromkeys(".,' \xa0\u202f") | {mark: "."})
    matches = map(_NUMBER[mark].fullmatch, cells)
    values = [found and exact(found.string.translate(tidy)) for found in matches]
    strays = [i for i, value in enumerate(values) if value is None and cells[i].lower() not in GAPS]
    return Numbers(values, strays)
