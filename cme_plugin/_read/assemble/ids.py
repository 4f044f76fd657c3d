"""When two spellings are the same node, and when a cell names none."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from cme_plugin._base.values import canonical, is_missing
from cme_plugin._read.plain import Cells

# pandas writes 1.0 in a column that has a gap, and R writes 100000 as 1e+05.
_AS_FLOAT = re.compile(r"-?\d{1,20}[.,]0+|\d(\.\d{1,16})?[eE]\+[01]\d", re.ASCII)
_WHOLE = re.compile(r"-?\d+")
_GAPS = {"NA", "N/A", "#N/A", "NaN", "nan", "NULL", "\\N"}


def id_key(cell: str) -> str:
    """One spelling for the cells that may be the same node."""
    if _AS_FLOAT.fullmatch(cell) and (number := Decimal(cell.replace(",", "."))) == int(number):
        return str(int(number))
    return unicodedata.normalize("NFC", cell)


def as_id(value: Any) -> str | None:
    """A node's name as text, or None if there is none."""
    if is_missing(value):
        return None
    return str(tuple(value) if isinstance(value, list) else canonical(value))


def settle_ids(columns: Sequence[Cells]) -> list[list[str | None]]:
    """The name that each value of these columns stands for, or None for a gap."""
    names = [_names(cells) for cells in columns]
    numbered = [i for i, c in enumerate(columns) if c.kind == "cell" and _are_numbers(names[i])]
    is_mixed = any(_WHOLE.fullmatch(name or "") for i in numbered for name in names[i])
    for i in numbered:
        if not "".join(filter(None, names[i])).isdecimal():
            gapless = (None if name in _GAPS else name for name in names[i])
            names[i] = [name and (id_key(name) if is_mixed else name) for name in gapless]
    spelling: dict[str, str] = {}
    for i, column in enumerate(names):
        if not "".join(filter(None, column)).isascii():  # accents may be composed or not
            names[i] = [
                a and spelling.setdefault(unicodedata.normalize("NFC", a), a) for a in column
            ]
    return names


def _names(cells: Cells) -> list[str | None]:
    if cells.kind == "value":
        return list(map(as_id, cells.values))
    return [name or None for name in cells.values]


def _are_numbers(names: list[str | None]) -> bool:
    """Whether a column holds whole numbers, and nothing else but gaps."""
    given = [name for name in names if name and name not in _GAPS]
    return bool(given) and all(a.isdecimal() or _WHOLE.fullmatch(id_key(a)) for a in given)
