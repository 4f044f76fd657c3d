"""A column of text as numbers, with a decimal point or a decimal comma."""

import re
from collections.abc import Sequence
from pathlib import Path

from cme_plugin._files.loaded import FileError

_GAPS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?"}


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"0|[1-9]\d*|[1-9]\d{{0,2}}([{grouping} '\xa0\u202f]\d{{3}})+"  # 007 is a code
    return re.compile(rf"[-+]?(({whole})([{decimal}]\d*)?|[{decimal}]\d+)([eE][-+]?\d+)?", re.ASCII)


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def read_numbers(
    path: Path, cells: Sequence[str], lines: Sequence[int], delimiter: str, decimal: str | None
) -> dict[str, float | None]:
    """The number that each distinct cell spells, or None for a gap. Other cells are left out."""
    distinct = dict.fromkeys(cells)
    gaps: dict[str, float | None] = {cell: None for cell in distinct if cell.lower() in _GAPS}
    readings = {
        mark: {cell: _number(cell, mark) for cell in distinct if _NUMBER[mark].fullmatch(cell)}
        for mark in decimal or ".,"
    }
    mark = max(readings, key=lambda mark: len(readings[mark]))
    point, comma = readings.get("."), readings.get(",")
    if point and comma and len(point) == len(comma) == len(distinct) - len(gaps) and point != comma:
        unclear = next(cell for cell in point if point[cell] != comma[cell])  # such as 1,234
        commas = any("," in cell for cell in point)
        if commas != (delimiter == ";"):
            cause = f"{unclear!r} may have a decimal mark or a thousands mark; pass --decimal"
            raise FileError(path, cause, lines[cells.index(unclear)])
        mark = "," if commas else "."
    return gaps | readings[mark]


def _number(cell: str, decimal: str) -> float:
    plain = re.sub(rf"[^-+\deE{decimal}]", "", cell).replace(",", ".")
    return int(plain) if plain.lstrip("+-").isdigit() and len(plain) < 300 else float(plain)
