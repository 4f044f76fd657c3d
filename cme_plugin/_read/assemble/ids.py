"""When two spellings are the same node, and when a cell names none."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from cme_plugin._base.values import canonical, is_missing
from cme_plugin._read.assemble.numbers import ERRORS, NO_VALUE
from cme_plugin._read.plain import Cells

IdColumn = list[str | None]  # the id for each distinct value of a column, or None if it is missing

# pandas writes 1.0 in a column that has a gap, and R writes 100000 as 1e+05.
_AS_FLOAT = re.compile(r"-?\d{1,20}[.,]0+|\d(\.\d{1,16})?[eE]\+[01]\d", re.ASCII)
_WHOLE = re.compile(r"-?\d+")
_EXACT_FLOATS = 2**53  # from here on, a float's last digits mean nothing


def id_key(cell: str) -> str:
    """One spelling for the cells that may be the same node, such as 1 and 1.0."""
    if cell.isascii() and cell.isalnum():  # the usual ids, quickly
        return cell
    if _AS_FLOAT.fullmatch(cell):
        number = Decimal(cell.replace(",", "."))
        if number == int(number):
            return str(int(number))
    return unicodedata.normalize("NFC", cell)


def as_id(value: Any) -> str | None:
    """A node's name as text, or None if there is none."""
    if type(value) is int or (type(value) is str and value.strip()):  # the usual ids, quickly
        return str(value)
    if is_missing(value):
        return None
    if isinstance(value, float) and abs(value) >= _EXACT_FLOATS:
        return str(value)
    return str(tuple(value) if isinstance(value, list) else canonical(value))


def typed_id(value: Any) -> str:
    """A typed cell as the id that a CSV file would hold, or "" if it is missing."""
    return (as_id(value) or "").strip()


def key_of(value: Any) -> str:
    """The `id_key` of a typed cell."""
    return id_key(typed_id(value))


def differing_by_case(texts: list[str]) -> tuple[str, str] | None:
    """The first two of some distinct texts that differ only by their case."""
    joined = "".join(texts)
    if joined == joined.lower():
        return None
    first_spelling: dict[str, str] = {}
    for text in texts:
        if (first := first_spelling.setdefault(text.lower(), text)) != text:
            return first, text
    return None


def settle_ids(columns: Sequence[Cells]) -> list[IdColumn]:
    """The id that each value of these columns stands for, with one spelling for each node.

    In a table's column of whole numbers, NA and the like are missing. There 1.0 becomes 1, unless
    no column writes a whole number plainly.
    """
    ids = [_as_ids(cells) for cells in columns]
    names = (name for column in ids for name in column if name)
    numeric = [
        j for j, cells in enumerate(columns) if _may_be_numbers(cells) and _are_whole(ids[j])
    ]
    has_integers = bool(numeric) and any(map(_WHOLE.fullmatch, names))
    for j in numeric:
        if not _joined(ids[j]).isdecimal():
            ids[j] = [None if name in NO_VALUE else name for name in ids[j]]
            if has_integers:
                ids[j] = [id_key(name) if name else None for name in ids[j]]
    return _with_same_accents(ids)


def _as_ids(cells: Cells) -> IdColumn:
    if cells.kind == "value":
        return list(map(as_id, cells.values))
    names = map(typed_id, cells.values) if cells.kind == "typed" else cells.values
    missing = {""} if cells.kind == "text" else {"", *ERRORS}
    return [None if name in missing else name for name in names]


def _may_be_numbers(cells: Cells) -> bool:
    """Whether a column is a table's, and the table does not say that it is all text."""
    if cells.kind == "typed":
        return not set(map(type, cells.values)) <= {str, type(None)}
    return cells.kind == "cell"


def _are_whole(ids: IdColumn) -> bool:
    """Whether a column holds whole numbers, and nothing else but missing values."""
    given = [name for name in ids if name and name not in NO_VALUE]
    return bool(given) and all(name.isdecimal() or _WHOLE.fullmatch(id_key(name)) for name in given)


def _joined(ids: IdColumn) -> str:
    """All ids as one string, whose characters are much quicker to test than each id's."""
    return "".join(filter(None, ids))


def _with_same_accents(columns: list[IdColumn]) -> list[IdColumn]:
    """Unicode has é as one character or as two. Each id keeps the form that is met first."""
    first_spelling: dict[str, str] = {}

    def respell(name: str | None) -> str | None:
        return first_spelling.setdefault(unicodedata.normalize("NFC", name), name) if name else None

    return [ids if _joined(ids).isascii() else list(map(respell, ids)) for ids in columns]
